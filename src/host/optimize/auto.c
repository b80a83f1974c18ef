/* A few different starts race as one batch. The winner then defends its place against challengers,
 * each made from it by a random move and polished, and at last is polished to the end. */
#include "host/optimize/auto.h"

#include "host/optimize/moves.h"

#include <string.h>

enum {
    EXPLORATION_STEPS = 150,
    KICK_STEPS = 60,
    RACE_STEPS = 50,
    CHALLENGE_STEPS = 80,
    PATIENCE = 14, /* challenges in a row that may fail, for each patch and axis */
    MOST_STARTS = 4
};

static const double DAMPING = 0.7; /* of equidistribution, which overshoots on unresolved layers */
static const double ROUGH = 1e-2;  /* tolerances: recent gains over the squared error */
static const double FINE = 1e-6;

struct fk_portfolio {
    fk_search *starts[MOST_STARTS];
    int start_count;
    fk_search *champion;
    fk_search *challenger;
    int budget;
    int last_step; /* of the run, at which the budget is spent */
    int failures;
    bool explore;
    uint64_t seed;
    fk_stage *then;
};

static int steps_left(const fk_run *run) {
    return fk_max(run->portfolio->last_step - run->steps, 0);
}

static fk_recipe quasi_newton(int steps, double tolerance, const fk_iterate *rival) {
    return (fk_recipe){fk_quasi_newton_step, steps, 0, tolerance, rival};
}

static fk_recipe equidistribution(int steps) {
    return (fk_recipe){fk_equidistribute_step, steps, DAMPING, 0, NULL};
}

/* Adam explores best with steps of about a cell. */
static fk_recipe exploration(const fk_space *space, int steps, double share) {
    double cell = 2 / pow(space->shape.dofs, 1.0 / space->shape.dimension);
    return (fk_recipe){fk_adam_step, steps, share * fk_lesser(0.1, 1.2 * cell), 0, NULL};
}

/* A copy of the champion's knots in the search's own scratch, for a move to change. */
static double *draft(fk_search *search, const fk_search *champion) {
    return memcpy(search->previous, champion->best.knots,
                  (size_t)search->space->shape.knot_count * sizeof(double));
}

static void leap(fk_search *search, const fk_search *champion, fk_recipe recipe) {
    bool feasible = fk_project(&search->projector, search->previous);
    fk_search_start(search, feasible ? search->previous : champion->best.knots, recipe);
}

/* Only the run's first call of Ipopt is free, and not each search's. */
static fk_status add_search(fk_run *run, const fk_space *space, fk_search **search) {
    FK_TRY(fk_run_add_search(run, space, search));
    (*search)->projector.credit = 0;
    return fk_allocate_secants(*search);
}

static fk_status move_challenger_to(fk_run *run, const fk_space *space) {
    struct fk_portfolio *state = run->portfolio;
    if (state->challenger->space == space) {
        return FK_OK;
    }
    fk_run_drop_search(run, state->challenger);
    return add_search(run, space, &state->challenger);
}

static fk_status after_polish(fk_run *run) {
    return fk_run_conclude(run, run->portfolio->champion, run->portfolio->then);
}

static fk_stage challenge;

/* A gain that rounding could explain is none, and a tiny one is the same minimum found again. */
static fk_status judge_challenger(fk_run *run) {
    struct fk_portfolio *state = run->portfolio;
    fk_search *champion = state->champion;
    const fk_verdict *held = &champion->best.verdict;
    const fk_verdict *offered = &state->challenger->best.verdict;
    double gain = held->energy - offered->energy - 2 * offered->noise;
    state->failures =
        gain > ROUGH * fk_squared_error_guess(state->challenger) ? 0 : state->failures + 1;
    if (gain > 0) {
        state->champion = state->challenger;
        state->challenger = champion;
    }
    return challenge(run);
}

static fk_status polish_challenger(fk_run *run) {
    struct fk_portfolio *state = run->portfolio;
    fk_search_continue(state->challenger, true,
                       quasi_newton(CHALLENGE_STEPS, ROUGH, &state->champion->best));
    run->next = judge_challenger;
    return FK_OK;
}

static bool has_pinned_knots(const fk_space *space) {
    bool found = false;
    for (int k = 0; k < space->shape.knot_count; k++) {
        found = found || (space->shape.fixed[k] && fabs(space->start[k]) < 1);
    }
    return found;
}

/* A challenger whose knots are shared anew among the stretches between pinned knots. */
static fk_status cross_pins(fk_run *run) {
    struct fk_portfolio *state = run->portfolio;
    fk_space *space = NULL;
    FK_TRY(fk_respace(&run->pool, &run->problem->domain, state->champion,
                      state->champion->space->shape.vectors, &space));
    FK_TRY(move_challenger_to(run, space));
    fk_search_start(state->challenger, space->start,
                    equidistribution(FK_EQUIDISTRIBUTION_STEPS / 2));
    return FK_OK;
}

