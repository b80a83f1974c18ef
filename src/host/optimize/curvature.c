/* The amplitudes are those of kernels/math/line.h. */
#include "host/optimize/curvature.h"

#include <string.h>

/* The integrals of a cubic B-spline's square, and of its slope's, on cells of width 1. */
static const double MASS = 0.48;
static const double STIFFNESS = 0.67;

/* Of each B-spline along an axis. */
typedef struct {
    int size;
    double *widths; /* of its cells within the box, in the mean */
    int *blocks;    /* where its middle lies */
} axis_view;

static fk_status view_axis(fk_pool *pool, const fk_materials *materials, const fk_spline *spline,
                           int patch, int axis, axis_view *view) {
    bool is_used = axis < spline->shape.dimension;
    const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, is_used ? axis : 0);
    view->size = is_used ? fk_vector_size(vector) : 1;
    view->widths = FK_NEW(pool, double, view->size);
    view->blocks = FK_NEW(pool, int, view->size);
    FK_TRY(fk_pool_status(pool));

    const double *t = spline->knots + vector->first;
    fk_list cuts = materials->cuts[axis];
    view->widths[0] = 1 / MASS;
    for (int i = 0; is_used && i < view->size; i++) {
        double low = fk_greater(t[i], -1);
        double high = fk_lesser(t[i + vector->degree + 1], 1);
        view->widths[i] = fk_greater(high - low, FK_SAME_POINT) / (vector->degree + 1);
        view->blocks[i] = fk_count_below(cuts.values + 1, cuts.count - 2, 0.5 * (low + high), true);
    }
    return FK_OK;
}

static void fill_diagonal(const fk_materials *materials, const axis_view *axes, size_t dofs,
                          double *diagonal) {
    for (size_t dof = 0; dof < dofs; dof++) {
        int blocks[FK_AXES];
        double widths[FK_AXES];
        size_t rest = dof;
        for (int axis = FK_AXES - 1; axis >= 0; axis--) {
            blocks[axis] = axes[axis].blocks[rest % axes[axis].size];
            widths[axis] = axes[axis].widths[rest % axes[axis].size];
            rest /= axes[axis].size;
        }

        const fk_material *material = fk_block_at(materials, blocks);
        double density = material->mass;
        double mass = 1;
        for (int axis = 0; axis < FK_AXES; axis++) {
            density += material->stiffness[axis] * STIFFNESS / (MASS * widths[axis] * widths[axis]);
            mass *= MASS * widths[axis];
        }
        diagonal[dof] = mass * density;
    }
}

/* The weights of the differences c_i - c_(i-1), for i from `first` on. */
typedef struct {
    int first;
    int count;
    int pivot;
    double weights[FK_MAX_DEGREE + 1];
} knot_taps;

static knot_taps find_taps(const double *t, int size, int p, int j) {
    knot_taps taps = {.first = fk_max(j - p, 0), .weights = {1}};
    taps.count = fk_min(j, size) - taps.first + 1;
    taps.pivot = taps.first;
    double largest = t[taps.first + p] - t[taps.first];
    for (int n = 1; n < taps.count; n++) {
        int i = taps.first + n;
        taps.weights[n] = taps.weights[n - 1] * (t[i - 1] - t[j]) / (t[i + p] - t[j]);
        double residual = fabs(taps.weights[n]) * (t[i + p] - t[i]);
        taps.pivot = residual > largest ? i : taps.pivot;
        largest = fk_greater(largest, residual);
    }

    for (int n = 0; n < taps.count; n++) {
        taps.weights[n] /= largest;
    }
    taps.pivot = fk_min(taps.pivot, size - 1);
    return taps;
}

static double sum_over_fibres(const knot_taps *taps, const double *coefficients,
                              const double *diagonal, size_t dofs, int size, size_t step) {
    double sum = 0;
    for (size_t fibre = 0; fibre < dofs / size; fibre++) {
        size_t start = fibre / step * size * step + fibre % step;
        double previous = taps->first > 0 ? coefficients[start + (taps->first - 1) * step] : 0;
        double amplitude = 0;
        for (int i = taps->first; i < taps->first + taps->count; i++) {
            double current = i < size ? coefficients[start + i * step] : 0;
            amplitude += taps->weights[i - taps->first] * (current - previous);
            previous = current;
        }
        sum += amplitude * amplitude * diagonal[start + taps->pivot * step];
    }
    return sum;
}

static fk_status estimate_patch(fk_pool *scratch, const fk_materials *materials,
                                const fk_spline *spline, int patch, const double *coefficients,
                                double *curvature) {
    axis_view axes[FK_AXES];
    for (int axis = 0; axis < FK_AXES; axis++) {
        FK_TRY(view_axis(scratch, materials, spline, patch, axis, &axes[axis]));
    }
    size_t dofs = (size_t)fk_patch_dofs(&spline->shape, patch);
    double *diagonal = FK_NEW(scratch, double, dofs);
    FK_TRY(fk_pool_status(scratch));
    fill_diagonal(materials, axes, dofs, diagonal);

    size_t step = 1;
    for (int axis = spline->shape.dimension - 1; axis >= 0; axis--) {
        const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
        const double *t = spline->knots + vector->first;
        int p = vector->degree;
        int size = fk_vector_size(vector);
        for (int j = 0; j < vector->count; j++) {
            bool is_inert = (j <= p && t[p] <= -1) || (j >= size && t[size] >= 1);
            if (!is_inert && !spline->shape.fixed[vector->first + j]) {
                knot_taps taps = find_taps(t, size, p, j);
                curvature[vector->first + j] =
                    sum_over_fibres(&taps, coefficients, diagonal, dofs, size, step);
            }
        }
        step *= (size_t)size;
    }
    return FK_OK;
}

fk_status fk_estimate_curvature(const fk_materials *materials, const fk_spline *spline,
                                double *curvature) {
    memset(curvature, 0, (size_t)spline->shape.knot_count * sizeof(double));
    const double *coefficients = spline->coefficients;
    for (int patch = 0; patch < spline->shape.patch_count; patch++) {
        fk_pool scratch = {0};
        fk_status status =
            estimate_patch(&scratch, materials, spline, patch, coefficients, curvature);
        fk_pool_free(&scratch);
        FK_TRY(status);
        coefficients += fk_patch_dofs(&spline->shape, patch);
    }
    return FK_OK;
}
