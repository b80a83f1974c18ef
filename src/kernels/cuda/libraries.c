/* The work given to cuBLAS, cuSOLVER and cuSPARSE. Their batched routines take one size a call, so
 * problems are padded to a few sizes.
 *
 * A library may choose its method by the number of problems in a call, and one ulp sends a run
 * elsewhere. So the products and eigenproblems of a size always go in calls of one count, which
 * empty problems fill up. Sizes are multiples of 8, which aligns all matrices alike. */
#include "kernels/cuda/device.h"

#include "kernels/math/layout.h"

#include <limits.h>

enum { ALIGNMENT = 256, JACOBI_SWEEPS = 30, MODE_MATRICES = 3 };

/* The right side, which becomes the solution, and five diagonals. */
enum { BAND_ARRAYS = 1 + 2 * FK_LIBRARY_DEGREE + 1 };

/* Up to this size batched Jacobi has a kernel of its own, and above it is slow. */
enum { LARGEST_JACOBI = 32 };

/* A call of eigenproblems has this much for each multiprocessor: about what the card works on at
 * once, so that filling a call up costs little time. */
enum { ENTRIES_PER_PROCESSOR = 4096, PROBLEMS_PER_PROCESSOR = 8 };

/* cusolverDnXsyevBatched came with 11.7.1, which gave wrong vectors from a used workspace. */
#define HAS_LARGE_EIGENSOLVER (CUSOLVER_VERSION >= 11703)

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

/* With a handle for each stream, these modes make cuBLAS repeat its bits for the same call. */
static bool open_blas(fk_device *device, fk_queue *queue) {
    return fk_check_library(device, cublasCreate(&queue->blas), "cublasCreate") &&
           fk_check_library(device, cublasSetStream(queue->blas, queue->stream),
                            "cublasSetStream") &&
           fk_check_library(device, cublasSetMathMode(queue->blas, CUBLAS_PEDANTIC_MATH),
                            "cublasSetMathMode") &&
           fk_check_library(device, cublasSetAtomicsMode(queue->blas, CUBLAS_ATOMICS_NOT_ALLOWED),
                            "cublasSetAtomicsMode");
}

bool fk_libraries_open(fk_device *device, fk_queue *queue) {
    return open_blas(device, queue) &&
           fk_check_library(device, cusolverDnCreate(&queue->solver), "cusolverDnCreate") &&
           fk_check_library(device, cusolverDnSetStream(queue->solver, queue->stream),
                            "cusolverDnSetStream") &&
           fk_check_library(device, cusolverDnCreateSyevjInfo(&queue->jacobi),
                            "cusolverDnCreateSyevjInfo") &&
           fk_check_library(device, cusolverDnXsyevjSetMaxSweeps(queue->jacobi, JACOBI_SWEEPS),
                            "cusolverDnXsyevjSetMaxSweeps") &&
           fk_check_library(device, cusolverDnCreateParams(&queue->solver_options),
                            "cusolverDnCreateParams") &&
           fk_check_library(device, cusparseCreate(&queue->sparse), "cusparseCreate") &&
           fk_check_library(device, cusparseSetStream(queue->sparse, queue->stream),
                            "cusparseSetStream");
}

void fk_libraries_close(fk_device *device, fk_queue *queue) {
    fk_check_library(device, queue->blas ? (int)cublasDestroy(queue->blas) : 0, "cublasDestroy");
    fk_check_library(device, queue->jacobi ? (int)cusolverDnDestroySyevjInfo(queue->jacobi) : 0,
                     "cusolverDnDestroySyevjInfo");
    fk_check_library(
        device, queue->solver_options ? (int)cusolverDnDestroyParams(queue->solver_options) : 0,
        "cusolverDnDestroyParams");
    fk_check_library(device, queue->solver ? (int)cusolverDnDestroy(queue->solver) : 0,
                     "cusolverDnDestroy");
    fk_check_library(device, queue->sparse ? (int)cusparseDestroy(queue->sparse) : 0,
                     "cusparseDestroy");
    fk_staging_free(device, &queue->host_work);
}

/* A library's status, with its own code for a lack of memory. */
typedef struct {
    int status;
    int no_memory;
    const char *routine;
} library_reply;

