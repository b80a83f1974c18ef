/* The stages, in order: optimise_whole and keep_whole, for one patch of the same DOFs; try_cut;
 * begin_nest, and nest_next for each patch; begin_carry and carry_idle, while that gains; defend;
 * try_exact_cut and conclude. Each trial that gains becomes the champion. */
#include "host/optimize/rearrange.h"

#include "host/optimize/conclusion.h"
#include "host/optimize/contest.h"
#include "host/optimize/equidistribute.h"
#include "host/optimize/quasi_newton.h"
#include "host/optimize/shortfall.h"
#include "host/space/carry.h"
#include "host/space/layout.h"

/* Shares of optimizer.max_steps. */
enum {
    SETTLING_PART = 25, /* a patch that has just landed is far from its best, and is not judged */
    TRIAL_PART = 8,     /* enough to rank it; most give up far sooner */
    CARRYING_PART = 4   /* for all carries together */
};
/* For the last champion's challengers and its polish. More would gain little: twice the steps take
 * about a tenth off the error. */
static const double DEFENCE_SHARE = 0.55;

/* Each patch that is carried costs a space of its own, and more are too small to hold a feature. */
enum { MOST_CARRIED_PATCHES = 64 };

/* Of the whole patch's squared error, which is known only to an order of magnitude: a champion
 * whose energy is within this share is as good. */
static const double AS_GOOD = 0.02;

typedef struct {
    fk_contest contest; /* first, since run->optimizer_state points at it */
    fk_stage *then;

    fk_search *champion;
    fk_search *trial; /* NULL between trials */
    fk_stage *after_trial;

    fk_answer whole; /* the best single patch, which stands in for the solution */
    double whole_squared_error;
    fk_space cut; /* that patch, in the layout */

    int nested;     /* patches that have their place in the nest */
    int last_carry; /* the step of the run after which none starts */
    bool carries_on;
    uint64_t seed;
} rearrangement;

static fk_stage begin_carry;

static int share_of_steps(const fk_run *run, int part) { return run->spec.max_steps / part; }

static void end_trial(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    fk_run_drop_search(run, state->trial);
    state->trial = NULL;
}

/* Evaluates the knots in a new search. Patches may be all but dependent there, so neither the solve
 * nor the run is made to fail for it. */
static fk_status start_trial(fk_run *run, const fk_space *space, const double *knots) {
    rearrangement *state = run->optimizer_state;
    end_trial(run);
    FK_TRY(fk_add_contestant(run, space, &state->trial));

    state->trial->tentative = true;
    fk_search_start(state->trial, knots, (fk_search_settings){.step = fk_equidistribute_step});
    return FK_OK;
}

/* From the space's start with the gaps between patches opened. No trial if there is no room. */
static fk_status start_feasible_trial(fk_run *run, const fk_space *space) {
    const rearrangement *state = run->optimizer_state;
    FK_TRY(start_trial(run, space, space->start));
    if (!fk_project(&state->trial->projector, state->trial->now.knots)) {
        end_trial(run);
    }
    return FK_OK;
}

static bool is_alive(const fk_search *trial) { return trial && !trial->failure; }

static void crown_trial(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    fk_run_drop_search(run, state->champion);
    state->champion = state->trial;
    state->champion->tentative = false;
    state->trial = NULL;
}

/* ---- The end ---- */

/* Where rounding hides the difference, only the cut is sure to be as good as one patch. */
static fk_status conclude(fk_run *run) {
    const rearrangement *state = run->optimizer_state;
    if (is_alive(state->trial) &&
        fk_sure_gain(state->champion, state->trial) < -AS_GOOD * state->whole_squared_error) {
        crown_trial(run);
    }
    return fk_run_conclude(run, state->champion, state->then);
}

/* A gap up to the default is there against slivers, and knots that are shared exactly make none. */
static bool may_share_knots(const fk_space *space) {
    for (int axis = 0; axis < space->shape.dimension; axis++) {
        if (space->gap[axis] > FK_DEFAULT_GAP) {
            return false;
        }
    }
    return true;
}

/* Opening the gaps between shared knots costs more than a very small error can bear. */
static fk_status try_exact_cut(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    state->champion = state->contest.champion;

    run->next = conclude;
    if (!state->whole.space || !may_share_knots(run->space)) {
        return FK_OK;
    }
    FK_TRY(start_trial(run, &state->cut, state->cut.start));
    fk_search_evaluate(state->trial, state->cut.start);
    return FK_OK;
}

static fk_status defend(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    end_trial(run);

    state->contest = (fk_contest){.budget = (int)(DEFENCE_SHARE * run->spec.max_steps),
                                  .explore = true,
                                  .then = try_exact_cut};
    return fk_defend(run, &state->contest, state->champion);
}

/* ---- A trial ---- */

static fk_status judge_trial(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    state->carries_on = false;
    if (is_alive(state->trial) && fk_sure_gain(state->trial, state->champion) > 0) {
        state->carries_on = fk_is_new_minimum(state->trial, state->champion);
        crown_trial(run);
    }

    end_trial(run);
    run->next = state->after_trial;
    return FK_OK;
}

static fk_status polish_trial(fk_run *run) {
    const rearrangement *state = run->optimizer_state;
    if (is_alive(state->trial)) {
        int steps = share_of_steps(run, TRIAL_PART);
        fk_search_continue_from_best(state->trial, fk_rough_polishing(steps, state->champion));
    }
    run->next = judge_trial;
    return FK_OK;
}

