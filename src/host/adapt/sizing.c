/* Knots are added until they have stopped paying for a while, and then taken out again past the
 * best size. Coming from above finds minima that no single insertion leads to, such as the cluster
 * of knots at a jump. After each change the back end moves the knots. */
#include "host/adapt/sizing.h"

#include "host/adapt/sizing/outcome.h"
#include "host/adapt/sizing/proposal.h"
#include "host/adapt/sizing/score.h"
#include "host/adapt/sizing/trial.h"
#include "host/equations/samples/residuals.h"
#include "host/optimize/quasi_newton.h"
#include "host/optimize/relaxation.h"

enum {
    /* A round starts next to a minimum. */
    ROUND_STEPS = 30,
    /* Knots by which a pass goes on beyond the best size: a jump takes four before it pays. Large
     * fits go on by one more for every so many that they have. */
    PATIENCE_GROWING = 5,
    PATIENCE_PRUNING = 3,
    PATIENCE_PART = 10,
    /* Of growing and pruning; another follows only if the last gained. */
    MOST_CYCLES = 3,
    /* Along an axis, without a target. Noise that is itself smooth would never end the growth. */
    MOST_KNOTS = 2000
};

static const double ROUND_TOLERANCE = 1e-3;
/* Residuals below this share of the values' size count as none: without a target, what measured
 * data can resolve, and with one, rounding. */
static const double FINEST_DETAIL = 1e-6;
static const double ROUNDING = 1e-14;
/* Growth goes on while the residual's variance is this far above that of the samples' differences,
 * since a fast oscillation looks like noise to every single knot. */
static const double UNRESOLVED = 2;
/* A fit that runs out of samples with residuals below this has met no noise, and interpolates. */
static const double NO_NOISE = 1e-2;
/* A target counts as met by a fit whose score is within this many knots' cost of the best. */
static const double LEEWAY = 2;
/* The guard is this many times the typical residual, up to its usual strength and down to the
 * second number. What knots could gain by spiking shrinks with the residual, and the guard's bias
 * must. */
static const double GUARD_PER_RESIDUAL = 100;
static const double WEAKEST_GUARD = 1e-4;

/* A fit that a round has made. */
typedef struct {
    fk_answer answer;
    double score;
    double variance; /* of a sample of weight 1 about it, in the solver's units */
    double typical;  /* residual, likewise */
} trial;

typedef struct {
    fk_search *search;
    trial best; /* its answer has no space until the first round has ended */
    bool pruning;
    int cycles;
    double score_before;        /* the best, when this cycle began */
    double difference_variance; /* of the samples */
    fk_size_reason reason;      /* why the last growth ended */
} sizing;

static fk_stage after_solve;

static int knots_of(const trial *fit) { return fk_count_inner_knots(&fit->answer.spline); }

static double least_residual(const fk_run *run) {
    return run->spec.target_error > 0 ? ROUNDING : FINEST_DETAIL;
}

static fk_status after_moves(fk_run *run) {
    sizing *state = run->adaptation_state;
    fk_search_evaluate(state->search, state->search->best.knots);
    run->next = after_solve;
    return FK_OK;
}

/* `typical` is the residual that the round is expected to have. */
static fk_status start_round(fk_run *run, const fk_mesh *meshes, double typical, bool move) {
    sizing *state = run->adaptation_state;
    fk_space *space = NULL;
    FK_TRY(fk_space_of_meshes(&run->pool, run->problem, run->space, meshes, &space));
    fk_run_drop_searches_but(run, NULL);
    FK_TRY(fk_run_add_search(run, space, &state->search));
    state->search->evaluation.guard =
        fk_clamp(GUARD_PER_RESIDUAL * typical, WEAKEST_GUARD, FK_GUARD_STRENGTH);

    if (!move || space->free_knots == 0 || !fk_has_slopes(&space->shape)) {
        fk_search_evaluate(state->search, space->start);
        run->next = after_solve;
        return FK_OK;
    }

    FK_TRY(fk_quasi_newton_prepare(state->search));
    fk_search_settings settings = {.step = fk_quasi_newton_step,
                                   .max_steps = fk_min(ROUND_STEPS, run->spec.max_steps),
                                   .tolerance = ROUND_TOLERANCE};
    fk_search_start(state->search, space->start, settings);
    run->next = after_moves;
    return FK_OK;
}

static fk_status after_relaxation(fk_run *run) {
    const sizing *state = run->adaptation_state;
    return fk_finish_sizing(run, state->reason);
}

