#include "host/adapt/growth.h"

#include "host/adapt/enlarge.h"
#include "host/adapt/nesting.h"
#include "host/adapt/obstacle.h"
#include "host/adapt/reshape.h"
#include "host/adapt/shortfall.h"
#include "host/adapt/sizing/outcome.h"
#include "host/adapt/sizing/score.h"
#include "host/measure/distance.h"
#include "host/optimize/auto.h"
#include "host/optimize/checkpoint.h"
#include "host/optimize/conclusion.h"
#include "host/optimize/equidistribute.h"

enum {
    ROUND_STEPS = 40, /* one patch starts a round from the last one's density, and needs few */
    ROUND_PART = 4    /* several must find their overlap, in one in this many of the run's steps */
};

/* A round should not fall just short, so it aims at this share of what is allowed. */
static const double AIM = 0.75;

/* An error this many times too large asks for the most growth, at any degree. */
static const double MOST_EXCESS = 1e4;
/* A round that leaves more than this share of the error is poor. It may only have been too small
 * for the true rate of convergence, so the next one grows as much as it may. */
static const double POOR_SHARE = 0.9;
enum {
    /* Poor rounds in a row, on data that is resolved, after which more knots are of no use. */
    STALL_LIMIT = 4,
    /* Fewer will do where the cause is plain. */
    PLAIN_STALL_LIMIT = 2,
    /* A space this small costs next to nothing, and may yet miss a feature of the solution. */
    COARSE_DOFS = 500,
    /* Where the target is known to be out of reach, growth goes on only while it is this cheap. */
    FUTILE_DOFS = 4000
};
/* The least gap is the cause if the knots that it holds back see this share of the error, and a
 * round leaves more than the second share, at which pace a few more would not meet the target. */
static const double PRESSED_SHARE = 0.25;
static const double SLOW_PACE = 0.8;
/* Rounding is, below this relative error. */
static const double ROUNDING_LEVEL = 1e-9;

/* Growth looks for places that need a patch at its start, once more when one patch has passed this
 * size, and after each round of nested patches that leaves more than this share of the error. */
enum { COSTLY_DOFS = 2000 };
static const double BRISK_PACE = 0.5;
enum { MOST_CHANGES = 8 }; /* so that patches cannot come and go for ever */

/* Nested patches may come to be nearly dependent, and the last digits then take CG very long. So
 * their solves end when a few iterations gain less than this share of the allowed error. */
static const double UNSOLVED_SHARE = 1e-3;
/* A difference of energies this many times their noise has two good digits. */
static const double CLEAR_OF_NOISE = 100;

/* A round that leaves less than this share of the error has met a smooth solution. One more degree
 * then divides the error by about the second number, and is worth its dearer steps while the error
 * is still the third number of times too large. */
static const double SMOOTH_PACE = 0.15;
static const double GAIN_OF_A_DEGREE = 3;
static const double FAR_EXCESS = 20;
static const double ROOM_TO_RAISE = 3; /* along each axis, for the knots that come with it */

/* Rounds in a row after which a fit has reached the noise; one may be a poor minimum. */
enum { UNPAID_LIMIT = 2 };

typedef struct {
    fk_answer best;  /* its space is NULL until the first round has ended */
    double mark;     /* the error after the last round that was not poor */
    int poor_rounds; /* since then */
    double last_error;
    double pace;        /* the share of the error that the last round left */
    int pressed_rounds; /* of the slow ones in a row, those in which the least gap held knots back
                         */
    bool bounding;      /* whether errors are judged by their bounds by now, or by estimates */
    bool nests;         /* whether it may place patches itself */
    bool is_on_trial;   /* new patches often meet the target as they are */
    bool has_looked_again; /* for places that need one */
    double enough;         /* an energy that would meet the target */
    int changes;           /* of its patches */
    fk_search *search;     /* that the next round starts from */
    fk_answer best_paying; /* on noisy data, the best by its score */
    int unpaid_rounds;     /* since then */
} growth;

static fk_stage after_round;

