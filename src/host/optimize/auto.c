#include "host/optimize/auto.h"

#include "host/optimize/conclusion.h"
#include "host/optimize/contest.h"
#include "host/optimize/rearrange.h"

/* Several patches have many more minima, and their steps cost Adam's sweep more too. */
static const double SEVERAL_PATCHES_EFFORT = 1.35;
/* A layout's starts only race, since fk_rearrange often finds a better one to spend the rest on. */
static const double LAYOUT_RACE_EFFORT = 0.5;

typedef struct {
    fk_contest contest; /* first, since run->optimizer_state points at it */
    fk_stage *after_conclusion;
} errand;

static fk_status conclude(fk_run *run) {
    const errand *state = run->optimizer_state;
    return fk_run_conclude(run, state->contest.champion, state->after_conclusion);
}

static fk_status rearrange(fk_run *run) {
    const errand *state = run->optimizer_state;
    return fk_rearrange(run, state->contest.champion, state->after_conclusion);
}

static fk_status optimise(fk_run *run, fk_search *search, fk_contest contest, fk_stage *then) {
    if (search->space->free_knots == 0 || contest.budget == 0) {
        return fk_run_conclude(run, search, then);
    }

    errand *state = FK_NEW(&run->pool, errand, 1);
    FK_TRY(fk_pool_status(&run->pool));
    *state = (errand){.contest = contest, .after_conclusion = then};
    return fk_open_contest(run, &state->contest, search);
}

fk_status fk_auto_explore(fk_run *run, fk_search *search, int budget, fk_stage *then) {
    fk_contest contest = {.budget = budget, .explore = true, .then = conclude};
    return optimise(run, search, contest, then);
}

fk_status fk_auto_improve(fk_run *run, fk_search *search, int budget, fk_stage *then) {
    fk_contest contest = {.budget = budget, .explore = false, .then = conclude};
    return optimise(run, search, contest, then);
}

fk_status fk_auto_begin(fk_run *run) {
    bool several = run->space->shape.patch_count > 1;
    bool has_layout = several && run->space->layout[0] > 0 && run->problem->domain.room_count == 0;
    int max_steps = run->spec.max_steps;

    fk_contest contest = {.budget = max_steps, .explore = true, .then = conclude};
    if (has_layout) {
        contest.budget = (int)ceil(LAYOUT_RACE_EFFORT * max_steps);
        contest.only_race = true;
        contest.then = rearrange;
    } else if (several) {
        contest.budget = (int)(SEVERAL_PATCHES_EFFORT * max_steps);
    }
    return optimise(run, run->searches[0], contest, fk_run_finish);
}