static library_reply from_solver(cusolverStatus_t status, const char *routine) {
    return (library_reply){
        .status = status, .no_memory = CUSOLVER_STATUS_ALLOC_FAILED, .routine = routine};
}

static library_reply from_sparse(cusparseStatus_t status, const char *routine) {
    return (library_reply){
        .status = status, .no_memory = CUSPARSE_STATUS_ALLOC_FAILED, .routine = routine};
}

/* As in memory.c, false without a failure means that there is no room. */
static bool succeeded(fk_device *device, library_reply reply) {
    if (reply.status == reply.no_memory) {
        (void)cudaGetLastError();
        return false;
    }
    return fk_check_library(device, reply.status, reply.routine);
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

/* The batch that solves or factorises the plan's whole system, or NULL. */
static fk_library_batch *system_batch(fk_queue *queue, const fk_plan *plan) {
    fk_batch_kind kind = FK_DENSE_BATCH;
    if (fk_is_solved_alone(plan)) {
        kind = plan->degree <= FK_LIBRARY_DEGREE ? FK_BAND_BATCH : FK_WIDE_BAND_BATCH;
    } else if (plan->strategy.preconditioner != FK_BY_CHOLESKY) {
        return NULL;
    }
    return &queue->batches[kind][fk_size_class(plan->dofs)];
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
    return (double *)(queue->scratch.device + batch->arrays) + index * size * batch->places;
}

/* These queries read no matrix; a slot's memory stands in for the arrays that are yet to be placed.
 */
static library_reply measure_work(const fk_device *device, const fk_queue *queue,
                                  fk_batch_kind kind, int n, fk_library_batch *batch) {
    const double *any = (const double *)device->residents->region.start;
    if (kind == FK_BAND_BATCH) {
        return from_sparse(
            cusparseDgpsvInterleavedBatch_bufferSizeExt(queue->sparse, 0, n, any, any, any, any,
                                                        any, any, batch->count, &batch->work_size),
            "cusparseDgpsvInterleavedBatch_bufferSizeExt");
    }

#if HAS_LARGE_EIGENSOLVER
    if (n > LARGEST_JACOBI) {
        return from_solver(cusolverDnXsyevBatched_bufferSize(
                               queue->solver, queue->solver_options, CUSOLVER_EIG_MODE_VECTOR,
                               CUBLAS_FILL_MODE_LOWER, n, CUDA_R_64F, any, n, CUDA_R_64F, any,
                               CUDA_R_64F, &batch->work_size, &batch->host_work_size,
                               batch->per_call),
                           "cusolverDnXsyevBatched_bufferSize");
    }
#endif

    int doubles = 0;
    cusolverStatus_t status = cusolverDnDsyevjBatched_bufferSize(
        queue->solver, CUSOLVER_EIG_MODE_VECTOR, CUBLAS_FILL_MODE_LOWER, n, any, n, any, &doubles,
        queue->jacobi, batch->per_call);
    batch->work_size = (size_t)doubles * sizeof(double);
    return from_solver(status, "cusolverDnDsyevjBatched_bufferSize");
}

/* It depends on the size and the card alone. */
static int eigenproblems_per_call(const fk_device *device, size_t n) {
    int fitting = (int)((size_t)device->processors * ENTRIES_PER_PROCESSOR / (n * n));
    return fk_max(1, fk_min(fitting, device->processors * PROBLEMS_PER_PROCESSOR));
}

static bool lay_out_batch(fk_device *device, const fk_queue *queue, fk_batch_kind kind, size_t n,
                          fk_library_batch *batch, size_t *upload_used, size_t *scratch_used) {
    batch->per_call = batch->count;
    if (kind == FK_MODE_BATCH) {
        batch->per_call = eigenproblems_per_call(device, n);
    } else if (kind == FK_WIDE_BAND_BATCH) {
        batch->per_call = FK_WARP_THREADS; /* so that a warp's entries start a sector */
    }
    batch->places = (batch->count + batch->per_call - 1) / batch->per_call * batch->per_call;
    batch->statuses = fk_carve(scratch_used, batch->places * sizeof(int), ALIGNMENT);
    if (kind == FK_DENSE_BATCH) {
        batch->pointers = fk_carve(upload_used, batch->count * sizeof(double *), sizeof(double *));
        return true;
    }

    const size_t arrays[] = {[FK_MODE_BATCH] = MODE_MATRICES * n + 1,
                             [FK_BAND_BATCH] = BAND_ARRAYS,
                             [FK_WIDE_BAND_BATCH] = 1 + FK_MAX_DEGREE + 1};
    size_t entries = arrays[kind] * n;
    batch->arrays = fk_carve(scratch_used, batch->places * entries * sizeof(double), ALIGNMENT);
    if (kind == FK_WIDE_BAND_BATCH) {
        return true;
    }
    return (double)entries * batch->per_call <= ENTRY_LIMIT &&
           succeeded(device, measure_work(device, queue, kind, (int)n, batch));
}

bool fk_libraries_lay_out(fk_device *device, fk_queue *queue, size_t *upload_used,
                          size_t *scratch_used) {
    size_t work_size = 0;
    size_t host_work_size = 0;
    for (int index = 0; index < FK_BATCH_KINDS * FK_SIZE_CLASSES; index++) {
        fk_batch_kind kind = index / FK_SIZE_CLASSES;
        fk_library_batch *batch = &queue->batches[kind][index % FK_SIZE_CLASSES];
        if (batch->count == 0) {
            continue;
        }
        size_t n = (size_t)fk_class_size(index % FK_SIZE_CLASSES);
        if (!lay_out_batch(device, queue, kind, n, batch, upload_used, scratch_used)) {
            return false;
        }
        work_size = batch->work_size > work_size ? batch->work_size : work_size;
        host_work_size =
            batch->host_work_size > host_work_size ? batch->host_work_size : host_work_size;
    }

    /* The calls follow each other in one stream, and so share a workspace. */
    queue->work = fk_carve(scratch_used, work_size, ALIGNMENT);
    return fk_staging_reserve(device, &queue->host_work, host_work_size, true);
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
        job->band_stride = batch->places;
    }
}

