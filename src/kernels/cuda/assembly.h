/* The stages of assembly that are compiled for each degree. Each has a thread for each of its
 * items: a knot and a column of the loads, or a column of a link. */
#ifndef FK_CUDA_ASSEMBLY_H
#define FK_CUDA_ASSEMBLY_H

#include "kernels/cuda/primitives.h"

#include "kernels/math/assemble.h"

FK_INLINE void fk_cells_stage(fk_launch launch, int degree) {
    fk_share share = fk_thread_share(launch);
    if (share.job) {
        fk_prepare_cells(share.units, &share.job->plan, degree);
    }
}

FK_INLINE void fk_loads_stage(fk_launch launch, int degree) {
    fk_share share = fk_thread_share(launch);
    if (share.job) {
        fk_assemble_loads(share.units, &share.job->plan, degree);
    }
}

/* Most links of neighbours have only a few columns. So the first few of all links come first, and
 * fill their warps. */
FK_INLINE void fk_blocks_stage(fk_launch launch, int degree) {
    fk_share share = fk_thread_share(launch);
    if (!share.job) {
        return;
    }

    const fk_plan *plan = &share.job->plan;
    int links = plan->pair_count * plan->dimension;
    int together = plan->scalar ? 1 : FK_COLUMNS_TOGETHER;
    int group = share.units.rank / together;
    int column = group / links * together + share.units.rank % together;
    fk_assemble_column(plan, share.job->link_order[group % links], column, degree);
}

#endif
