/* Calls, dynamic shared memory and generic pointers, around the samples. */
#include "samples.h"

static __device__ __noinline__ int64_t after_barrier(const int64_t *place) {
    __syncthreads();
    return *place;
}

/* The inputs come first in `memory`, and a row of results for each sample follows. */
extern "C" __global__ void samples(int64_t *memory) {
    extern __shared__ int64_t copies[];
    int thread = threadIdx.x;
    copies[thread] = memory[thread];

    const int64_t *inputs = thread % 3 ? copies : memory;
    sample_pair pair = {memory[thread], after_barrier(inputs + blockDim.x - 1 - thread)};
    for (int which = 0; which < SAMPLE_COUNT; which++) {
        memory[(1 + which) * blockDim.x + thread] = sample((which + thread) % SAMPLE_COUNT, pair);
    }
}
