/* The work given to cuBLAS, cuSOLVER and cuSPARSE. Their batched routines take one size a call, so
 * problems are padded to a few sizes; the calls of a step grow with those, and not with the runs.
 */
#include "kernels/cuda/device.h"

#include "kernels/math/layout.h"

#include <limits.h>

enum { ALIGNMENT = 256, JACOBI_SWEEPS = 30, MODE_MATRICES = 3 };

/* Their workspace sizes are 32-bit, so a larger batch is reported as lacking room. */
static const double ENTRY_LIMIT = INT_MAX / 16;

/* 8, 16, 24, 32, and then four sizes to each doubling. */
int fk_class_size(int size_class) {
    return size_class < 3 ? 8 * (size_class + 1)
                          : (4 + (size_class - 3) % 4) << (3 + (size_class - 3) / 4);
}

int fk_size_class(int n) {
    int size_class = 0;
    while (fk_class_size(size_class) < n) {
        size_class++;
    }
    return size_class;
}

bool fk_libraries_open(fk_device *device, fk_queue *queue) {
    return fk_check_library(device, cublasCreate(&queue->blas), "cublasCreate") &&
           fk_check_library(device, cublasSetStream(queue->blas, queue->stream),
                            "cublasSetStream") &&
           fk_check_library(device, cusolverDnCreate(&queue->solver), "cusolverDnCreate") &&
           fk_check_library(device, cusolverDnSetStream(queue->solver, queue->stream),
                            "cusolverDnSetStream") &&
           fk_check_library(device, cusolverDnCreateSyevjInfo(&queue->jacobi),
                            "cusolverDnCreateSyevjInfo") &&
           fk_check_library(device, cusolverDnXsyevjSetMaxSweeps(queue->jacobi, JACOBI_SWEEPS),
                            "cusolverDnXsyevjSetMaxSweeps") &&
           fk_check_library(device, cusparseCreate(&queue->sparse), "cusparseCreate") &&
           fk_check_library(device, cusparseSetStream(queue->sparse, queue->stream),
                            "cusparseSetStream");
}

void fk_libraries_close(fk_device *device, fk_queue *queue) {
    fk_check_library(device, queue->blas ? (int)cublasDestroy(queue->blas) : 0, "cublasDestroy");
    fk_check_library(device, queue->jacobi ? (int)cusolverDnDestroySyevjInfo(queue->jacobi) : 0,
                     "cusolverDnDestroySyevjInfo");
    fk_check_library(device, queue->solver ? (int)cusolverDnDestroy(queue->solver) : 0,
                     "cusolverDnDestroy");
    fk_check_library(device, queue->sparse ? (int)cusparseDestroy(queue->sparse) : 0,
                     "cusparseDestroy");
}

/* Eigenproblems, one for each patch and each axis after the first. */
static int mode_count(const fk_plan *plan) {
    return fk_renews_patches(plan) && plan->form->model.stiffness[0] != FK_NONE
               ? plan->patch_count * (plan->dimension - 1)
               : 0;
}

static int mode_class(const fk_plan *plan, int index) {
    return fk_size_class(
        fk_line_of(plan, index / (plan->dimension - 1), 1 + index % (plan->dimension - 1))
            ->rows[FK_BASIS_ROWS]);
}

/* The batch that solves or factorises the plan's whole system, or NULL. cuSPARSE has no routine for
 * bands wider than five. */
static fk_library_batch *system_batch(fk_queue *queue, const fk_plan *plan) {
    bool banded = fk_renews_patches(plan) && plan->dimension == 1 && plan->patch_count == 1 &&
                  plan->degree <= 2 && plan->dofs <= fk_class_size(FK_SIZE_CLASSES - 1);
    if (banded || plan->strategy.preconditioner == FK_BY_CHOLESKY) {
        return &queue->batches[banded ? FK_BAND_BATCH : FK_DENSE_BATCH][fk_size_class(plan->dofs)];
    }
    return NULL;
}

void fk_libraries_count(fk_queue *queue, const fk_plan *plan, size_t *upload_used) {
    fk_carve(upload_used, mode_count(plan) * sizeof(fk_padded_modes), sizeof(double));
    for (int index = 0; index < mode_count(plan); index++) {
        queue->batches[FK_MODE_BATCH][mode_class(plan, index)].count++;
    }
    fk_library_batch *batch = system_batch(queue, plan);
    if (batch) {
        batch->count++;
    }
}

