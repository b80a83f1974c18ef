#include "host/adapt/staircase.h"

#include "host/adapt/sizing/steps.h"
#include "host/optimize/auto.h"
#include "host/optimize/conclusion.h"

static bool is_flat_along(const fk_shape *shape, int axis) {
    for (int patch = 0; patch < shape->patch_count; patch++) {
        if (fk_vector_at(shape, patch, axis)->degree > 0) {
            return false;
        }
    }
    return true;
}

bool fk_is_staircase(const fk_space *space) {
    bool flat = false;
    for (int axis = 0; axis < space->shape.dimension; axis++) {
        flat = flat || is_flat_along(&space->shape, axis);
    }
    return flat && !fk_has_pinned_knots(space);
}

/* The patches' knots along the axis make one mesh, and each knot goes to the step of its rank in
 * it. So patches that abut still do. */
static fk_status move_to_steps(fk_run *run, int axis, double *knots) {
    const fk_shape *shape = &run->space->shape;
    double *mesh = FK_NEW(&run->pool, double, shape->knot_count);
    double *steps = FK_NEW(&run->pool, double, shape->knot_count);
    FK_TRY(fk_pool_status(&run->pool));

    size_t found = 0;
    for (int patch = 0; patch < shape->patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
        for (int k = vector->first; k < vector->first + vector->count; k++) {
            if (fk_is_interior(shape, knots, k)) {
                mesh[found++] = knots[k];
            }
        }
    }
    int count = (int)fk_sort_unique(mesh, found, 0);
    FK_TRY(fk_find_steps(&run->problem->grid, axis, count, run->space->gap[axis], steps));

    for (int patch = 0; patch < shape->patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
        for (int k = vector->first; k < vector->first + vector->count; k++) {
            if (fk_is_interior(shape, knots, k)) {
                knots[k] = steps[fk_count_below(mesh, count, knots[k], false)];
            }
        }
    }
    return FK_OK;
}

static fk_status conclude(fk_run *run) {
    return fk_run_conclude(run, run->searches[0], fk_run_finish);
}

fk_status fk_staircase_begin(fk_run *run) {
    const fk_shape *shape = &run->space->shape;
    if (run->spec.max_steps == 0) {
        return conclude(run);
    }

    double *knots = FK_COPY(&run->pool, double, run->space->start, shape->knot_count);
    FK_TRY(fk_pool_status(&run->pool));
    for (int axis = 0; axis < shape->dimension; axis++) {
        if (is_flat_along(shape, axis)) {
            FK_TRY(move_to_steps(run, axis, knots));
        }
    }

    run->steps++;
    fk_search_evaluate(run->searches[0], knots);
    run->next = fk_has_slopes(shape) ? fk_auto_begin : conclude;
    return FK_OK;
}