static fk_status challenge(fk_run *run) {
    struct fk_portfolio *state = run->portfolio;
    const fk_space *space = state->champion->space;
    const fk_shape *shape = &space->shape;
    if (!state->challenger || steps_left(run) < state->budget / 8 + CHALLENGE_STEPS / 2 ||
        state->failures >= PATIENCE * shape->patch_count * shape->dimension) {
        fk_search_continue(state->champion, false,
                           quasi_newton(steps_left(run), state->explore ? FINE : ROUGH, NULL));
        run->next = after_polish;
        return FK_OK;
    }
    run->next = polish_challenger;
    if (state->failures == 0 && has_pinned_knots(space)) {
        return cross_pins(run);
    }
    FK_TRY(move_challenger_to(run, space));
    double *knots = draft(state->challenger, state->champion);
    if (shape->patch_count > 1 && fk_random(&state->seed) < 0.2) {
        leap(state->challenger, state->champion,
             exploration(space, KICK_STEPS, pow(0.2, fk_random(&state->seed))));
    } else {
        bool may_release = run->problem->equation->releases_boundary_knots;
        fk_random_move(space, &state->champion->best, may_release, &state->seed, knots);
        leap(state->challenger, state->champion,
             equidistribution(fk_random(&state->seed) < (shape->patch_count > 1 ? 0.6 : 0.2)));
    }
    return FK_OK;
}

/* Keeps the better half of the starts, until one is left. The first to lose becomes the challenger.
 */
static fk_status race(fk_run *run) {
    struct fk_portfolio *state = run->portfolio;
    fk_search **starts = state->starts;
    for (int i = 1; i < state->start_count; i++) {
        for (int k = i; k > 0 && fk_is_better(&starts[k]->best, &starts[k - 1]->best); k--) {
            fk_search *swapped = starts[k];
            starts[k] = starts[k - 1];
            starts[k - 1] = swapped;
        }
    }
    for (int kept = (state->start_count + 1) / 2; state->start_count > kept;) {
        fk_run_drop_search(run, state->challenger);
        state->challenger = starts[--state->start_count];
    }
    for (int i = 0; i < state->start_count && state->explore; i++) {
        fk_search_continue(starts[i], false,
                           quasi_newton(fk_min(2 * RACE_STEPS, steps_left(run) / 4), ROUGH, NULL));
    }
    state->champion = starts[0];
    run->next = state->start_count > 1 ? race : challenge;
    return FK_OK;
}

static fk_status polish_starts(fk_run *run) {
    struct fk_portfolio *state = run->portfolio;
    for (int i = 0; i < state->start_count && state->explore; i++) {
        fk_search_continue(state->starts[i], false,
                           quasi_newton(fk_min(RACE_STEPS, state->budget / 12), ROUGH, NULL));
    }
    run->next = race;
    return FK_OK;
}

/* Equidistribution wins where one patch resolves the problem, and Adam where it does not. Several
 * patches gain most by overlapping far more than they do at first. */
static void launch_starts(struct fk_portfolio *state) {
    fk_search *first = state->starts[0];
    const fk_space *space = first->space;
    int steps = fk_min(EXPLORATION_STEPS, state->budget / 8);
    for (int i = 1; i < state->start_count; i++) {
        double *knots = draft(state->starts[i], first);
        if (i > 1) {
            fk_widen_patches(space, i == 2 ? 0.45 : 0.8, &state->seed, knots);
        }
        leap(state->starts[i], first,
             i > 1 ? equidistribution(fk_min(FK_EQUIDISTRIBUTION_STEPS / 2, steps))
                   : exploration(space, state->start_count > 2 ? steps : steps / 2, 1));
    }
    bool explore = state->start_count > 2;
    fk_search_continue(first, false,
                       explore ? exploration(space, steps, 0.4)
                               : equidistribution(state->budget / 4));
}

fk_status fk_auto_optimise(fk_run *run, fk_search *search, int budget, bool explore,
                           fk_stage *then) {
    if (search->space->free_knots == 0 || budget == 0) {
        return fk_run_conclude(run, search, then);
    }
    struct fk_portfolio *state = run->portfolio = FK_NEW(&run->pool, struct fk_portfolio, 1);
    FK_TRY(fk_pool_status(&run->pool));
    int starts = search->space->shape.patch_count > 1 ? MOST_STARTS : 2;
    *state = (struct fk_portfolio){.starts = {search},
                                   .start_count = explore && budget >= RACE_STEPS ? starts : 1,
                                   .budget = budget,
                                   .last_step = run->steps + budget,
                                   .explore = explore,
                                   .then = then};
    FK_TRY(fk_allocate_secants(search));
    for (int i = 1; i < state->start_count; i++) {
        FK_TRY(add_search(run, search->space, &state->starts[i]));
    }
    launch_starts(state);
    run->next = polish_starts;
    return FK_OK;
}

/* Several patches have many more minima, and their steps cost Adam's sweep more too. */
fk_status fk_auto_begin(fk_run *run) {
    double effort = run->space->shape.patch_count > 1 ? 1.35 : 1;
    return fk_auto_optimise(run, run->searches[0], (int)(effort * run->spec.max_steps), true,
                            fk_run_finish);
}
