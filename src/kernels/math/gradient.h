/* The knot gradient, as the product that line.h derives. */
#ifndef FK_MATH_GRADIENT_H
#define FK_MATH_GRADIENT_H

#include "kernels/math/system.h"

/* A patch's tensors, seen as [outer][n][inner] around one axis. */
typedef struct {
    const fk_line *line;
    const double *coefficients;
    const double *diagonal;
    int outer;
    int n;
    int inner;
} fk_axis_view;

FK_INLINE fk_axis_view fk_view_along(const fk_plan *plan, int patch, int axis) {
    const fk_patch *own = &plan->patches[patch];
    int n = fk_extent(plan, patch, axis);
    int inner = 1;
    for (int later = axis + 1; later < plan->dimension; later++) {
        inner *= fk_extent(plan, patch, later);
    }

    fk_axis_view view = {.line = fk_line_of(plan, patch, axis),
                         .coefficients = fk_vector_of(plan, FK_COEFFICIENTS) + own->first_dof,
                         .diagonal = fk_vector_of(plan, FK_DIAGONAL) + own->first_dof,
                         .outer = own->dofs / (n * inner),
                         .n = n,
                         .inner = inner};
    return view;
}

/* The weighted sum of differences of coefficients, for knot j on one fibre. */
FK_INLINE double fk_amplitude(const fk_axis_view *view, const fk_taps *taps, int j, int before,
                              int after) {
    int p = view->line->degree;
    size_t step = (size_t)view->inner;
    const double *fibre = view->coefficients + (size_t)before * view->n * step + after;
    int low = fk_max(j - p, 0);

    double previous = low > 0 ? fibre[(low - 1) * step] : 0;
    double amplitude = 0;
    for (int i = low; i <= fk_min(j, view->n); i++) {
        double current = i < view->n ? fibre[i * step] : 0;
        amplitude += taps->slopes[(i - j + p) * taps->step] * (current - previous);
        previous = current;
    }
    return amplitude;
}

/* The diagonal's entry that stands for a knot's test function on that fibre. */
FK_INLINE double fk_pivot_stiffness(const fk_axis_view *view, const fk_taps *taps, int before,
                                    int after) {
    int pivot = fk_min((int)*taps->pivot, view->n - 1);
    return view->diagonal[((size_t)before * view->n + pivot) * view->inner + after];
}

/* The gradient and curvature of a knot that has one fibre, from its test function's residual. */
FK_INLINE void fk_weigh_lone_knot(const fk_plan *plan, int knot, double residual) {
    const fk_line *line = fk_line_of_knot(plan, knot);
    int j = knot - line->first_knot;
    fk_axis_view view = fk_view_along(plan, line->patch, line->axis);
    fk_taps taps = fk_taps_of(plan, line, j, line->degree);
    FK_ASSUME(taps.jump);

    double amplitude = *taps.jump != 0 ? fk_amplitude(&view, &taps, j, 0, 0) : 0;
    plan->gradient[knot] = amplitude * residual;
    plan->curvature[knot] = amplitude * amplitude * fk_pivot_stiffness(&view, &taps, 0, 0);
}

/* Leaves in the crew's result buffer a(u, v) - l(v), for its `count` test functions with knots on
 * an axis. */
FK_FUNCTION void fk_knot_residual(const fk_crew *crew, const fk_plan *plan, int patch, int axis,
                                  size_t count) {
    double *residual = fk_result_buffer(crew);
    fk_clear(crew->team, residual, count);
    fk_sync(crew->team);
    fk_add_operator(crew, plan, patch, axis, fk_vector_of(plan, FK_COEFFICIENTS), residual);
    fk_add_loads(crew, plan, patch, axis, -1.0, residual);
}

/* Fills gradients[j] and curvatures[j] for some knots j of the line, from their rows of the
 * residual. */
FK_FUNCTION void fk_weigh_residual(const fk_plan *plan, const fk_axis_view *view, fk_span knots,
                                   const double *residual, double *gradients, double *curvatures) {
    const fk_line *line = view->line;
    for (int j = knots.first; j < knots.first + knots.count; j++) {
        fk_taps taps = fk_taps_of(plan, line, j, line->degree);
        int fibres = *taps.jump != 0 ? view->outer : 0; /* a knot that stays put has none */
        double gradient = 0;
        double curvature = 0;
        for (int before = 0; before < fibres; before++) {
            const double *row =
                residual + ((size_t)before * knots.count + j - knots.first) * view->inner;
            for (int after = 0; after < view->inner; after++) {
                double amplitude = fk_amplitude(view, &taps, j, before, after);
                gradient += amplitude * row[after];
                curvature += amplitude * amplitude * fk_pivot_stiffness(view, &taps, before, after);
            }
        }
        gradients[j] = gradient;
        curvatures[j] = curvature;
    }
}

#endif
