/* The CUDA kernels. Each takes one fk_launch, and gives one thread block to each job in it. */
#ifndef FK_CUDA_KERNELS_H
#define FK_CUDA_KERNELS_H

#include "kernels/plan.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    FK_BLOCK_THREADS = 128,
    FK_ASSEMBLY_THREADS = 64, /* its threads take many registers, and a 1D space has little work */
    FK_SPECIAL_DEGREES = 6,   /* those below have an assembly kernel of their own */
    FK_BAND_ARRAYS = 6        /* five diagonals, and the right side that becomes the solution */
};

/* One eigenproblem's place in a batch of padded, column-major matrices. */
typedef struct {
    int size;
    double *whitener; /* W transposed */
    double *matrix;   /* K, then W K W', then its eigenvectors */
    double *product;  /* scratch, then the modes */
    double *eigenvalues;
} fk_padded_modes;

/* Words for a slot's tables, which travel with the step that first needs them. */
typedef struct {
    const int *source;
    int *target;
    size_t count;
} fk_delivery;

/* One evaluation. All its pointers are the device's, and those not in use are NULL. */
typedef struct {
    fk_plan plan;
    fk_delivery deliveries[2];
    size_t fresh_work;            /* doubles of plan.work to zero first */
    const fk_padded_modes *modes; /* [patch][axis - 1] */
    double *dense; /* the whole matrix, padded and column-major, and then its factor */
    const int *dense_failed;
    double dense_shift;
    double *bands; /* [FK_BAND_ARRAYS][padded_size][band_stride], at this system's place */
    int band_stride;
    int padded_size;
    double *coefficients; /* where to leave a copy for the host */
    int *factor_failed;
} fk_device_job;

typedef struct {
    const fk_device_job *jobs;
    const int *order; /* the job of each block, or NULL for the block's number */
} fk_launch;

/* For cudaLaunchKernel. Assembly for any degree is number FK_SPECIAL_DEGREES. */
const void *fk_delivery_kernel(void);
const void *fk_assembly_kernel(int degree);
const void *fk_any_assembly_kernel(void);
const void *fk_system_kernel(void);
const void *fk_solve_kernel(void);
const void *fk_gradient_kernel(void);

#ifdef __cplusplus
}
#endif

#endif