static fk_status start_round(fk_run *run) {
    const growth *state = run->adaptation_state;
    int max_steps = run->spec.max_steps;
    if (state->search->space->shape.patch_count > 1 && !state->nests) {
        return fk_auto_explore(run, state->search, max_steps / ROUND_PART, after_round);
    }
    if (state->nests) {
        state->search->enough = state->enough;
    }
    int steps = state->is_on_trial ? 0 : fk_min(ROUND_STEPS, max_steps);
    return fk_auto_improve(run, state->search, steps, after_round);
}

/* Replaces the run's search by one on another space, which the next round starts from. */
static fk_status move_to(fk_run *run, const fk_space *space, double allowed) {
    growth *state = run->adaptation_state;
    fk_run_drop_searches_but(run, NULL);
    FK_TRY(fk_run_add_search(run, space, &state->search));
    if (state->nests && space->shape.patch_count > 1) {
        state->search->least_slack = pow(UNSOLVED_SHARE * allowed, 2);
    }
    fk_search_evaluate(state->search, space->start);
    run->next = start_round;
    return FK_OK;
}

/* The part of the error that knots can lessen. */
static double reducible_error(const growth *state, const fk_answer *answer) {
    return state->bounding ? answer->bound.absolute - answer->bound.floor : answer->estimate;
}

/* Rounding can fake a low energy, but not a low bound. */
static bool is_better(const growth *state, const fk_answer *answer) {
    const fk_answer *best = &state->best;
    if (!best->space) {
        return true;
    }
    if (state->bounding && isfinite(answer->bound.absolute)) {
        return !(best->bound.absolute <= answer->bound.absolute);
    }

    double gain = best->verdict.energy - answer->verdict.energy;
    if (fabs(gain) > answer->verdict.noise + best->verdict.noise) {
        return gain > 0;
    }
    return answer->estimate < best->estimate;
}

/* Counts poor rounds, and keeps the best answer. */
static void note_progress(growth *state, const fk_answer *answer) {
    double error = reducible_error(state, answer);
    state->pace = error / state->last_error;
    state->last_error = error;
    state->poor_rounds++;
    if (error < POOR_SHARE * state->mark) {
        state->mark = error;
        state->poor_rounds = 0;
    }

    if (is_better(state, answer)) {
        state->best = *answer;
    }
}

static fk_status give_up_at_failure(fk_run *run) {
    const growth *state = run->adaptation_state;
    return fk_give_up(run, &state->best, "rounding defeated the linear solve in a finer space");
}

/* Whether a high contrast makes the last solve's rounding rival such an error. */
static bool is_lost_in_contrast(const fk_run *run, double error) {
    return run->problem->contrast.cause && run->answer.verdict.noise > error * error;
}

/* Gives up, and says so, if more knots have proved of no use. */
static fk_status check_for_stall(fk_run *run, double allowed, double norm, bool *stalled) {
    growth *state = run->adaptation_state;
    const fk_shape *shape = &run->answer.spline.shape;
    fk_pressure pressure = fk_find_pressure(run->problem, run->concluded);
    bool too_slow =
        state->pace > SLOW_PACE && state->last_error * pow(state->pace, STALL_LIMIT) > allowed;
    if (!too_slow) {
        state->pressed_rounds = 0;
    } else if (pressure.share > PRESSED_SHARE) {
        state->pressed_rounds++;
    }

    *stalled = true;
    bool in_rounding = state->mark < ROUNDING_LEVEL * norm || is_lost_in_contrast(run, state->mark);
    if (state->poor_rounds >= PLAIN_STALL_LIMIT && in_rounding) {
        return fk_give_up(run, &state->best, "the rest is rounding");
    }
    if (fk_resolves_data(run->problem, run->concluded)) {
        bool is_fine = shape->dofs > COARSE_DOFS;
        bool long_poor = is_fine && state->poor_rounds > PLAIN_STALL_LIMIT;
        if (state->pressed_rounds >= PLAIN_STALL_LIMIT ||
            (long_poor && pressure.share > PRESSED_SHARE)) {
            return fk_give_up_at_gap(run, &state->best, pressure);
        }
        if (is_fine && state->poor_rounds >= STALL_LIMIT) {
            return fk_give_up(run, &state->best, "more knots no longer help");
        }
    }
    *stalled = false;
    return FK_OK;
}

/* An estimate is below the error, so the bound can wait until that is small enough, or no larger
 * than what knots cannot mend. */
