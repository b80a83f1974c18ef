/* What the kernels share that give each tile a block. */
#ifndef FK_CUDA_TILE_H
#define FK_CUDA_TILE_H

#include "kernels/cuda/primitives.h"

#include "kernels/math/iteration.h"

/* A block at its tile. */
typedef struct {
    const fk_device_job *job;
    const fk_plan *plan;
    const fk_tiling *tiling;
    const fk_tile *tile;
    int index;
    fk_span span;
    fk_team team;
    double *shared;
} fk_tile_work;

FK_INLINE fk_tile_work fk_take_tile(fk_launch launch) {
    FK_DYNAMIC_SHARED(double, shared);
    fk_share share = fk_block_share(launch);
    const fk_tile *tile = &share.job->tiling.tiles[share.units.rank];
    fk_tile_work work = {.job = share.job,
                         .plan = &share.job->plan,
                         .tiling = &share.job->tiling,
                         .tile = tile,
                         .index = share.units.rank,
                         .span = {.first = tile->first_dof, .count = tile->dof_count},
                         .team = fk_block_team(),
                         .shared = shared};
    return work;
}

/* A scalar space's tiles have no contractions, and so no use for one. */
FK_INLINE fk_crew fk_crew_of(const fk_tile_work *work) {
    const fk_tiling *tiling = work->tiling;
    size_t place = (size_t)work->index * FK_SCRATCH_BUFFERS * tiling->buffer_size;
    fk_crew crew = {.team = work->team,
                    .scratch = tiling->spill ? tiling->spill + place : work->shared,
                    .buffer_size = tiling->buffer_size,
                    .first_row = work->tile->first_row,
                    .end_row = work->tile->end_row};
    return crew;
}

FK_INLINE double *fk_sums_of(const fk_tiling *tiling, fk_sum sum) {
    return tiling->sums + (size_t)sum * tiling->count;
}

FK_INLINE void fk_leave_sum(const fk_tile_work *work, fk_sum sum, double value) {
    if (work->team.rank == 0) {
        fk_sums_of(work->tiling, sum)[work->index] = value;
    }
}

/* Of what all tiles left in an earlier launch. Every block gets the same bits. */
FK_INLINE double fk_add_up(fk_team team, const fk_tiling *tiling, fk_sum sum) {
    const double *sums = fk_sums_of(tiling, sum);
    int count = tiling->count;
    fk_team adders = count <= FK_PARTIAL_SUMS ? fk_alone() : team;
    double total = 0;
    FK_EACH(adders, tile, count) {
        total += sums[tile];
    }
    return fk_team_sum(adders, total);
}

/* Whether the last step is to be followed by another, which needs a correction. */
FK_INLINE bool fk_needs_correction(const fk_device_job *job) {
    return fk_goes_on(&job->plan, &job->tiling.states[FK_AFTER_STEP].progress);
}

/* For kernels with a thread for each tuple of modes of each patch. False for one to spare. */
FK_INLINE bool fk_find_tuple(fk_share share, int *patch, int *tuple) {
    if (!share.job) {
        return false;
    }
    *patch = share.units.rank / share.job->tiling.widest_slab;
    *tuple = share.units.rank % share.job->tiling.widest_slab;
    return *tuple < share.job->plan.patches[*patch].slab_stride;
}

#endif
