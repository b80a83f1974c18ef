#include "host/results/solution.h"

#include <stdlib.h>
#include <string.h>

/* A point may miss the domain by rounding: by this share of the axis's length. */
static const double DOMAIN_SLACK = 1e-12;

static bool knots_ascend(const double *knots, int count) {
    for (int k = 0; k < count; k++) {
        if (!isfinite(knots[k]) || (k > 0 && knots[k] < knots[k - 1])) {
            return false;
        }
    }
    return true;
}

fk_status fk_complete_solution(fk_solution *solution) {
    const fk_spline *spline = &solution->spline;
    for (int patch = 0; patch < spline->shape.patch_count; patch++) {
        for (int axis = 0; axis < spline->shape.dimension; axis++) {
            if (!(solution->box[axis].low < solution->box[axis].high)) {
                return FK_REFUSE("the interval of %c is empty", fk_axis_name(axis));
            }

            const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
            if (!knots_ascend(spline->knots + vector->first, vector->count)) {
                return FK_REFUSE("the knots of patch %d along %c do not ascend", patch + 1,
                                 fk_axis_name(axis));
            }
        }
    }
    return fk_grow_patch_tree(&solution->pool, spline, &solution->tree);
}

fk_status fk_yield_solution(fk_status status, fk_solution *solution, fk_solution **result) {
    if (status != FK_OK) {
        fk_solution_destroy(solution);
        *result = NULL;
        return status;
    }
    *result = solution;
    return FK_OK;
}

void fk_solution_destroy(fk_solution *solution) {
    if (solution) {
        fk_pool_free(&solution->pool);
        free(solution);
    }
}

int fk_solution_dimension(const fk_solution *solution) { return solution->spline.shape.dimension; }

const char *fk_solution_outdated(const fk_solution *solution) { return solution->outdated; }

int fk_solution_unfinished(const fk_solution *solution) { return solution->unfinished; }

fk_status fk_solution_at(const fk_solution *solution, const double *point,
                         double result[1 + FK_AXES]) {
    double inside[FK_AXES] = {0};
    for (int axis = 0; axis < fk_solution_dimension(solution); axis++) {
        fk_interval box = solution->box[axis];
        inside[axis] = fk_clamp(point[axis], box.low, box.high);
        if (!(fabs(point[axis] - inside[axis]) <= DOMAIN_SLACK * (box.high - box.low))) {
            return FK_REFUSE("%c = %.17g is outside the domain [%g, %g]", fk_axis_name(axis),
                             point[axis], box.low, box.high);
        }
    }

    fk_patch_tree_at(&solution->tree, solution->box, inside, result);
    return FK_OK;
}

fk_status fk_solution_evaluate(const fk_solution *solution, size_t count, const double *points,
                               double *values, double *gradients) {
    size_t dimension = (size_t)fk_solution_dimension(solution);
    for (size_t i = 0; i < count; i++) {
        double result[1 + FK_AXES];
        FK_TRY(fk_solution_at(solution, points + i * dimension, result));

        values[i] = result[0];
        if (gradients) {
            memcpy(gradients + i * dimension, result + 1, dimension * sizeof(double));
        }
    }
    return FK_OK;
}
