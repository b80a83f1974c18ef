/* The knot gradient, as the product that line.h derives. */
#ifndef FK_MATH_GRADIENT_H
#define FK_MATH_GRADIENT_H

#include "kernels/math/system.h"

/* `residual` is a(u, v) - l(v) for the patch's test functions with knots on this axis. */
FK_FUNCTION void fk_weigh_residual(fk_team team, const fk_plan *plan, int patch, int axis,
                                   const double *residual) {
    const fk_line *line = fk_line_of(plan, patch, axis);
    const double *coefficients =
        fk_vector_of(plan, FK_COEFFICIENTS) + plan->patches[patch].first_dof;
    const double *diagonal = fk_vector_of(plan, FK_DIAGONAL) + plan->patches[patch].first_dof;
    int p = line->degree;
    int n = line->rows[FK_BASIS_ROWS];
    int knots = line->rows[FK_KNOT_ROWS];
    int inner = 1;
    for (int later = axis + 1; later < plan->dimension; later++) {
        inner *= fk_extent(plan, patch, later);
    }
    int outer = plan->patches[patch].dofs / (n * inner);
    FK_EACH(team, j, knots) {
        fk_taps taps = fk_taps_of(plan, line, j, p);
        int low = fk_max(j - p, 0);
        int high = fk_min(j, n);
        int pivot = fk_min((int)*taps.pivot, n - 1);
        double gradient = 0;
        double curvature = 0;
        for (int before = 0; before < outer && *taps.jump != 0; before++) {
            for (int after = 0; after < inner; after++) {
                const double *fibre = coefficients + (size_t)before * n * inner + after;
                double previous = low > 0 ? fibre[(size_t)(low - 1) * inner] : 0;
                double amplitude = 0;
                for (int i = low; i <= high; i++) {
                    double current = i < n ? fibre[(size_t)i * inner] : 0;
                    amplitude += taps.slopes[i - j + p] * (current - previous);
                    previous = current;
                }
                gradient += amplitude * residual[((size_t)before * knots + j) * inner + after];
                curvature +=
                    amplitude * amplitude * diagonal[((size_t)before * n + pivot) * inner + after];
            }
        }
        plan->gradient[line->first_knot + j] = gradient;
        plan->curvature[line->first_knot + j] = curvature;
    }
}

FK_FUNCTION void fk_knot_gradient(fk_team team, const fk_plan *plan) {
    fk_crew crew = fk_crew_of(team, plan);
    double *residual = crew.scratch + (FK_SCRATCH_BUFFERS - 1) * plan->scratch_size;
    for (int patch = crew.first_patch; patch < plan->patch_count; patch += crew.patch_step) {
        for (int axis = 0; axis < plan->dimension; axis++) {
            const fk_line *line = fk_line_of(plan, patch, axis);
            fk_clear(crew.team, residual,
                     (size_t)(plan->patches[patch].dofs / line->rows[FK_BASIS_ROWS]) *
                         line->rows[FK_KNOT_ROWS]);
            fk_sync(crew.team);
            fk_add_operator(&crew, plan, patch, axis, fk_vector_of(plan, FK_COEFFICIENTS),
                            residual);
            fk_add_loads(&crew, plan, patch, axis, -1.0, residual);
            fk_weigh_residual(crew.team, plan, patch, axis, residual);
            fk_sync(crew.team);
        }
    }
}

#endif
