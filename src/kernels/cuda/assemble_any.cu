/* Assembly for high or mixed degrees, with its loops left rolled and its arrays in local memory. */
#define FK_UNROLL
#include "kernels/cuda/primitives.h"

#include "kernels/math/assemble.h"

FK_KERNEL(FK_ASSEMBLY_THREADS) assemble_any(fk_launch launch) {
    fk_assemble(fk_block_team(), &fk_take_job(launch)->plan, FK_NONE);
}

const void *fk_any_assembly_kernel(void) { return (const void *)assemble_any; }