static fk_status settle_on(fk_run *run, const fk_answer *answer, fk_size_reason reason) {
    sizing *state = run->adaptation_state;
    state->reason = reason;
    run->answer = *answer;
    fk_run_drop_searches_but(run, NULL);
    bool polish = reason != FK_SIZE_INTERPOLATES && fk_has_slopes(&answer->spline.shape);
    return fk_relax(run, &run->answer, polish, after_relaxation);
}

static fk_status measure(fk_pool *scratch, const fk_run *run, trial *fit, fk_tensor *residuals) {
    const fk_grid *grid = &run->problem->grid;
    const fk_spline *spline = &fit->answer.spline;
    double misfit = 0;
    FK_TRY(fk_find_residuals(scratch, run->problem, spline, residuals, &misfit));
    fit->answer.error = run->problem->value_scale * sqrt(misfit);

    /* A few heavy samples must not make a fit look exact that misses all the others. */
    double count = (double)fk_tensor_size(residuals);
    double square = 0;
    double lightness = 0;
    for (size_t i = 0; i < fk_tensor_size(residuals); i++) {
        square += residuals->values[i] * residuals->values[i];
        lightness += grid->weights ? 1 / grid->weights[i] : 1;
    }
    fit->typical = sqrt(fk_greater(misfit / grid->total_weight, square / count));

    misfit = fk_greater(misfit, pow(least_residual(run) * count, 2) / lightness);
    fit->score = fk_size_score(grid, spline, misfit);
    fit->variance = misfit / fk_greater(fk_spare_samples(grid, spline), 1);
    return FK_OK;
}

static fk_proposer proposer_for(fk_pool *scratch, const fk_run *run, const trial *fit,
                                const fk_tensor *residuals) {
    return (fk_proposer){.pool = scratch,
                         .problem = run->problem,
                         .spline = &fit->answer.spline,
                         .residuals = residuals,
                         .variance = fit->variance};
}

/* The inner knots and the coefficients of a patch on these meshes. */
static void count_unknowns(const fk_run *run, const fk_mesh *meshes, int *knots, double *dofs) {
    *knots = 0;
    *dofs = 1;
    for (int axis = 0; axis < run->problem->domain.dimension; axis++) {
        *knots += fk_inner_knots(&meshes[axis]).count;
        *dofs *= fk_mesh_size(&meshes[axis]);
    }
}

/* Starts a round with more knots, or else says in state->reason why there is none. */
static fk_status grow(fk_run *run, const fk_proposer *from, const trial *fit, bool *started) {
    sizing *state = run->adaptation_state;
    bool unresolved = fit->variance > UNRESOLVED * state->difference_variance;
    int patience = PATIENCE_GROWING + knots_of(&state->best) / PATIENCE_PART;
    *started = false;
    if (fit->typical <= least_residual(run)) {
        state->reason = FK_SIZE_EXACT;
        return FK_OK;
    }
    if (!unresolved && knots_of(fit) >= knots_of(&state->best) + patience) {
        state->reason = FK_SIZE_AT_NOISE;
        return FK_OK;
    }

    fk_mesh meshes[FK_AXES];
    int most_knots =
        run->spec.target_error > 0 ? fk_cell_limit(run->problem->domain.dimension) - 1 : MOST_KNOTS;
    int knots = 0;
    double dofs = 0;
    FK_TRY(fk_propose_more(from, unresolved, most_knots, meshes));
    count_unknowns(run, meshes, &knots, &dofs);

    bool stuck = knots == knots_of(fit);
    if (dofs > run->spec.max_dofs || (stuck && knots >= most_knots)) {
        state->reason = FK_SIZE_AT_LIMIT;
    } else if (stuck || dofs + knots >= run->problem->grid.sample_count) {
        state->reason = FK_SIZE_OUT_OF_SAMPLES;
    } else {
        *started = true;
        return start_round(run, meshes, fit->typical, true);
    }
    return FK_OK;
}

static fk_status prune(fk_run *run, const fk_proposer *from, const trial *fit, bool *started) {
    const sizing *state = run->adaptation_state;
    *started = false;
    int patience = PATIENCE_PRUNING + knots_of(&state->best) / PATIENCE_PART;
    if (knots_of(fit) <= knots_of(&state->best) - patience) {
        return FK_OK;
    }

    fk_mesh meshes[FK_AXES];
    int knots = 0;
    double dofs = 0;
    FK_TRY(fk_propose_fewer(from, meshes));
    count_unknowns(run, meshes, &knots, &dofs);
    *started = knots < knots_of(fit);
    return *started ? start_round(run, meshes, fit->typical, true) : FK_OK;
}