/* The problems of a batch from `first` on, as many as one call takes. */
typedef struct {
    const fk_queue *queue;
    const fk_library_batch *batch;
    int n;
    int first;
} portion;

typedef library_reply library_call(const portion *part);

enum { WHITENER, MATRIX, PRODUCT };

static double *matrices_of(const portion *part, int index) {
    size_t size = (size_t)part->n * part->n;
    return array_of(part->queue, part->batch, index, size) + part->first * size;
}

static int *statuses_of(const portion *part) {
    return (int *)(part->queue->scratch.device + part->batch->statuses) + part->first;
}

/* out = a b, or a' b, for each problem. */
static library_reply multiply(const portion *part, cublasOperation_t operation, int a, int b,
                              int out) {
    const double one = 1;
    const double zero = 0;
    int n = part->n;
    long long stride = (long long)n * n;
    cublasStatus_t status =
        cublasDgemmStridedBatched(part->queue->blas, operation, CUBLAS_OP_N, n, n, n, &one,
                                  matrices_of(part, a), n, stride, matrices_of(part, b), n, stride,
                                  &zero, matrices_of(part, out), n, stride, part->batch->per_call);
    return (library_reply){.status = status,
                           .no_memory = CUBLAS_STATUS_ALLOC_FAILED,
                           .routine = "cublasDgemmStridedBatched"};
}

static library_reply whiten_columns(const portion *part) {
    return multiply(part, CUBLAS_OP_N, MATRIX, WHITENER, PRODUCT);
}

static library_reply whiten_rows(const portion *part) {
    return multiply(part, CUBLAS_OP_T, WHITENER, PRODUCT, MATRIX);
}

static library_reply form_modes(const portion *part) {
    return multiply(part, CUBLAS_OP_N, WHITENER, MATRIX, PRODUCT);
}

