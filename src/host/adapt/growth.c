#include "host/adapt/growth.h"

#include "host/adapt/sizing/outcome.h"
#include "host/adapt/sizing/score.h"
#include "host/measure/distance.h"
#include "host/optimize/auto.h"
#include "host/optimize/conclusion.h"
#include "host/optimize/equidistribute.h"

enum {
    ROUND_STEPS = 40, /* one patch starts a round from the last one's density, and needs few */
    ROUND_PART = 4    /* several must find their overlap, in one in this many of the run's steps */
};

/* An estimate from a finer space is a little low, so it must meet this share of the target. */
static const double SAFETY = 0.9;
/* A round should not fall just short, so it aims at this share of what is allowed. */
static const double AIM = 0.75;

/* The rate of convergence holds only once a space resolves the solution, so a round multiplies the
 * cells by this at most. */
static const double MOST_GROWTH = 1.7;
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

/* A round that leaves this share of the best estimate has stalled. */
static const double STALL_RATIO = 0.9;
enum {
    COARSE_DOFS = 500, /* a coarse space may miss a feature for a few rounds, which is no stall */
    STALL_LIMIT = 4    /* in a row; fewer may be poor minima */
};

/* Rounds in a row after which a fit has reached the noise; one may be a poor minimum. */
enum { UNPAID_LIMIT = 2 };

typedef struct {
    fk_answer best;        /* its space is NULL until the first round has ended */
    int stalls;            /* rounds in a row that gained little */
    fk_search *search;     /* that the next round starts from */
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

/* What a vector's own share of the squared error asks for, if the error is `excess` times too
 * large and the cells may be multiplied by `most_ratio`. */
static int knots_to_add(const fk_search *search, const fk_knot_vector *vector, double excess,
                        double most_ratio) {
    double share = error_share(search, vector);
    double ratio = pow(share * excess * excess, 1.0 / fk_cell_error_order(search, vector));

    int cells = fk_max(fk_vector_size(vector) - vector->degree, LEAST_CELLS);
    int least = share >= MEAN_SHARE ? 1 : 0;
    return (int)fk_clamp(ceil(cells * (ratio - 1)), least, ceil(cells * (most_ratio - 1)));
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
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        double most_ratio = 1 + (MOST_GROWTH - 1) * pow(RETREAT, attempt);
        for (int number = 0; number < fk_vector_count(grown); number++) {
            const fk_knot_vector *vector = &search->space->shape.vectors[number];
            grown->vectors[number] = *vector;
            grown->vectors[number].count += knots_to_add(search, vector, excess, most_ratio);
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

/* What the target is relative to. Unless the error is at hand, that is the norm of the computed
 * solution, whether or not the exact one is known. */
static fk_status find_norm(const fk_run *run, double *norm) {
    const fk_problem *problem = run->problem;
    if (problem->equation->error_is_at_hand) {
        *norm = problem->norm;
        return FK_OK;
    }

    if (problem->lifting.shape.patch_count > 0) {
        return fk_distance(problem, &run->answer.spline, NULL, norm);
    }
    *norm = sqrt(fabs(2 * run->answer.verdict.energy));
    return FK_OK;
}

/* Counts stalls, and keeps the best answer. */
static void note_progress(growth *state, const fk_answer *answer) {
    if (!state->best.space) {
        state->best = *answer;
        return;
    }

    bool gained_little = answer->estimate > STALL_RATIO * state->best.estimate;
    if (gained_little && answer->spline.shape.dofs > COARSE_DOFS) {
        state->stalls++;
    } else {
        state->stalls = 0;
    }

    const fk_verdict *verdict = &answer->verdict;
    bool lower_energy =
        verdict->energy + FK_NOISE_MARGIN * verdict->noise < state->best.verdict.energy;
    if (answer->estimate < state->best.estimate || lower_energy) {
        state->best = *answer;
    }
}

static fk_status give_up(fk_run *run, double norm, const char *reason) {
    const growth *state = run->adaptation_state;
    run->answer = state->best;
    fk_run_note(run, "target missed: the estimated relative error is %.2g, not %.2g; %s",
                run->answer.estimate / norm, run->spec.target_error, reason);
    return fk_run_finish(run);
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

    double norm = 0;
    FK_TRY(find_norm(run, &norm));
    double safety = run->problem->equation->error_is_at_hand ? 1 : SAFETY;
    double allowed = safety * run->spec.target_error * norm;
    if (run->answer.estimate <= allowed && !in_noise) {
        return fk_run_finish(run);
    }

    note_progress(state, &run->answer);
    if (state->stalls >= STALL_LIMIT) {
        return give_up(run, norm,
                       "more knots no longer help: pin knots on any jump or kink, or lower "
                       "space.min_gap at a singularity; else this is rounding");
    }

    fk_shape grown = run->concluded->space->shape;
    grown.vectors = FK_NEW(&run->pool, fk_knot_vector, fk_vector_count(&grown));
    FK_TRY(fk_pool_status(&run->pool));
    double excess = run->answer.estimate / (AIM * allowed);
    if (!choose_sizes(run, excess, &grown)) {
        return give_up(run, norm, "the space has reached the limit optimizer.max_dofs");
    }
    return grow(run, grown.vectors);
}

fk_status fk_growth_begin(fk_run *run) {
    growth *state = FK_NEW(&run->pool, growth, 1);
    FK_TRY(fk_pool_status(&run->pool));

    state->search = run->searches[0];
    run->adaptation_state = state;
    return start_round(run);
}
