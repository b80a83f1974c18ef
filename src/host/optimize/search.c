#include "host/optimize/search.h"

#include <stdlib.h>
#include <string.h>

/* A solve may leave this share of a step's first-order change in energy unclaimed. */
static const double SLACK_SHARE = 1e-3;

/* Proposals are cut off here, so that pooling them keeps the gaps' digits. */
static const double FARTHEST_PROPOSAL = 1e6;

/* The paper's schedule for plain CG. */
enum { FULL_SOLVE_PERIOD = 25, CAPPED_ITERATIONS = 100, FULL_ITERATIONS = 100000 };

fk_status fk_search_create(const fk_space *space, fk_projection projection, fk_search **result) {
    fk_search *search = calloc(1, sizeof *search);
    *result = search;
    if (!search) {
        return fk_out_of_memory();
    }

    int count = space->shape.knot_count;
    search->space = space;
    search->enough = -INFINITY;
    search->now = fk_allocate_iterate(&search->pool, count);
    search->best = fk_allocate_iterate(&search->pool, count);
    search->previous = FK_NEW(&search->pool, double, count);
    search->memory[0] = FK_NEW(&search->pool, double, count);
    search->memory[1] = FK_NEW(&search->pool, double, count);

    search->evaluation = (fk_evaluation){.knots = search->now.knots,
                                         .gradient = search->now.gradient,
                                         .curvature = search->now.curvature};
    return fk_projector_create(&search->pool, space, projection, &search->projector);
}

void fk_search_destroy(fk_search *search) {
    if (search) {
        fk_pool_free(&search->view.pool);
        fk_pool_free(&search->pool);
        free(search);
    }
}

static size_t knot_bytes(const fk_search *search) {
    return (size_t)search->space->shape.knot_count * sizeof(double);
}

static void fail(fk_search *search, const char *reason) {
    search->failure = reason;
    search->running = false;
}

static void adopt_settings(fk_search *search, fk_search_settings settings) {
    search->settings = settings;
    search->steps = 0;
    search->displacement = INFINITY;
    search->feasible = true;
    search->running = true;
    memset(search->memory[0], 0, knot_bytes(search));
    memset(search->memory[1], 0, knot_bytes(search));
}

void fk_search_start(fk_search *search, const double *knots, fk_search_settings settings) {
    memmove(search->now.knots, knots, knot_bytes(search));
    adopt_settings(search, settings);
    search->has_best = false;
    search->evaluation.plain_iterations = search->plain_cg ? FULL_ITERATIONS : 0;
}

void fk_search_evaluate(fk_search *search, const double *knots) {
    fk_search_start(search, knots, (fk_search_settings){.step = NULL});
    search->evaluation.slack = search->least_slack;
}

/* The stepper sees the last evaluation even when no step is left, since it may judge it best. */
static bool propose(fk_search *search) {
    if (!search->settings.step || search->best.verdict.energy < search->enough) {
        return false;
    }
    bool goes_on = search->settings.step(search);
    return goes_on && search->steps < search->settings.max_steps;
}

/* False if a knot is not finite. */
static bool cut_off_proposal(fk_search *search) {
    double *knots = search->now.knots;
    for (int k = 0; k < search->space->shape.knot_count; k++) {
        if (!isfinite(knots[k])) {
            return false;
        }
        knots[k] = fk_clamp(knots[k], -FARTHEST_PROPOSAL, FARTHEST_PROPOSAL);
    }
    return true;
}

/* Measures the step just taken, which says how exact the next solve must be. */
static void prepare_evaluation(fk_search *search) {
    double change = 0;
    double square = 0;
    for (int k = 0; k < search->space->shape.knot_count; k++) {
        double move = search->now.knots[k] - search->previous[k];
        change += fabs(move * search->now.gradient[k]);
        square += move * move;
    }
    search->displacement = sqrt(square);
    search->evaluation.slack = fk_greater(SLACK_SHARE * change, search->least_slack);

    if (search->plain_cg) {
        bool full = search->steps % FULL_SOLVE_PERIOD == 0;
        search->evaluation.plain_iterations = full ? FULL_ITERATIONS : CAPPED_ITERATIONS;
    }
}

static void take_step(fk_search *search) {
    memcpy(search->previous, search->now.knots, knot_bytes(search));
    search->running = propose(search);
    if (!search->running) {
        memcpy(search->now.knots, search->previous, knot_bytes(search));
        return;
    }

    if (!cut_off_proposal(search)) {
        fail(search, "a step left the knots infinite; lower the learning rate");
        return;
    }
    search->feasible = fk_project(&search->projector, search->now.knots);

    search->steps++;
    prepare_evaluation(search);
}

void fk_search_continue_from_best(fk_search *search, fk_search_settings settings) {
    fk_copy_iterate(&search->now, &search->best, &search->space->shape);
    adopt_settings(search, settings);
    take_step(search);
}

void fk_search_continue_from_last(fk_search *search, fk_search_settings settings) {
    if (search->feasible) {
        fk_copy_iterate(&search->best, &search->now, &search->space->shape);
    }
    fk_search_continue_from_best(search, settings);
}

void fk_search_update(fk_search *search) {
    const fk_shape *shape = &search->space->shape;
    fk_iterate *now = &search->now;
    now->verdict = search->evaluation.verdict;
    now->indicator = fk_sum_knot_errors(now, shape);
    if (now->verdict.outcome == FK_NOT_FINITE || !isfinite(now->indicator)) {
        fail(search, "the energy is not finite");
        return;
    }
    /* Its energy is still that of its coefficients, so a stepper can tell it from a good step. */
    if (now->verdict.outcome == FK_BROKE_DOWN && !search->settings.step) {
        fail(search, "the linear solve broke down: its matrix is singular to rounding");
        return;
    }

    if (!search->has_best || (search->feasible && fk_is_better(now, &search->best))) {
        fk_copy_iterate(&search->best, now, shape);
        search->has_best = true;
    }

    take_step(search);
}
