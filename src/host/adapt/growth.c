#include "host/adapt/growth.h"

#include "host/adapt/obstacle.h"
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

/* The rate of convergence holds only once a space resolves the solution, so a round multiplies the
 * cells by this at most. */
static const double MOST_GROWTH = 1.7;
/* An error this many times too large asks for all of that, at any degree. */
static const double MOST_EXCESS = 1e4;
/* Where that is too large a space, each attempt allows this share of the last one's growth. By the
 * last attempt that is about a thousandth of the first. */
static const double RETREAT = 0.9;
enum { MOST_ATTEMPTS = 64 };

/* The indicator is rough, so it only leans the growth one way: this much of the error counts as
 * shared evenly among the vectors. */
static const double EVEN_SHARE = 0.2;
/* A vector with the mean share of the error, to rounding, gains a knot at least. So some vector
 * always does. */
static const double MEAN_SHARE = 0.999;
enum { LEAST_CELLS = 2 }; /* the count taken for a patch too small to have cells of its own */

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
    fk_search *search;  /* that the next round starts from */
    fk_answer best_paying; /* on noisy data, the best by its score */
    int unpaid_rounds;     /* since then */
} growth;

static fk_stage after_round;

static fk_status start_round(fk_run *run) {
    const growth *state = run->adaptation_state;
    int max_steps = run->spec.max_steps;
    if (state->search->space->shape.patch_count > 1) {
        return fk_auto_explore(run, state->search, max_steps / ROUND_PART, after_round);
    }
    return fk_auto_improve(run, state->search, fk_min(ROUND_STEPS, max_steps), after_round);
}

/* A vector's part of the squared error, over the mean of all vectors. */
static double error_share(const fk_search *search, const fk_knot_vector *vector) {
    if (!(search->best.indicator > 0)) {
        return 1;
    }

    double sum = 0;
    for (int j = 0; j < vector->count; j++) {
        sum += fk_knot_error(&search->best, vector, j);
    }

    int count = fk_vector_count(&search->space->shape);
    return EVEN_SHARE + (1 - EVEN_SHARE) * count * sum / search->best.indicator;
}

static double largest_share(const fk_search *search) {
    const fk_shape *shape = &search->space->shape;
    double largest = 0;
    for (int number = 0; number < fk_vector_count(shape); number++) {
        largest = fk_greater(largest, error_share(search, &shape->vectors[number]));
    }
    return largest;
}

/* What a vector's own share of the squared error asks for, if the error is `excess` times too
 * large. The cells of the vector with the `largest` share may be multiplied by `most_ratio`, and
 * the others keep in step with it. */
static int knots_to_add(const fk_search *search, const fk_knot_vector *vector, double excess,
                        double largest, double most_ratio) {
    double share = error_share(search, vector);
    double root = 1.0 / fk_cell_error_order(search, vector);
    double ratio =
        fk_lesser(pow(share * excess * excess, root), most_ratio * pow(share / largest, root));

    int cells = fk_max(fk_vector_size(vector) - vector->degree, LEAST_CELLS);
    int least = share >= MEAN_SHARE ? 1 : 0;
    return (int)fk_greater(ceil(cells * (ratio - 1)), least);
}

/* Completes the shape on the way. */
static bool is_within_limits(const fk_run *run, fk_shape *shape) {
    for (int number = 0; number < fk_vector_count(shape); number++) {
        if (shape->vectors[number].count > fk_cell_limit(shape->dimension)) {
            return false;
        }
    }
    return fk_shape_complete(shape) == FK_OK && shape->dofs <= run->spec.max_dofs;
}

/* Sets the vectors of `grown`. False if no larger space is within the limits. */
static bool choose_sizes(const fk_run *run, double excess, fk_shape *grown) {
    const fk_search *search = run->concluded;
    double largest = largest_share(search);
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        double most_ratio = 1 + (MOST_GROWTH - 1) * pow(RETREAT, attempt);
        for (int number = 0; number < fk_vector_count(grown); number++) {
            const fk_knot_vector *vector = &search->space->shape.vectors[number];
            grown->vectors[number] = *vector;
            grown->vectors[number].count +=
                knots_to_add(search, vector, excess, largest, most_ratio);
        }

        if (is_within_limits(run, grown)) {
            return true;
        }
    }
    return false;
}

