/* Spaces whose every patch is one function. A contraction there is a plain product, and one thread
 * takes it for one test function: the patch's own, or with `knot_axis` set, that of its knot j. */
#ifndef FK_CUDA_SCALAR_H
#define FK_CUDA_SCALAR_H

#include "kernels/cuda/primitives.h"

/* A test function's integrals against the columns of one table; on a missing axis, the number 1. */
typedef struct {
    const double *values;
    int stride;
    int count;
} fk_load_row;

FK_INLINE fk_load_row fk_load_row_of(const fk_plan *plan, int load, int patch, int axis,
                                     int knot_axis, int j) {
    fk_load_row row = {.values = NULL, .stride = 0, .count = 1};
    if (axis < plan->dimension) {
        const fk_line *line = fk_line_of(plan, patch, axis);
        row.stride = 1 + line->rows[FK_KNOT_ROWS];
        fk_line_load along = fk_line_load_of(plan, line, load);
        row.count = along.columns;
        row.values = along.values + (axis == knot_axis ? 1 + j : 0);
    }
    return row;
}

FK_INLINE double fk_load_row_at(fk_load_row row, int column) {
    return row.values ? row.values[(size_t)column * row.stride] : 1;
}

/* l(v) */
FK_FUNCTION double fk_scalar_load(const fk_plan *plan, int patch, int knot_axis, int j) {
    double sum = 0;
    for (int load = 0; load < fk_count_loads(plan, patch); load++) {
        const double *core = fk_core_of(plan, patch, load);
        fk_load_row x = fk_load_row_of(plan, load, patch, 0, knot_axis, j);
        fk_load_row y = fk_load_row_of(plan, load, patch, 1, knot_axis, j);
        fk_load_row z = fk_load_row_of(plan, load, patch, 2, knot_axis, j);

        for (int a = 0; a < x.count; a++) {
            for (int b = 0; b < y.count; b++) {
                double both = fk_load_row_at(x, a) * fk_load_row_at(y, b);
                FK_KEEP_ROLLED
                for (int c = 0; c < z.count; c++) {
                    sum += *core++ * both * fk_load_row_at(z, c);
                }
            }
        }
    }
    return sum;
}

#endif
