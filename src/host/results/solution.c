#include "host/results/solution.h"

#include "host/base/guest.h"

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

int fk_solution_in_box(const fk_solution *solution, const double *point,
                       double result[1 + FK_AXES]) {
    int dimension = fk_solution_dimension(solution);
    double clear[FK_AXES] = {0};
    memcpy(clear, point, (size_t)dimension * sizeof(double));
    int hole = fk_step_off_holes(solution->holes, solution->box, dimension, clear);
    fk_patch_tree_at(&solution->tree, solution->box, clear, result);

    /* The step is so short that the tangent takes the value back, up to rounding. */
    for (int axis = 0; axis < dimension; axis++) {
        if (clear[axis] != point[axis]) {
            result[0] += result[1 + axis] * (point[axis] - clear[axis]);
        }
    }
    return hole;
}

static fk_status refuse_in_hole(const fk_solution *solution, const double *point, int hole) {
    int dimension = fk_solution_dimension(solution);
    fk_buffer text = {0};
    for (int axis = 0; axis < dimension; axis++) {
        fk_print(&text, "%s%c = ", axis > 0 ? ", " : "", fk_axis_name(axis));
        fk_append_real(&text, point[axis]);
    }

    fk_print(&text, " is outside the domain, in hole %d: ", hole + 1);
    for (int axis = 0; axis < dimension; axis++) {
        fk_interval side = solution->holes.boxes[hole].along[axis];
        fk_append_text(&text, axis > 0 ? " x [" : "[");
        fk_append_real(&text, side.low);
        fk_append_text(&text, ", ");
        fk_append_real(&text, side.high);
        fk_append_text(&text, "]");
    }

    fk_status status = text.failed ? fk_out_of_memory() : FK_REFUSE("%s", fk_buffer_text(&text));
    fk_buffer_free(&text);
    return status;
}

/* Whether a coordinate is within an axis of the box, up to rounding. `inside` is so exactly. */
static bool move_into(fk_interval box, double x, double *inside) {
    *inside = fk_clamp(x, box.low, box.high);
    return fabs(x - *inside) <= DOMAIN_SLACK * (box.high - box.low);
}

static bool contains(const fk_solution *solution, const double *point) {
    int dimension = fk_solution_dimension(solution);
    double inside[FK_AXES] = {0};
    for (int axis = 0; axis < dimension; axis++) {
        if (!move_into(solution->box[axis], point[axis], &inside[axis])) {
            return false;
        }
    }
    return fk_step_off_holes(solution->holes, solution->box, dimension, inside) == FK_NONE;
}

void fk_solution_contains(const fk_solution *solution, size_t count, const double *points,
                          unsigned char *inside) {
    FK_IN_OWN_STATE;
    size_t dimension = (size_t)fk_solution_dimension(solution);
    for (size_t i = 0; i < count; i++) {
        inside[i] = contains(solution, points + i * dimension);
    }
}

fk_status fk_solution_at(const fk_solution *solution, const double *point,
                         double result[1 + FK_AXES]) {
    double inside[FK_AXES] = {0};
    for (int axis = 0; axis < fk_solution_dimension(solution); axis++) {
        fk_interval box = solution->box[axis];
        if (!move_into(box, point[axis], &inside[axis])) {
            return FK_REFUSE("%c = %.17g is outside the domain [%g, %g]", fk_axis_name(axis),
                             point[axis], box.low, box.high);
        }
    }

    int hole = fk_solution_in_box(solution, inside, result);
    if (hole != FK_NONE) {
        return refuse_in_hole(solution, point, hole);
    }
    return FK_OK;
}

fk_status fk_solution_evaluate(const fk_solution *solution, size_t count, const double *points,
                               double *values, double *gradients) {
    FK_IN_OWN_STATE;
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