/* Array `index` of a batch whose arrays each hold `size` doubles for every problem. */
static double *array_of(const fk_queue *queue, const fk_library_batch *batch, int index,
                        size_t size) {
    return (double *)(queue->scratch.device + batch->arrays) + index * size * batch->count;
}

/* These queries read no matrix; a slot's memory stands in for the arrays that are yet to be placed.
 */
static bool measure_work(fk_device *device, const fk_queue *queue, fk_batch_kind kind, int n,
                         fk_library_batch *batch) {
    const double *any = (const double *)device->residents->region.start;
    int doubles = 0;
    if (kind == FK_BAND_BATCH) {
        return fk_check_library(
            device,
            cusparseDgpsvInterleavedBatch_bufferSizeExt(queue->sparse, 0, n, any, any, any, any,
                                                        any, any, batch->count, &batch->work_size),
            "cusparseDgpsvInterleavedBatch_bufferSizeExt");
    }
    bool measured =
        kind == FK_DENSE_BATCH ||
        fk_check_library(device,
                         cusolverDnDsyevjBatched_bufferSize(queue->solver, CUSOLVER_EIG_MODE_VECTOR,
                                                            CUBLAS_FILL_MODE_LOWER, n, any, n, any,
                                                            &doubles, queue->jacobi, batch->count),
                         "cusolverDnDsyevjBatched_bufferSize");
    batch->work_size = (size_t)doubles * sizeof(double);
    return measured;
}

bool fk_libraries_lay_out(fk_device *device, fk_queue *queue, size_t *upload_used,
                          size_t *scratch_used) {
    for (int index = 0; index < FK_BATCH_KINDS * FK_SIZE_CLASSES; index++) {
        fk_batch_kind kind = index / FK_SIZE_CLASSES;
        fk_library_batch *batch = &queue->batches[kind][index % FK_SIZE_CLASSES];
        if (batch->count == 0) {
            continue;
        }
        size_t n = (size_t)fk_class_size(index % FK_SIZE_CLASSES);
        size_t entries = batch->count * (kind == FK_MODE_BATCH   ? MODE_MATRICES * n * n + n
                                         : kind == FK_BAND_BATCH ? FK_BAND_ARRAYS * n
                                                                 : 0);
        if ((double)entries > ENTRY_LIMIT || !measure_work(device, queue, kind, (int)n, batch)) {
            return false;
        }
        batch->arrays = fk_carve(scratch_used, entries * sizeof(double), ALIGNMENT);
        batch->statuses = fk_carve(scratch_used, batch->count * sizeof(int), ALIGNMENT);
        batch->work = fk_carve(scratch_used, batch->work_size, ALIGNMENT);
        batch->pointers =
            fk_carve(upload_used, kind == FK_DENSE_BATCH ? batch->count * sizeof(double *) : 0,
                     sizeof(double *));
    }
    return true;
}

void fk_libraries_enrol(fk_queue *queue, const fk_plan *plan, size_t *upload_used,
                        fk_device_job *job) {
    size_t offset =
        fk_carve(upload_used, mode_count(plan) * sizeof(fk_padded_modes), sizeof(double));
    job->modes =
        mode_count(plan) > 0 ? (const fk_padded_modes *)(queue->upload.device + offset) : NULL;
    for (int index = 0; index < mode_count(plan); index++) {
        fk_library_batch *batch = &queue->batches[FK_MODE_BATCH][mode_class(plan, index)];
        size_t n = (size_t)fk_class_size(mode_class(plan, index));
        size_t place = (size_t)batch->taken++ * n;
        ((fk_padded_modes *)(queue->upload.host + offset))[index] =
            (fk_padded_modes){(int)n, array_of(queue, batch, 0, n * n) + place * n,
                              array_of(queue, batch, 1, n * n) + place * n,
                              array_of(queue, batch, 2, n * n) + place * n,
                              array_of(queue, batch, MODE_MATRICES, n * n) + place};
    }
    fk_library_batch *batch = system_batch(queue, plan);
    if (!batch) {
        return;
    }
    int place = batch->taken++;
    job->padded_size = fk_class_size(fk_size_class(plan->dofs));
    if (job->dense) {
        ((double **)(queue->upload.host + batch->pointers))[place] = job->dense;
        job->dense_failed = (const int *)(queue->scratch.device + batch->statuses) + place;
    } else {
        job->bands = array_of(queue, batch, 0, 0) + place;
        job->band_stride = batch->count;
    }
}