/* The statuses go unread: the modes only precondition CG, which checks what it ends with. */
static library_reply diagonalise(const portion *part) {
    const fk_queue *queue = part->queue;
    const fk_library_batch *batch = part->batch;
    int n = part->n;
    double *matrices = matrices_of(part, MATRIX);
    double *values = array_of(queue, batch, MODE_MATRICES, (size_t)n * n) + (size_t)part->first * n;
    double *work = (double *)(queue->scratch.device + queue->work);

#if HAS_LARGE_EIGENSOLVER
    if (n > LARGEST_JACOBI) {
        return from_solver(cusolverDnXsyevBatched(
                               queue->solver, queue->solver_options, CUSOLVER_EIG_MODE_VECTOR,
                               CUBLAS_FILL_MODE_LOWER, n, CUDA_R_64F, matrices, n, CUDA_R_64F,
                               values, CUDA_R_64F, work, batch->work_size, queue->host_work.host,
                               batch->host_work_size, statuses_of(part), batch->per_call),
                           "cusolverDnXsyevBatched");
    }
#endif

    return from_solver(cusolverDnDsyevjBatched(queue->solver, CUSOLVER_EIG_MODE_VECTOR,
                                               CUBLAS_FILL_MODE_LOWER, n, matrices, n, values, work,
                                               (int)(batch->work_size / sizeof(double)),
                                               statuses_of(part), queue->jacobi, batch->per_call),
                       "cusolverDnDsyevjBatched");
}

static library_reply factorise(const portion *part) {
    double **matrices = (double **)(part->queue->upload.device + part->batch->pointers);
    return from_solver(cusolverDnDpotrfBatched(part->queue->solver, CUBLAS_FILL_MODE_LOWER, part->n,
                                               matrices, part->n, statuses_of(part),
                                               part->batch->count),
                       "cusolverDnDpotrfBatched");
}

static library_reply solve_bands(const portion *part) {
    const fk_queue *queue = part->queue;
    double *arrays[BAND_ARRAYS];
    for (int i = 0; i < BAND_ARRAYS; i++) {
        arrays[i] = array_of(queue, part->batch, i, (size_t)part->n);
    }
    return from_sparse(cusparseDgpsvInterleavedBatch(queue->sparse, 0, part->n, arrays[1],
                                                     arrays[2], arrays[3], arrays[4], arrays[5],
                                                     arrays[0], part->batch->count,
                                                     queue->scratch.device + queue->work),
                       "cusparseDgpsvInterleavedBatch");
}

/* A call that finds no memory is made once more, after the idle slabs have been given back. */
static bool issue(fk_device *device, library_call *call, const portion *part) {
    if (succeeded(device, call(part))) {
        return true;
    }
    fk_slabs_free(device, true);
    return !*device->base.failure && succeeded(device, call(part));
}

/* Makes zero matrices of the problems that fill the last call up. */
static bool clear_padding(fk_device *device, portion part) {
    part.first = part.batch->count;
    size_t bytes = (size_t)(part.batch->places - part.first) * part.n * part.n * sizeof(double);
    for (int index = WHITENER; bytes > 0 && index <= MATRIX; index++) {
        cudaError_t status =
            cudaMemsetAsync(matrices_of(&part, index), 0, bytes, part.queue->stream);
        if (!fk_check_runtime(device, status, "cudaMemsetAsync")) {
            return false;
        }
    }
    return true;
}

/* There is no batched generalised eigensolver, so K v = lambda M v is reduced with the whitener. */
static bool find_modes(fk_device *device, portion part) {
    bool sound = clear_padding(device, part);
    for (; sound && part.first < part.batch->count; part.first += part.batch->per_call) {
        sound = issue(device, whiten_columns, &part) && issue(device, whiten_rows, &part) &&
                issue(device, diagonalise, &part) && issue(device, form_modes, &part);
    }
    return sound;
}

static bool launch_batch(fk_device *device, const fk_queue *queue, fk_batch_kind kind,
                         int size_class) {
    portion part = {
        .queue = queue, .batch = &queue->batches[kind][size_class], .n = fk_class_size(size_class)};
    if (part.batch->count == 0 || kind == FK_WIDE_BAND_BATCH) {
        return true;
    }
    if (kind == FK_MODE_BATCH) {
        return find_modes(device, part);
    }
    return issue(device, kind == FK_DENSE_BATCH ? factorise : solve_bands, &part);
}

bool fk_libraries_launch(fk_device *device, fk_queue *queue) {
    for (int index = 0; index < FK_BATCH_KINDS * FK_SIZE_CLASSES; index++) {
        if (!launch_batch(device, queue, index / FK_SIZE_CLASSES, index % FK_SIZE_CLASSES)) {
            queue->starved = true;
            break;
        }
    }
    return !*device->base.failure;
}
