/* Grows a space until its error estimate meets a target. Each round optimises, estimates, and from
 * the known rate of convergence tells how many knots each vector should gain. */
#include "host/optimize/auto.h"

#include "host/base/number.h"
#include "host/measure/distance.h"

enum { ROUND_STEPS = 40, STALL_LIMIT = 4 };

/* An estimate from a finer space is a little low, and a round should not fall just short. */
static const double SAFETY = 0.9;
static const double AIM = 0.75;
static const double MOST_GROWTH = 1.7;

struct fk_growth {
    fk_answer best;
    int stalls; /* rounds in a row that gained little */
    fk_search *search;
};

static fk_stage after_round;

static fk_status start_round(fk_run *run) {
    fk_search *search = run->growth->search;
    bool several = search->space->shape.patch_count > 1;
    return fk_auto_optimise(
        run, search, several ? run->spec.max_steps / 4 : fk_min(ROUND_STEPS, run->spec.max_steps),
        several, after_round);
}

/* Each vector grows by what its own share of the squared error asks for. */
static void plan_growth(const fk_search *search, double excess, double limit,
                        fk_knot_vector *grown) {
    const fk_shape *shape = &search->space->shape;
    int count = shape->patch_count * shape->dimension;
    for (int number = 0; number < count; number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        double sum = 0;
        for (int j = 0; j < vector->count; j++) {
            sum += fk_knot_error(&search->best, vector, j);
        }
        /* The indicator is rough, so it only leans the growth one way. */
        double share =
            search->best.indicator > 0 ? 0.2 + 0.8 * count * sum / search->best.indicator : 1;
        double factor =
            pow(share * excess * excess, 1.0 / (2 * vector->degree + 3 - search->error_power));
        int cells = fk_max(fk_vector_size(vector) - vector->degree, 2);
        grown[number] = *vector;
        grown[number].count +=
            (int)fk_clamp(ceil(cells * (factor - 1)), share >= 0.999, ceil(cells * (limit - 1)));
    }
}

static bool fits(const fk_run *run, fk_shape *shape) {
    for (int number = 0; number < shape->patch_count * shape->dimension; number++) {
        if (shape->vectors[number].count >
            (shape->dimension == 1 ? FK_MAX_CELLS : FK_MAX_TENSOR_CELLS)) {
            return false;
        }
    }
    return fk_shape_complete(shape) == FK_OK && shape->dofs <= run->spec.max_dofs;
}

/* Leaves run->growth->search NULL if no larger space is within the limit. */
static fk_status grow(fk_run *run, double excess) {
    const fk_search *old = run->concluded;
    fk_shape shape = old->space->shape;
    shape.vectors = FK_NEW(&run->pool, fk_knot_vector, shape.patch_count * shape.dimension);
    FK_TRY(fk_pool_status(&run->pool));
    run->growth->search = NULL;
    for (int attempt = 0; attempt == 0 || !fits(run, &shape); attempt++) {
        if (attempt == 64) {
            return FK_OK;
        }
        plan_growth(old, excess, 1 + (MOST_GROWTH - 1) * pow(0.9, attempt), shape.vectors);
    }
    fk_space *space = NULL;
    FK_TRY(fk_respace(&run->pool, &run->problem->domain, old, shape.vectors, &space));
    fk_run_drop_search(run, run->concluded);
    FK_TRY(fk_run_add_search(run, space, &run->growth->search));
    fk_search_start(run->growth->search, space->start, (fk_recipe){0});
    return FK_OK;
}

static fk_status after_round(fk_run *run) {
    struct fk_growth *state = run->growth;
    const fk_problem *problem = run->problem;
    double norm = problem->norm;
    if (!problem->equation
             ->error_is_at_hand) { /* from the computed solution, whether or not one is known */
        norm = sqrt(fabs(2 * run->answer.verdict.energy));
        FK_TRY(problem->lifting.shape.patch_count > 0
                   ? fk_distance(problem, &run->answer.spline, NULL, &norm)
                   : FK_OK);
    }
    double allowed =
        (problem->equation->error_is_at_hand ? 1 : SAFETY) * run->spec.target_error * norm;
    if (run->answer.estimate <= allowed) {
        return fk_run_finish(run);
    }
    /* A coarse space may miss a feature for a few rounds, which is no stall. */
    bool stalled = state->best.space && run->answer.estimate > 0.9 * state->best.estimate &&
                   run->answer.spline.shape.dofs > 500;
    state->stalls = stalled ? state->stalls + 1 : 0;
    const fk_verdict *now = &run->answer.verdict;
    if (!state->best.space || run->answer.estimate < state->best.estimate ||
        now->energy + 2 * now->noise < state->best.verdict.energy) {
        state->best = run->answer;
    }
    FK_TRY(state->stalls < STALL_LIMIT ? grow(run, run->answer.estimate / (AIM * allowed)) : FK_OK);
    if (state->stalls < STALL_LIMIT && state->search) {
        run->next = start_round;
        return FK_OK;
    }
    run->answer = state->best;
    fk_format(run->note, sizeof run->note,
              "target missed: the estimated relative error is %.2g, not %.2g; %s",
              run->answer.estimate / norm, run->spec.target_error,
              state->search ? "more knots no longer help: pin knots on any jump or kink, or lower "
                              "space.min_gap at a singularity; else this is rounding"
                            : "the space has reached the limit optimizer.max_dofs");
    return fk_run_finish(run);
}

fk_status fk_growth_begin(fk_run *run) {
    run->growth = FK_NEW(&run->pool, struct fk_growth, 1);
    FK_TRY(fk_pool_status(&run->pool));
    run->growth->search = run->searches[0];
    return start_round(run);
}
