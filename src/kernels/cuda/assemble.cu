/* Assembly, specialised for each common degree, and the delivery of tables that precedes it. */
#include "kernels/cuda/assembly.h"

FK_KERNEL deliver(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    if (!share.job) {
        return;
    }

    for (int which = 0; which < 2; which++) {
        fk_delivery delivery = share.job->deliveries[which];
        for (size_t i = (size_t)share.units.rank; i < delivery.count; i += share.units.size) {
            delivery.target[i] = delivery.source[i];
        }
    }
    fk_clear(share.units, share.job->plan.work, share.job->fresh_work);
}

/* These two have a thread for each knot. */
FK_KERNEL take_knots(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    if (share.job) {
        fk_take_knots(share.units, &share.job->plan, FK_NONE);
    }
}

FK_KERNEL prepare_knots(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    if (share.job) {
        fk_prepare_knots(share.units, &share.job->plan, FK_NONE);
    }
}

const void *fk_knot_kernel(fk_knot_kernel_name name) {
    const void *const kernels[] = {(const void *)deliver, (const void *)take_knots,
                                   (const void *)prepare_knots};
    return kernels[name];
}

#define KERNELS_OF_DEGREE(p)                                                                       \
    FK_KERNEL cells_##p(fk_launch launch) { fk_cells_stage(launch, p); }                           \
    FK_KERNEL loads_##p(fk_launch launch) { fk_loads_stage(launch, p); }                           \
    FK_KERNEL blocks_##p(fk_launch launch) { fk_blocks_stage(launch, p); }
#define STAGES_OF_DEGREE(p)                                                                        \
    { (const void *)cells_##p, (const void *)loads_##p, (const void *)blocks_##p }

KERNELS_OF_DEGREE(0)
KERNELS_OF_DEGREE(1)
KERNELS_OF_DEGREE(2)
KERNELS_OF_DEGREE(3)
KERNELS_OF_DEGREE(4)
KERNELS_OF_DEGREE(5)

const void *fk_assembly_kernel(fk_assembly_stage stage, int degree) {
    const void *const kernels[FK_SPECIAL_DEGREES][FK_ASSEMBLY_STAGES] = {
        STAGES_OF_DEGREE(0), STAGES_OF_DEGREE(1), STAGES_OF_DEGREE(2),
        STAGES_OF_DEGREE(3), STAGES_OF_DEGREE(4), STAGES_OF_DEGREE(5)};
    return degree < FK_SPECIAL_DEGREES ? kernels[degree][stage] : fk_any_assembly_kernel(stage);
}