/* Whether the samples ran out while knots were still paying, and the data looks exact. */
static bool calls_for_interpolation(const fk_run *run) {
    const sizing *state = run->adaptation_state;
    const fk_grid *grid = &run->problem->grid;
    bool affordable = fk_tensor_size(&grid->values) <= (size_t)run->spec.max_dofs;
    bool still_paying = state->best.variance < state->difference_variance / UNRESOLVED;
    return state->reason == FK_SIZE_OUT_OF_SAMPLES && state->best.typical < NO_NOISE &&
           still_paying && grid->scatter == 0 && affordable && !fk_has_pinned_knots(run->space);
}

/* After pruning: another cycle from the best fit, or the end. */
static fk_status end_cycle(fk_pool *scratch, fk_run *run) {
    sizing *state = run->adaptation_state;
    trial best = state->best;
    fk_tensor residuals;
    FK_TRY(measure(scratch, run, &best, &residuals));
    fk_proposer from = proposer_for(scratch, run, &best, &residuals);

    bool interpolates = calls_for_interpolation(run);
    if (!interpolates && state->reason == FK_SIZE_OUT_OF_SAMPLES) {
        FK_TRY(fk_finds_no_noise(scratch, run, &best.answer.spline, &interpolates));
    }
    if (interpolates) {
        fk_mesh meshes[FK_AXES];
        state->reason = FK_SIZE_INTERPOLATES;
        FK_TRY(fk_propose_interpolation(&from, meshes));
        return start_round(run, meshes, 1, false);
    }

    state->cycles++;
    bool gained = best.score < state->score_before - fk_knot_cost(&run->problem->grid, 1);
    bool started = false;
    if (gained && state->cycles < MOST_CYCLES && state->reason == FK_SIZE_AT_NOISE) {
        state->pruning = false;
        FK_TRY(grow(run, &from, &best, &started));
    }
    return started ? FK_OK : settle_on(run, &best.answer, state->reason);
}

static bool meets_target(const fk_run *run, const trial *fit) {
    const sizing *state = run->adaptation_state;
    double leeway = LEEWAY * fk_knot_cost(&run->problem->grid, 1);
    return fit->answer.error <= run->spec.target_error * run->problem->norm &&
           fit->score <= state->best.score + leeway;
}

static fk_status judge_round(fk_pool *scratch, fk_run *run) {
    sizing *state = run->adaptation_state;
    trial fit;
    fk_tensor residuals;
    FK_TRY(fk_fetch_answer(&run->pool, run->backend, state->search, &fit.answer));
    FK_TRY(measure(scratch, run, &fit, &residuals));
    if (state->reason == FK_SIZE_INTERPOLATES) {
        return settle_on(run, &fit.answer, FK_SIZE_INTERPOLATES);
    }

    if (!state->best.answer.space || fit.score < state->best.score) {
        state->best = fit;
    }
    if (run->spec.target_error > 0 && meets_target(run, &fit)) {
        return settle_on(run, &fit.answer, FK_SIZE_MEETS_TARGET);
    }

    fk_proposer from = proposer_for(scratch, run, &fit, &residuals);
    bool started = false;
    if (!state->pruning) {
        FK_TRY(grow(run, &from, &fit, &started));
        if (started) {
            return FK_OK;
        }
        state->pruning = true;
        state->score_before = state->best.score;
    }
    FK_TRY(prune(run, &from, &fit, &started));
    return started ? FK_OK : end_cycle(scratch, run);
}

static fk_status after_solve(fk_run *run) {
    fk_pool scratch = {0};
    fk_status status = judge_round(&scratch, run);
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_sizing_begin(fk_run *run) {
    const fk_problem *problem = run->problem;
    sizing *state = FK_NEW(&run->pool, sizing, 1);
    FK_TRY(fk_pool_status(&run->pool));
    state->difference_variance =
        fk_variance_by_differences(&problem->grid, problem->domain.dimension);
    run->adaptation_state = state;
    run->records_best = true;

    fk_mesh meshes[FK_AXES];
    for (int axis = 0; axis < problem->domain.dimension; axis++) {
        FK_TRY(fk_mesh_of(&run->pool, &run->start.spline, axis, &meshes[axis]));
    }
    return start_round(run, meshes, 1, true);
}
