/* The tiles of a matrix product. Most products are a few tiles of little depth, so each tile is a
 * function with nothing to set up. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"

FK_INLINE void multiply(const fk_product *product, const double *a, const double *b, double *out,
                        int depth, int columns, int rows, int width, size_t a_row_stride) {
    fk_lanes sums[FK_TILE_VECTORS];
    FK_UNROLL
    for (int n = 0; n < rows * width; n++) {
        sums[n] = fk_splat(0);
    }
    for (; depth > 0; depth--, a += product->a_inner_stride, b += product->b_stride) {
        FK_UNROLL
        for (int n = 0; n < rows * width; n++) {
            sums[n] += fk_get(b + n % width * FK_LANES) * a[n / width * a_row_stride];
        }
    }

    /* A vector overhangs into the next row, so a load after its store would have to wait. */
    size_t stride = product->out_stride;
    if (product->add) {
        FK_UNROLL
        for (int n = 0; n < rows * width; n++) {
            sums[n] =
                fk_get(out + n / width * stride + n % width * FK_LANES) + product->scale * sums[n];
        }
    }

    if (!FK_HAS_MASKS && columns == width * FK_LANES) {
        FK_UNROLL
        for (int n = 0; n < rows * width; n++) {
            fk_put(out + n / width * stride + n % width * FK_LANES, sums[n]);
        }
        return;
    }
    FK_UNROLL
    for (int n = 0; n < rows * width; n++) {
        double *target = out + n / width * stride + n % width * FK_LANES;
        if (n % width < width - 1) {
            fk_put(target, sums[n]);
        } else {
            fk_put_some(target, columns - (width - 1) * FK_LANES, sums[n]);
        }
    }
}

#define TILE(name, rows, width, a_row_stride)                                                      \
    static void name##_##rows(const fk_product *product, const double *a, const double *b,         \
                              double *out, int depth, int columns) {                               \
        multiply(product, a, b, out, depth, columns, rows, width, a_row_stride);                   \
    }
#define TALL_TILE(rows) TILE(tall, rows, 1, 1)
#define ALL_TILES(rows)                                                                            \
    TALL_TILE(rows)                                                                                \
    TILE(narrow, rows, 1, product->a_row_stride)                                                   \
    TILE(wide, rows, 2, product->a_row_stride)

ALL_TILES(1)
ALL_TILES(2)
ALL_TILES(3)
ALL_TILES(4)
ALL_TILES(5)
ALL_TILES(6)
TALL_TILE(7)
TALL_TILE(8)
TALL_TILE(9)
TALL_TILE(10)
TALL_TILE(11)
TALL_TILE(12)

fk_tile *const FK_FOR_ISA(fk_tiles)[FK_TILE_SHAPES][FK_TILE_VECTORS] = {
    [FK_TALL_TILE] = {tall_1, tall_2, tall_3, tall_4, tall_5, tall_6, tall_7, tall_8, tall_9,
                      tall_10, tall_11, tall_12},
    [FK_NARROW_TILE] = {narrow_1, narrow_2, narrow_3, narrow_4, narrow_5, narrow_6},
    [FK_WIDE_TILE] = {wide_1, wide_2, wide_3, wide_4, wide_5, wide_6}};
