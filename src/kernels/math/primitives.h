/* The few operations that each back end supplies in its own primitives.h. */
#ifndef FK_MATH_PRIMITIVES_H
#define FK_MATH_PRIMITIVES_H

#include "kernels/math/layout.h"

/* out[r][i] = sum over k of a(k, r) b[k][i], for r below `rows` and i, k in their ranges. */
typedef struct {
    double *out;
    const double *a;
    const double *b;
    size_t out_stride;
    size_t a_inner_stride; /* from k to k + 1 */
    size_t a_row_stride;
    size_t b_stride;
    int rows;
    int begin, end;             /* of i */
    int inner_begin, inner_end; /* of k */
    const int *first, *last;    /* if set, b[k][i] is zero outside first[i] <= k < last[i] */
    bool add;                   /* `scale` times the sum to out, instead of replacing it */
    double scale;
} fk_product;

/* Makes the team's writes visible to all of it. */
FK_INLINE void fk_sync(fk_team team);
/* The same sum for every member, added in a fixed order. It synchronises. */
FK_INLINE double fk_team_sum(fk_team team, double value);
/* It does not synchronise. */
FK_INLINE void fk_multiply(fk_team team, const fk_product *product);

FK_FUNCTION void fk_clear(fk_team team, double *values, size_t count) {
    for (size_t i = (size_t)FK_RANK(team); i < count; i += (size_t)FK_SIZE(team)) {
        values[i] = 0;
    }
}

/* A product of whole matrices; a is stored [k][r], or [r][k] if `a_by_rows` is set. */
// NOLINTNEXTLINE(readability-non-const-parameter): the product writes to it
FK_INLINE fk_product fk_dense_product(double *out, const double *a, bool a_by_rows, const double *b,
                                      int rows, int inner, int columns) {
    fk_product product = {.out = out,
                          .a = a,
                          .b = b,
                          .out_stride = (size_t)columns,
                          .a_inner_stride = a_by_rows ? 1 : (size_t)rows,
                          .a_row_stride = a_by_rows ? (size_t)inner : 1,
                          .b_stride = (size_t)columns,
                          .rows = rows,
                          .end = columns,
                          .inner_end = inner};
    return product;
}

#endif
