/* The CPU's side of math/primitives.h. */
#ifndef FK_CPU_PRIMITIVES_H
#define FK_CPU_PRIMITIVES_H

#include "kernels/cpu/kernels.h"
#include "kernels/math/primitives.h"

/* As many accumulators as leave registers for the operands. */
enum { FK_TILE_ROWS = 12, FK_STRIDED_TILE_ROWS = 8 };

FK_INLINE void fk_sync(fk_team team) { (void)team; }

FK_INLINE double fk_team_sum(fk_team team, double value) {
    (void)team;
    return value;
}

FK_FUNCTION void fk_factor_solve(fk_team team, const fk_plan *plan, const void *factor,
                                 const double *in, double *out) {
    (void)team;
    FK_FOR_ISA(fk_solve_envelope)(plan, factor, in, out);
}

/* `rows` rows of the product from `row` on, one vector of columns at a time. */
FK_INLINE void fk_multiply_rows(const fk_product *product, int row, int rows, size_t a_row_stride) {
    size_t a_stride = product->a_inner_stride;
    size_t b_stride = product->b_stride;
    size_t out_stride = product->out_stride;
    for (int i = product->begin; i < product->end; i += FK_LANES) {
        int lanes = fk_min(FK_LANES, product->end - i);
        int first = product->first ? product->first[i] : product->inner_begin;
        int last = product->first ? product->last[i + lanes - 1] : product->inner_end;
        const double *a = product->a + first * a_stride + row * a_row_stride;
        const double *b = product->b + first * b_stride + i;
        fk_lanes sums[FK_TILE_ROWS];
        FK_UNROLL
        for (int r = 0; r < rows; r++) {
            sums[r] = fk_splat(0);
        }
        for (int k = first; k < last; k++, a += a_stride, b += b_stride) {
            fk_lanes column = fk_get(b);
            FK_UNROLL
            for (int r = 0; r < rows; r++) {
                sums[r] += column * a[r * a_row_stride];
            }
        }
        double *out = product->out + row * out_stride + i;
        fk_lanes scale = fk_splat(product->scale);
        bool add = product->add;
        if (lanes < FK_LANES) {
            FK_UNROLL
            for (int r = 0; r < rows; r++, out += out_stride) {
                fk_lanes old = fk_get(out);
                fk_put(out, fk_splice(lanes, add ? old + scale * sums[r] : scale * sums[r], old));
            }
        } else {
            FK_UNROLL
            for (int r = 0; r < rows; r++, out += out_stride) {
                fk_put(out, add ? fk_get(out) + scale * sums[r] : scale * sums[r]);
            }
        }
    }
}

#define FK_TILE(count, stride)                                                                     \
    case count:                                                                                    \
        fk_multiply_rows(product, row, count, stride);                                             \
        break

FK_FUNCTION void fk_multiply(fk_team team, const fk_product *product) {
    (void)team;
    size_t stride = product->a_row_stride;
    int most = stride == 1 ? FK_TILE_ROWS : FK_STRIDED_TILE_ROWS;
    for (int row = 0, rows = 0; row < product->rows; row += rows) {
        int left = product->rows - row;
        rows = left > 2 * most ? most : left;
        rows = rows > most ? (rows + 1) / 2 : rows;
        if (stride == 1) {
            switch (rows) {
                FK_TILE(1, 1);
                FK_TILE(2, 1);
                FK_TILE(3, 1);
                FK_TILE(4, 1);
                FK_TILE(5, 1);
                FK_TILE(6, 1);
                FK_TILE(7, 1);
                FK_TILE(8, 1);
                FK_TILE(9, 1);
                FK_TILE(10, 1);
                FK_TILE(11, 1);
            default:
                fk_multiply_rows(product, row, FK_TILE_ROWS, 1);
            }
        } else {
            switch (rows) {
                FK_TILE(1, stride);
                FK_TILE(2, stride);
                FK_TILE(3, stride);
                FK_TILE(4, stride);
                FK_TILE(5, stride);
                FK_TILE(6, stride);
                FK_TILE(7, stride);
            default:
                fk_multiply_rows(product, row, FK_STRIDED_TILE_ROWS, stride);
            }
        }
    }
}

#endif
