/* The CPU's side of math/primitives.h. */
#ifndef FK_CPU_PRIMITIVES_H
#define FK_CPU_PRIMITIVES_H

#include "kernels/cpu/kernels.h"
#include "kernels/math/primitives.h"

/* As many accumulators as leave registers for the operands. */
enum { FK_TILE_VECTORS = 12 };

FK_INLINE void fk_sync(fk_team team) { (void)team; }

FK_INLINE double fk_team_sum(fk_team team, double value) {
    (void)team;
    return value;
}

/* A tile of the product: `rows` rows from `row` on, and `width` vectors of columns from i on. */
FK_INLINE void fk_multiply_tile(const fk_product *product, int row, int rows, int i, int width,
                                size_t a_row_stride) {
    size_t a_stride = product->a_inner_stride;
    size_t b_stride = product->b_stride;
    size_t out_stride = product->out_stride;
    int columns = fk_min(width * FK_LANES, product->end - i);
    int first = product->first ? product->first[i] : product->inner_begin;
    int last = product->first ? product->last[i + columns - 1] : product->inner_end;
    const double *a = product->a + first * a_stride + row * a_row_stride;
    const double *b = product->b + first * b_stride + i;
    fk_lanes sums[FK_TILE_VECTORS];
    FK_UNROLL
    for (int n = 0; n < rows * width; n++) {
        sums[n] = fk_splat(0);
    }
    for (int k = first; k < last; k++, a += a_stride, b += b_stride) {
        FK_UNROLL
        for (int n = 0; n < rows * width; n++) {
            sums[n] += fk_get(b + n % width * FK_LANES) * a[n / width * a_row_stride];
        }
    }
    double *out = product->out + row * out_stride + i;
    fk_lanes scale = fk_splat(product->scale);
    bool add = product->add;
    if (columns < width * FK_LANES) {
        FK_UNROLL
        for (int n = 0; n < rows * width; n++) {
            double *target = out + n / width * out_stride + n % width * FK_LANES;
            fk_lanes value = add ? fk_get(target) + scale * sums[n] : scale * sums[n];
            fk_put(target, n % width < width - 1
                               ? value
                               : fk_splice(columns - n % width * FK_LANES, value, fk_get(target)));
        }
    } else {
        FK_UNROLL
        for (int n = 0; n < rows * width; n++) {
            double *target = out + n / width * out_stride + n % width * FK_LANES;
            fk_put(target, add ? fk_get(target) + scale * sums[n] : scale * sums[n]);
        }
    }
}

/* Rows for the next tile, such that the last is not left with very few. */
FK_INLINE int fk_tile_rows(int left, int most) {
    return left <= most ? left : left < 2 * most ? (left + 1) / 2 : most;
}

/* The tiles of one shape in the columns from i up to `end`. */
#define FK_TILES(count, width, stride)                                                             \
    case count:                                                                                    \
        for (int column = i; column < end; column += (width)*FK_LANES) {                           \
            fk_multiply_tile(product, row, count, column, width, stride);                          \
        }                                                                                          \
        break

/* Two vectors wide, a tile loads least for each multiply-add. */
FK_FUNCTION void fk_multiply_wide(const fk_product *product, int i, int end) {
    size_t stride = product->a_row_stride;
    for (int row = 0, rows = 0; row < product->rows; row += rows) {
        switch (rows = fk_tile_rows(product->rows - row, FK_TILE_VECTORS / 2)) {
        default:
            FK_TILES(1, 2, stride);
            FK_TILES(2, 2, stride);
            FK_TILES(3, 2, stride);
            FK_TILES(4, 2, stride);
            FK_TILES(5, 2, stride);
            FK_TILES(6, 2, stride);
        }
    }
}

/* One vector wide, it follows a band most closely. Strided rows need a register each. */
FK_FUNCTION void fk_multiply_narrow(const fk_product *product, int i, int end) {
    size_t stride = product->a_row_stride;
    for (int row = 0, rows = 0; row < product->rows; row += rows) {
        switch (rows = fk_tile_rows(product->rows - row,
                                    stride == 1 ? FK_TILE_VECTORS : FK_TILE_VECTORS / 2)) {
        default:
            FK_TILES(1, 1, stride);
            FK_TILES(2, 1, stride);
            FK_TILES(3, 1, stride);
            FK_TILES(4, 1, stride);
            FK_TILES(5, 1, stride);
            FK_TILES(6, 1, stride);
            FK_TILES(7, 1, 1);
            FK_TILES(8, 1, 1);
            FK_TILES(9, 1, 1);
            FK_TILES(10, 1, 1);
            FK_TILES(11, 1, 1);
            FK_TILES(12, 1, 1);
        }
    }
}

FK_FUNCTION void fk_multiply(fk_team team, const fk_product *product) {
    (void)team;
    int vectors = (product->end - product->begin + FK_LANES - 1) / FK_LANES;
    int split = product->first ? product->begin : product->begin + vectors / 2 * 2 * FK_LANES;
    if (split > product->begin) {
        fk_multiply_wide(product, product->begin, split);
    }
    if (split < product->end) {
        fk_multiply_narrow(product, split, product->end);
    }
}

#endif