/* out = a b, or a' b, for each problem of the batch. */
static bool multiply(fk_device *device, const fk_queue *queue, const fk_library_batch *batch, int n,
                     cublasOperation_t operation, const double *a, const double *b, double *out) {
    const double one = 1;
    const double zero = 0;
    long long stride = (long long)n * n;
    return fk_check_library(device,
                            cublasDgemmStridedBatched(queue->blas, operation, CUBLAS_OP_N, n, n, n,
                                                      &one, a, n, stride, b, n, stride, &zero, out,
                                                      n, stride, batch->count),
                            "cublasDgemmStridedBatched");
}

/* There is no batched generalised eigensolver, so K v = lambda M v is reduced with the whitener.
 * Its statuses go unread: unconverged vectors are still orthogonal, and CG makes up the rest. */
static bool find_modes(fk_device *device, const fk_queue *queue, const fk_library_batch *batch,
                       int n) {
    size_t size = (size_t)n * n;
    const double *whitener = array_of(queue, batch, 0, size);
    double *matrix = array_of(queue, batch, 1, size);
    double *product = array_of(queue, batch, 2, size);
    char *scratch = queue->scratch.device;
    return multiply(device, queue, batch, n, CUBLAS_OP_N, matrix, whitener, product) &&
           multiply(device, queue, batch, n, CUBLAS_OP_T, whitener, product, matrix) &&
           fk_check_library(device,
                            cusolverDnDsyevjBatched(
                                queue->solver, CUSOLVER_EIG_MODE_VECTOR, CUBLAS_FILL_MODE_LOWER, n,
                                matrix, n, array_of(queue, batch, MODE_MATRICES, size),
                                (double *)(scratch + batch->work),
                                (int)(batch->work_size / sizeof(double)),
                                (int *)(scratch + batch->statuses), queue->jacobi, batch->count),
                            "cusolverDnDsyevjBatched") &&
           multiply(device, queue, batch, n, CUBLAS_OP_N, whitener, matrix, product);
}

static bool factorise(fk_device *device, const fk_queue *queue, const fk_library_batch *batch,
                      int n) {
    return fk_check_library(
        device,
        cusolverDnDpotrfBatched(queue->solver, CUBLAS_FILL_MODE_LOWER, n,
                                (double **)(queue->upload.device + batch->pointers), n,
                                (int *)(queue->scratch.device + batch->statuses), batch->count),
        "cusolverDnDpotrfBatched");
}

static bool solve_bands(fk_device *device, const fk_queue *queue, const fk_library_batch *batch,
                        int n) {
    double *arrays[FK_BAND_ARRAYS];
    for (int i = 0; i < FK_BAND_ARRAYS; i++) {
        arrays[i] = array_of(queue, batch, i, (size_t)n);
    }
    return fk_check_library(device,
                            cusparseDgpsvInterleavedBatch(queue->sparse, 0, n, arrays[0], arrays[1],
                                                          arrays[2], arrays[3], arrays[4],
                                                          arrays[5], batch->count,
                                                          queue->scratch.device + batch->work),
                            "cusparseDgpsvInterleavedBatch");
}

bool fk_libraries_launch(fk_device *device, fk_queue *queue) {
    static bool (*const calls[FK_BATCH_KINDS])(fk_device *, const fk_queue *,
                                               const fk_library_batch *,
                                               int) = {find_modes, factorise, solve_bands};
    for (int kind = 0; kind < FK_BATCH_KINDS; kind++) {
        for (int size_class = 0; size_class < FK_SIZE_CLASSES; size_class++) {
            const fk_library_batch *batch = &queue->batches[kind][size_class];
            if (batch->count > 0 && !calls[kind](device, queue, batch, fk_class_size(size_class))) {
                return false;
            }
        }
    }
    return true;
}
