/* Lets a C compiler build the .cu files: each CUDA thread is a real thread, __syncthreads a real
 * barrier, and shared memory a static variable, since one block runs at a time. */
#ifndef STANDIN_DEVICE_SIDE_H
#define STANDIN_DEVICE_SIDE_H

typedef struct {
    unsigned x;
} standin_index;

extern _Thread_local standin_index threadIdx, blockIdx, blockDim;
void standin_barrier(void);

/* Exactly the bytes that the launch asked for, filled with NaNs. Declare it inside a function. */
extern _Thread_local void *standin_dynamic_shared;
// NOLINTNEXTLINE(bugprone-macro-parentheses): `name` is being declared
#define FK_DYNAMIC_SHARED(type, name) type *const name = (type *)standin_dynamic_shared

// NOLINTBEGIN(bugprone-reserved-identifier)
#define __global__
#define __shared__ static
#define __launch_bounds__(...)
#define __syncthreads standin_barrier
// NOLINTEND(bugprone-reserved-identifier)

#endif