/* Replaces the concluded search by one on a larger space, which the next round starts from. */
static fk_status grow(fk_run *run, const fk_knot_vector *sizes) {
    growth *state = run->adaptation_state;
    fk_space *space = NULL;
    FK_TRY(fk_respace(&run->pool, &run->problem->domain, run->concluded, sizes, &space));

    fk_run_drop_search(run, run->concluded);
    FK_TRY(fk_run_add_search(run, space, &state->search));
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

/* Takes the best answer, and starts its note, to which the caller adds the cause. */
static fk_status miss_target(fk_run *run) {
    const growth *state = run->adaptation_state;
    run->answer = state->best;
    run->next = fk_run_finish;
    FK_TRY(fk_bound_answer(run->problem, &run->answer));

    double relative = run->answer.bound.relative;
    if (isfinite(relative)) {
        fk_run_note(run, "target missed: the relative error is at most %.2g, not %.2g", relative,
                    run->spec.target_error);
    } else {
        fk_run_note(run, "target missed");
    }
    return FK_OK;
}

static fk_status give_up(fk_run *run, const char *cause) {
    FK_TRY(miss_target(run));
    fk_run_note(run, "%s", cause);
    return FK_OK;
}

static fk_status give_up_at_failure(fk_run *run) {
    return give_up(run, "rounding defeated the linear solve in a finer space");
}

static fk_status give_up_at_floor(fk_run *run, double share) {
    FK_TRY(miss_target(run));
    if (run->problem->omissions.compressed) {
        fk_run_note(run,
                    "what the tables leave out of the data accounts for %.2g: lower "
                    "problem.tolerance, or raise problem.max_rank",
                    share);
    } else if (run->problem->omissions.singular) {
        fk_run_note(run,
                    "the data's singularity, which is followed only to 1e-12 of the domain, "
                    "accounts for %.2g",
                    share);
    } else if (share >= 1) {
        fk_run_note(run, "the solution's energy norm is lost in rounding, as a constant's is");
    } else {
        fk_run_note(run, "rounding accounts for %.2g", share);
    }
    return FK_OK;
}

static fk_status give_up_at_gap(fk_run *run, fk_pressure pressure) {
    FK_TRY(miss_target(run));
    fk_interval interval = run->problem->domain.box[pressure.axis];
    fk_run_note(run, "the knots have reached their least gap near %c = %.4g: lower space.min_gap",
                fk_axis_name(pressure.axis), fk_from_reference(interval, pressure.position));
    return FK_OK;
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
        return give_up(run, "the rest is rounding");
    }
    if (fk_resolves_data(run->problem, run->concluded)) {
        bool is_fine = shape->dofs > COARSE_DOFS;
        bool long_poor = is_fine && state->poor_rounds > PLAIN_STALL_LIMIT;
        if (state->pressed_rounds >= PLAIN_STALL_LIMIT ||
            (long_poor && pressure.share > PRESSED_SHARE)) {
            return give_up_at_gap(run, pressure);
        }
        if (is_fine && state->poor_rounds >= STALL_LIMIT) {
            return give_up(run, "more knots no longer help");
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

static fk_status grow_toward(fk_run *run, double allowed) {
    const growth *state = run->adaptation_state;
    double excess = reducible_error(state, &run->answer) / (AIM * allowed);
    if (state->poor_rounds > 0 || !(excess < MOST_EXCESS)) {
        excess = MOST_EXCESS;
    }

    fk_shape grown = run->concluded->space->shape;
    grown.vectors = FK_NEW(&run->pool, fk_knot_vector, fk_vector_count(&grown));
    FK_TRY(fk_pool_status(&run->pool));
    if (!choose_sizes(run, excess, &grown)) {
        return give_up(run, "the space has reached the limit optimizer.max_dofs");
    }
    run->on_failure = give_up_at_failure;
    return grow(run, grown.vectors);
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
            return miss_target(run);
        }
        bool at_floor =
            floor >= AIM * allowed && reducible_error(state, answer) <= (1 - AIM) * floor;
        if (at_floor || (floor >= allowed && answer->spline.shape.dofs > FUTILE_DOFS)) {
            return give_up_at_floor(run, floor / norm);
        }
        allowed = fk_greater(allowed - floor, (1 - AIM) * fk_lesser(floor, norm));
    }

    bool stalled = false;
    FK_TRY(check_for_stall(run, allowed, norm, &stalled));
    return stalled ? FK_OK : grow_toward(run, allowed);
}

fk_status fk_growth_begin(fk_run *run) {
    growth *state = FK_NEW(&run->pool, growth, 1);
    FK_TRY(fk_pool_status(&run->pool));

    state->search = run->searches[0];
    state->mark = INFINITY;
    state->last_error = INFINITY;
    run->adaptation_state = state;
    fk_run_checkpoint(run, &run->start);
    return start_round(run);
}
