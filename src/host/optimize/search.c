#include "host/optimize/search.h"

#include <stdlib.h>
#include <string.h>

/* A solve may leave this share of a step's first-order change in energy unclaimed. */
static const double SLACK_SHARE = 1e-3;

/* The paper's schedule for plain CG. */
enum { FULL_SOLVE_PERIOD = 25, CAPPED_ITERATIONS = 100, FULL_ITERATIONS = 100000 };

fk_iterate fk_allocate_iterate(fk_pool *pool, int count) {
    return (fk_iterate){.knots = FK_NEW(pool, double, count),
                        .gradient = FK_NEW(pool, double, count),
                        .curvature = FK_NEW(pool, double, count)};
}

fk_status fk_search_create(const fk_space *space, fk_projection projection, fk_search **result) {
    fk_search *search = *result = calloc(1, sizeof *search);
    if (!search) {
        return fk_out_of_memory();
    }
    int count = space->shape.knot_count;
    search->space = space;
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
        fk_pool_free(&search->pool);
        free(search);
    }
}

static size_t knot_bytes(const fk_space *space) {
    return (size_t)space->shape.knot_count * sizeof(double);
}

void fk_copy_iterate(fk_iterate *to, const fk_iterate *from, const fk_space *space) {
    memmove(to->knots, from->knots, knot_bytes(space));
    memmove(to->gradient, from->gradient, knot_bytes(space));
    memmove(to->curvature, from->curvature, knot_bytes(space));
    to->verdict = from->verdict;
    to->indicator = from->indicator;
}

/* Huge cancelling coefficients make a large noise, but a large indicator too, and so lose. */
bool fk_is_better(const fk_iterate *a, const fk_iterate *b) {
    double difference = a->verdict.energy - b->verdict.energy;
    if (fabs(difference) > a->verdict.noise + b->verdict.noise) {
        return difference < 0;
    }
    return a->indicator < b->indicator;
}

static void adopt(fk_search *search, fk_recipe recipe) {
    search->recipe = recipe;
    search->steps = 0;
    search->displacement = INFINITY;
    search->feasible = search->running = true;
    memset(search->memory[0], 0, knot_bytes(search->space));
    memset(search->memory[1], 0, knot_bytes(search->space));
}

void fk_search_start(fk_search *search, const double *knots, fk_recipe recipe) {
    memmove(search->now.knots, knots, knot_bytes(search->space));
    adopt(search, recipe);
    search->evaluation.slack = recipe.step ? search->evaluation.slack : 0;
    search->evaluation.plain_iterations = search->plain_cg ? FULL_ITERATIONS : 0;
    search->has_best = false;
}

static void take_step(fk_search *search) {
    int count = search->space->shape.knot_count;
    double *knots = search->now.knots;
    memcpy(search->previous, knots, knot_bytes(search->space));
    search->running =
        search->recipe.step && search->recipe.step(search) && search->steps < search->recipe.limit;
    if (!search->running) {
        memcpy(knots, search->previous, knot_bytes(search->space));
        return;
    }
    for (int k = 0; k < count; k++) {
        if (!isfinite(knots[k])) {
            search->failure = "a step left the knots infinite; lower the learning rate";
            search->running = false;
            return;
        }
        knots[k] = fk_clamp(knots[k], -1e6, 1e6); /* so that pooling keeps the gaps' digits */
    }
    search->feasible = fk_project(&search->projector, knots);
    double change = 0;
    double square = 0;
    for (int k = 0; k < count; k++) {
        double move = knots[k] - search->previous[k];
        change += fabs(move * search->now.gradient[k]);
        square += move * move;
    }
    search->displacement = sqrt(square);
    search->steps++;
    search->evaluation.slack = SLACK_SHARE * change;
    if (search->plain_cg) {
        search->evaluation.plain_iterations =
            search->steps % FULL_SOLVE_PERIOD == 0 ? FULL_ITERATIONS : CAPPED_ITERATIONS;
    }
}

void fk_search_continue(fk_search *search, bool from_last, fk_recipe recipe) {
    if (from_last && search->feasible) {
        fk_copy_iterate(&search->best, &search->now, search->space);
    } else {
        fk_copy_iterate(&search->now, &search->best, search->space);
    }
    adopt(search, recipe);
    take_step(search);
}

static double indicator_of(const fk_iterate *iterate, const fk_shape *shape) {
    double sum = 0;
    for (int number = 0; number < shape->patch_count * shape->dimension; number++) {
        for (int j = 0; j < shape->vectors[number].count; j++) {
            sum += fk_knot_error(iterate, &shape->vectors[number], j);
        }
    }
    return sum;
}

void fk_search_update(fk_search *search) {
    fk_iterate *now = &search->now;
    now->verdict = search->evaluation.verdict;
    now->indicator = indicator_of(now, &search->space->shape);
    if (now->verdict.outcome == FK_NOT_FINITE || !isfinite(now->indicator)) {
        search->failure = "the energy is not finite";
        search->running = false;
        return;
    }
    if (!search->has_best || (search->feasible && fk_is_better(now, &search->best))) {
        fk_copy_iterate(&search->best, now, search->space);
        search->has_best = true;
    }
    take_step(search);
}
