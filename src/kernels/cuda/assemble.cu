/* Assembly, specialised for each common degree, and the delivery of tables that precedes it. */
#include "kernels/cuda/primitives.h"

#include "kernels/math/assemble.h"

FK_KERNEL(FK_BLOCK_THREADS) deliver(fk_launch launch) {
    const fk_device_job *job = fk_take_job(launch);
    for (int which = 0; which < 2; which++) {
        fk_delivery delivery = job->deliveries[which];
        for (size_t i = threadIdx.x; i < delivery.count; i += blockDim.x) {
            delivery.target[i] = delivery.source[i];
        }
    }
    fk_clear(fk_block_team(), job->plan.work, job->fresh_work);
}

const void *fk_delivery_kernel(void) { return (const void *)deliver; }

#define SPECIALISE(name, degree)                                                                   \
    FK_KERNEL(FK_ASSEMBLY_THREADS) name(fk_launch launch) {                                        \
        fk_assemble(fk_block_team(), &fk_take_job(launch)->plan, degree);                          \
    }

SPECIALISE(assemble_0, 0)
SPECIALISE(assemble_1, 1)
SPECIALISE(assemble_2, 2)
SPECIALISE(assemble_3, 3)
SPECIALISE(assemble_4, 4)
SPECIALISE(assemble_5, 5)

const void *fk_assembly_kernel(int degree) {
    const void *const kernels[FK_SPECIAL_DEGREES] = {
        (const void *)assemble_0, (const void *)assemble_1, (const void *)assemble_2,
        (const void *)assemble_3, (const void *)assemble_4, (const void *)assemble_5};
    return degree < FK_SPECIAL_DEGREES ? kernels[degree] : fk_any_assembly_kernel();
}
