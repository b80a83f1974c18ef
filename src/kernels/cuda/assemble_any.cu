/* Assembly for high or mixed degrees, with its loops left rolled and its arrays in local memory. */
#define FK_UNROLL
#include "kernels/cuda/assembly.h"

FK_KERNEL cells_any(fk_launch launch) { fk_cells_stage(launch, FK_NONE); }
FK_KERNEL loads_any(fk_launch launch) { fk_loads_stage(launch, FK_NONE); }
FK_LARGE_KERNEL blocks_any(fk_launch launch) { fk_blocks_stage(launch, FK_NONE); }

const void *fk_any_assembly_kernel(fk_assembly_stage stage) {
    const void *const kernels[] = {(const void *)cells_any, (const void *)loads_any,
                                   (const void *)blocks_any};
    return kernels[stage];
}