static fk_status update_bound(fk_run *run, double allowed, double norm) {
    growth *state = run->adaptation_state;
    fk_answer *answer = &run->answer;
    const fk_omissions *omissions = &run->problem->omissions;
    double floor = omissions->load + (omissions->coefficients + ROUNDING_LEVEL) * norm;
    bool is_fragile = run->problem->contrast.cause != NULL; /* an estimate may then be rounding */
    if (!state->bounding && (!answer->finer || is_fragile || answer->estimate <= allowed + floor)) {
        state->bounding = true;
        state->mark = INFINITY;
        state->last_error = INFINITY;
    }
    return state->bounding ? fk_bound_answer(run->problem, answer) : FK_OK;
}

/* A degree gains only where the space resolves a smooth solution, which shows in a fast round. */
static bool pays_to_raise(const fk_run *run, double excess) {
    const growth *state = run->adaptation_state;
    const fk_shape *shape = &run->concluded->space->shape;
    bool is_smooth = state->pace > 0 && state->pace < SMOOTH_PACE &&
                     !run->problem->omissions.singular && !run->problem->contrast.cause;
    bool has_room = shape->dofs < run->spec.max_dofs / pow(ROOM_TO_RAISE, shape->dimension);
    return is_smooth && has_room && excess > FAR_EXCESS &&
           shape->vectors[0].degree < run->spec.max_degree;
}

static fk_status grow_toward(fk_run *run, double allowed) {
    const growth *state = run->adaptation_state;
    double excess = reducible_error(state, &run->answer) / (AIM * allowed);
    if (state->poor_rounds > 0 || !(excess < MOST_EXCESS)) {
        excess = MOST_EXCESS;
    }

    fk_shape grown = run->concluded->space->shape;
    bool raises = pays_to_raise(run, excess);
    if (raises) {
        excess /= GAIN_OF_A_DEGREE;
    }
    grown.vectors = FK_NEW(&run->pool, fk_knot_vector, fk_vector_count(&grown));
    FK_TRY(fk_pool_status(&run->pool));
    if (!fk_choose_sizes(run, excess, &grown)) {
        return fk_give_up(run, &state->best, "the space has reached the limit optimizer.max_dofs");
    }
    run->on_failure = give_up_at_failure;
    fk_space *space = NULL;
    FK_TRY(fk_respace(&run->pool, &run->problem->domain, run->concluded, grown.vectors, &space));
    if (state->nests && grown.patch_count > 1) {
        FK_TRY(fk_widen_tails(run, space));
    }
    if (raises) {
        FK_TRY(fk_raise_degree(run, space));
    }
    return move_to(run, space, allowed);
}

/* Gives a space with other patches, or NULL if more knots will do. */
static fk_status change_patches(fk_run *run, double allowed, const fk_space **result) {
    growth *state = run->adaptation_state;
    const fk_answer *answer = &run->answer;
    bool has_patches = answer->spline.shape.patch_count > 1;
    if (!state->nests) {
        return FK_OK;
    }

    /* A weak peak shows only once stronger errors are gone. */
    fk_space *space = NULL;
    bool has_grown_large = !state->has_looked_again && answer->spline.shape.dofs > COSTLY_DOFS;
    if ((has_patches ? state->pace > BRISK_PACE : has_grown_large) &&
        state->changes < MOST_CHANGES) {
        state->has_looked_again = true;
        FK_TRY(fk_add_patches(run, answer, allowed, &space));
    }
    if (!space && has_patches && state->changes < MOST_CHANGES) {
        FK_TRY(fk_drop_patches(run, answer, allowed, &space));
    }
    state->changes += space ? 1 : 0;
    *result = space;

    if (!space && has_patches && run->space->shape.patch_count == 1 &&
        state->poor_rounds >= PLAIN_STALL_LIMIT) {
        *state = (growth){.best = state->best,
                          .bounding = state->bounding,
                          .mark = INFINITY,
                          .last_error = INFINITY};
        *result = run->space; /* patches have failed, so one patch starts again */
    }
    return FK_OK;
}

static double score_of(const fk_run *run, const fk_answer *answer) {
    return fk_size_score(&run->problem->grid, &answer->spline, answer->error * answer->error);
}

