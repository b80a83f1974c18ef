/* How the host cuts a space into tiles. It depends on the space alone. */
#ifndef FK_CUDA_TILING_H
#define FK_CUDA_TILING_H

#include "kernels/cuda/kernels.h"

typedef struct {
    fk_tiling tiling; /* its pointers are NULL */
    fk_tile *tiles;   /* [tiling.count] */
    int *first_tiles; /* [patch + 1] */
    int widest_line;  /* in B-splines */
    bool by_warps;    /* else a tile gets FK_BLOCK_THREADS */
    size_t shared;    /* doubles of shared memory that a block needs */
    size_t spill;     /* doubles of the crews' scratch in global memory, or 0 */
} fk_tiler;

/* False if memory is short; free the tiler either way. */
bool fk_tiler_create(fk_tiler *tiler, const fk_plan *plan);
void fk_tiler_free(fk_tiler *tiler);

/* Fills order[pair_count * dimension] with the links, so that those of like work at these knots
 * come together, and share warps. No result depends on it. */
void fk_order_links(const fk_plan *plan, const double *knots, int *order);

/* Whether an evaluation, with its strategy, gets one thread in place of tiles. */
bool fk_is_solved_alone(const fk_plan *plan);

#endif