static fk_status settle_trial(fk_run *run) {
    const rearrangement *state = run->optimizer_state;
    if (is_alive(state->trial)) {
        int steps = share_of_steps(run, SETTLING_PART);
        fk_search_continue_from_best(state->trial, fk_rough_polishing(steps, NULL));
    }
    run->next = polish_trial;
    return FK_OK;
}

/* ---- Carrying patches ---- */

/* A new trial, from a spline with one patch sent elsewhere. None if the patch does not fit there.
 */
static fk_status try_carried(fk_run *run, const fk_spline *spline, int patch,
                             const fk_destination *destination) {
    rearrangement *state = run->optimizer_state;
    fk_space *space = NULL;
    FK_TRY(fk_carry_patch(&run->pool, &run->problem->domain, run->space, spline, patch, destination,
                          &state->seed, &space));
    if (!space) {
        end_trial(run);
        return FK_OK;
    }
    return start_feasible_trial(run, space);
}

/* Sends a patch of the trial, or for FK_NONE its most idle one, to where it falls shortest. */
static fk_status carry_to_shortfall(fk_pool *scratch, fk_run *run, int patch) {
    const rearrangement *state = run->optimizer_state;
    fk_answer answer;
    FK_TRY(fk_fetch_answer(scratch, run->backend, state->trial, &answer));

    fk_comparison comparison = {.reference = &state->whole.spline,
                                .spline = &answer.spline,
                                .box = run->problem->domain.box,
                                .by_slopes = run->problem->equation->order > 0};
    if (patch == FK_NONE) {
        FK_TRY(fk_find_idle_patch(scratch, &comparison, &patch));
    }

    fk_destination destination;
    FK_TRY(fk_locate_shortfall(scratch, &comparison, &destination));
    return try_carried(run, &answer.spline, patch, &destination);
}

static fk_status carry(fk_run *run, int patch) {
    fk_pool scratch = {0};
    fk_status status = carry_to_shortfall(&scratch, run, patch);
    fk_pool_free(&scratch);
    return status;
}

static fk_status carry_idle(fk_run *run) {
    const rearrangement *state = run->optimizer_state;
    run->next = polish_trial;
    return is_alive(state->trial) ? carry(run, FK_NONE) : FK_OK;
}

static fk_status carry_again(fk_run *run) {
    const rearrangement *state = run->optimizer_state;
    return state->carries_on && run->steps < state->last_carry ? begin_carry(run) : defend(run);
}

/* The champion's slot may hold a later step than its best, so a trial solves that again. */
static fk_status begin_carry(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    if (state->last_carry == 0) {
        state->last_carry = run->steps + share_of_steps(run, CARRYING_PART);
    }

    state->after_trial = carry_again;
    run->next = carry_idle;
    return start_trial(run, state->champion->space, state->champion->best.knots);
}

static fk_status nest_next(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    if (!is_alive(state->trial) || state->nested == run->space->shape.patch_count) {
        return settle_trial(run);
    }
    return carry(run, state->nested++);
}

/* Each patch of a layout holds its part of a smooth background, and so none is idle. Once the
 * first, which is the largest, covers the domain, all others are. */
static fk_status begin_nest(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    const fk_space *space = run->space;
    if (space->shape.patch_count > MOST_CARRIED_PATCHES || fk_has_pinned_knots(space)) {
        return defend(run);
    }

    state->nested = 1;
    state->after_trial = begin_carry;
    run->next = nest_next;
    fk_destination everywhere = fk_whole_domain();
    return try_carried(run, &(fk_spline){.shape = space->shape, .knots = space->start}, 0,
                       &everywhere);
}

/* ---- One patch of the same DOFs ---- */

static fk_status try_cut(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    fk_search *search = state->contest.champion;
    FK_TRY(fk_fetch_answer(&run->pool, run->backend, search, &state->whole));
    fk_run_drop_search(run, search);
    FK_TRY(fk_cut_into_layout(&run->pool, &run->problem->domain, &state->whole.spline, run->space,
                              &state->cut));

    state->after_trial = begin_nest;
    run->next = polish_trial;
    return start_feasible_trial(run, &state->cut);
}

static fk_status keep_whole(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    fk_search *search = state->contest.champion;
    state->whole_squared_error = fk_squared_error_guess(search);

    fk_search_start(search, search->best.knots,
                    (fk_search_settings){.step = fk_equidistribute_step});
    run->next = try_cut;
    return FK_OK;
}

/* With the scale and the budget of a run on one patch, so that it takes the very same steps. */
static fk_status optimise_whole(fk_run *run) {
    rearrangement *state = run->optimizer_state;
    if (!is_alive(state->trial)) {
        return defend(run);
    }

    fk_search *search = state->trial;
    search->tentative = false;
    state->trial = NULL;

    search->scale = fk_energy_scale(search->now.verdict.energy);
    state->contest =
        (fk_contest){.budget = run->spec.max_steps, .explore = true, .then = keep_whole};
    return fk_open_contest(run, &state->contest, search);
}

fk_status fk_rearrange(fk_run *run, fk_search *champion, fk_stage *then) {
    rearrangement *state = FK_NEW(&run->pool, rearrangement, 1);
    fk_space *whole = FK_NEW(&run->pool, fk_space, 1);
    FK_TRY(fk_pool_status(&run->pool));
    *state = (rearrangement){.champion = champion, .then = then};
    run->optimizer_state = state;

    FK_TRY(fk_join_layout(&run->pool, &run->problem->domain, run->space, whole));
    FK_TRY(fk_run_add_search(run, whole, &state->trial));
    state->trial->tentative = true;
    fk_search_evaluate(state->trial, whole->start);
    run->next = optimise_whole;
    return FK_OK;
}