/* Whether a fit's last rounds gained no more than their knots would from noise. */
static bool follows_noise(fk_run *run) {
    growth *state = run->adaptation_state;
    if (!state->best_paying.space ||
        score_of(run, &run->answer) < score_of(run, &state->best_paying)) {
        state->best_paying = run->answer;
        state->unpaid_rounds = 0;
    } else {
        state->unpaid_rounds++;
    }
    return state->unpaid_rounds > 0;
}

/* The squared error falls by twice as much as the energy. -INFINITY if rounding would decide. */
static double energy_that_meets(const growth *state, const fk_answer *answer, double allowed) {
    double wanted = pow(AIM * allowed, 2);
    double fall = 0.5 * (pow(reducible_error(state, answer), 2) - wanted);
    bool is_clear = fall > 0 && wanted > CLEAR_OF_NOISE * answer->verdict.noise;
    return is_clear ? answer->verdict.energy - fall : -INFINITY;
}

static fk_status after_round(fk_run *run) {
    growth *state = run->adaptation_state;
    bool in_noise = run->problem->equation->has_noise && follows_noise(run);
    if (state->unpaid_rounds >= UNPAID_LIMIT) {
        run->answer = state->best_paying;
        fk_note_target_in_noise(run);
        return fk_run_finish(run);
    }

    const fk_answer *answer = &run->answer;
    double target = run->spec.target_error;
    double norm = 0;
    FK_TRY(fk_norm_of_solution(run->problem, &answer->spline, &answer->verdict, &norm));
    double allowed = target * norm;
    FK_TRY(update_bound(run, allowed, norm));
    fk_run_checkpoint(run, is_better(state, answer) ? answer : &state->best);
    if (state->bounding && answer->bound.relative <= target && !in_noise) {
        return fk_run_finish(run);
    }

    note_progress(state, answer);
    if (state->bounding) {
        double floor = answer->bound.floor;
        if (!isfinite(answer->bound.absolute) && answer->estimate <= allowed) {
            return fk_miss_target(run, &state->best);
        }
        bool at_floor =
            floor >= AIM * allowed && reducible_error(state, answer) <= (1 - AIM) * floor;
        if (at_floor || (floor >= allowed && answer->spline.shape.dofs > FUTILE_DOFS)) {
            return fk_give_up_at_floor(run, &state->best, floor / norm);
        }
        allowed = fk_greater(allowed - floor, (1 - AIM) * fk_lesser(floor, norm));
    }

    state->enough = energy_that_meets(state, answer, allowed);
    if (state->is_on_trial) {
        state->is_on_trial = false;
        state->search = run->concluded;
        return start_round(run);
    }

    const fk_space *space = NULL;
    FK_TRY(change_patches(run, allowed, &space));
    if (space) {
        return move_to(run, space, allowed);
    }

    bool stalled = false;
    FK_TRY(check_for_stall(run, allowed, norm, &stalled));
    return stalled ? FK_OK : grow_toward(run, allowed);
}

/* In 1D knots do all that patches could, and among holes a small patch would lack their kinks. The
 * user's own layout stays as it is. */
static bool may_nest(const fk_run *run) {
    const fk_shape *shape = &run->space->shape;
    return shape->dimension > 1 && run->problem->domain.room_count == 0 &&
           !run->problem->equation->has_noise && run->spec.max_patches != 1 &&
           (shape->patch_count == 1 || fk_is_nested(shape, run->space->start));
}

fk_status fk_growth_begin(fk_run *run) {
    growth *state = FK_NEW(&run->pool, growth, 1);
    FK_TRY(fk_pool_status(&run->pool));

    state->search = run->searches[0];
    state->mark = INFINITY;
    state->last_error = INFINITY;
    state->enough = -INFINITY;
    run->adaptation_state = state;
    fk_run_checkpoint(run, &run->start);

    state->nests = may_nest(run);

    fk_space *space = NULL;
    double norm = 0;
    if (state->nests) {
        FK_TRY(fk_norm_of_solution(run->problem, &run->start.spline, &run->start.verdict, &norm));
        FK_TRY(fk_add_patches(run, &run->start, run->spec.target_error * norm, &space));
    }
    state->is_on_trial = space != NULL;
    return space ? move_to(run, space, run->spec.target_error * norm) : start_round(run);
}
