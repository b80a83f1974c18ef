/* The CPU's side of math/primitives.h. */
#ifndef FK_CPU_PRIMITIVES_H
#define FK_CPU_PRIMITIVES_H

#include "kernels/cpu/kernels.h"
#include "kernels/cpu/lanes.h"
#include "kernels/math/primitives.h"

FK_INLINE void fk_sync(fk_team team) { (void)team; }

FK_INLINE double fk_team_sum(fk_team team, double value) {
    (void)team;
    return value;
}

/* As many accumulators as leave registers for the operands. */
enum { FK_TILE_VECTORS = 12 };

/* Some rows and `columns` columns of a product, over `depth` values of k. The pointers are to the
 * first entries that it uses. */
typedef void fk_tile(const fk_product *product, const double *a, const double *b, double *out,
                     int depth, int columns);

/* A narrow tile is one vector wide, and so follows a band most closely. It has twice the rows if
 * their entries of `a` lie side by side, since otherwise each needs a register. A wide one has two
 * vectors, and loads least for each multiply-add. */
typedef enum { FK_TALL_TILE, FK_NARROW_TILE, FK_WIDE_TILE, FK_TILE_SHAPES } fk_tile_shape;

/* [shape][rows - 1] */
extern fk_tile *const FK_FOR_ISA(fk_tiles)[FK_TILE_SHAPES][FK_TILE_VECTORS];

/* Rows for the next tile, such that the last is not left with very few. */
FK_INLINE int fk_tile_rows(int left, int most) {
    return left <= most ? left : left < 2 * most ? (left + 1) / 2 : most;
}

/* All rows of some columns from i on. */
FK_INLINE void fk_multiply_columns(const fk_product *product, fk_tile_shape shape, int i,
                                   int columns) {
    int first = product->first ? product->first[i] : product->inner_begin;
    int last = product->first ? product->last[i + columns - 1] : product->inner_end;
    const double *a = product->a + first * product->a_inner_stride;
    const double *b = product->b + first * product->b_stride + i;
    double *out = product->out + i;

    int most = shape == FK_TALL_TILE ? FK_TILE_VECTORS : FK_TILE_VECTORS / 2;
    for (int left = product->rows; left > 0;) {
        int rows = fk_tile_rows(left, most);
        FK_FOR_ISA(fk_tiles)[shape][rows - 1](product, a, b, out, last - first, columns);
        a += rows * product->a_row_stride;
        out += rows * product->out_stride;
        left -= rows;
    }
}

FK_INLINE void fk_multiply(fk_team team, const fk_product *product) {
    (void)team;
    int i = product->begin;
    int end = product->end;
    for (; !product->first && end - i > FK_LANES; i += 2 * FK_LANES) {
        fk_multiply_columns(product, FK_WIDE_TILE, i, fk_min(2 * FK_LANES, end - i));
    }

    fk_tile_shape shape = product->a_row_stride == 1 ? FK_TALL_TILE : FK_NARROW_TILE;
    for (; i < end; i += FK_LANES) {
        fk_multiply_columns(product, shape, i, fk_min(FK_LANES, end - i));
    }
}

#endif
