/* Lets a C compiler build the .cu files: each CUDA thread is a real thread, __syncthreads a real
 * barrier, and shared memory a static variable, since one block runs at a time. */
#ifndef STANDIN_DEVICE_SIDE_H
#define STANDIN_DEVICE_SIDE_H

typedef struct {
    unsigned x;
} standin_index;

extern _Thread_local standin_index threadIdx, blockIdx, blockDim;
void standin_barrier(void);

// NOLINTBEGIN(bugprone-reserved-identifier)
#define __global__
#define __shared__ static
#define __launch_bounds__(threads, blocks)
#define __syncthreads standin_barrier
// NOLINTEND(bugprone-reserved-identifier)

#endif
