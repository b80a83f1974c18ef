/* The cuBLAS, cuSOLVER and cuSPARSE calls, declared by NVIDIA's headers and computed by LAPACK.
 * They refuse what the documentation rules out, and destroy what it says may be overwritten. */
#include "libraries.h"

#include "standin.h"

#include <cblas.h>
#include <cublas_v2.h>
#include <cusolverDn.h>
#include <cusparse.h>
#include <lapacke.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

__attribute__((visibility("default"))) standin_library_controls standin_libraries;

// NOLINTBEGIN(readability-non-const-parameter, readability-inconsistent-declaration-parameter-name)
struct cublasContext {
    cudaStream_t stream;
    cublasMath_t math;
    cublasAtomicsMode_t atomics;
};
struct cusolverDnContext {
    cudaStream_t stream;
};
struct cusparseContext {
    cudaStream_t stream;
};
struct cusolverDnParams {
    int unused;
};
struct syevjInfo {
    int sweeps;
};

#define HANDLE(status, type, create, destroy)                                                      \
    status create(type *handle) { /* NOLINT(bugprone-macro-parentheses) */                         \
        *handle = calloc(1, sizeof **handle);                                                      \
        return *handle ? 0 : 3;                                                                    \
    }                                                                                              \
    status destroy(type handle) {                                                                  \
        free(handle);                                                                              \
        return 0;                                                                                  \
    }
#define STREAM(status, type, set)                                                                  \
    status set(type handle, cudaStream_t stream) {                                                 \
        handle->stream = stream;                                                                   \
        return 0;                                                                                  \
    }

// clang-format off
HANDLE(cublasStatus_t, cublasHandle_t, cublasCreate, cublasDestroy)
HANDLE(cusolverStatus_t, cusolverDnHandle_t, cusolverDnCreate, cusolverDnDestroy)
HANDLE(cusolverStatus_t, syevjInfo_t, cusolverDnCreateSyevjInfo, cusolverDnDestroySyevjInfo)
HANDLE(cusolverStatus_t, cusolverDnParams_t, cusolverDnCreateParams, cusolverDnDestroyParams)
HANDLE(cusparseStatus_t, cusparseHandle_t, cusparseCreate, cusparseDestroy)
STREAM(cublasStatus_t, cublasHandle_t, cublasSetStream)
STREAM(cusolverStatus_t, cusolverDnHandle_t, cusolverDnSetStream)
STREAM(cusparseStatus_t, cusparseHandle_t, cusparseSetStream)
// clang-format on

cublasStatus_t cublasSetMathMode(cublasHandle_t handle, cublasMath_t mode) {
    handle->math = mode;
    return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetAtomicsMode(cublasHandle_t handle, cublasAtomicsMode_t mode) {
    handle->atomics = mode;
    return CUBLAS_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXsyevjSetMaxSweeps(syevjInfo_t info, int sweeps) {
    info->sweeps = sweeps;
    return sweeps > 0 ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_INVALID_VALUE;
}

typedef struct {
    int n;
    int count;
    bool transposed;
    standin_fault fault;
    double *arrays[6];
    double **matrices;
    int *statuses;
    void *work;
    size_t work_size;
} call;

/* Counts the call, and gives it the fault that is due. False if it is to find no memory. */
static bool admit(standin_routine routine, call *job) {
    const standin_library_controls *wish = &standin_libraries;
    int number = standin_libraries.calls[routine]++;
    if (routine == wish->routine && number >= wish->first && number < wish->end) {
        job->fault = wish->fault;
    }
    return job->fault != STANDIN_NO_MEMORY;
}

/* Real libraries choose their kernels, and so the order of their sums, by the count. */
static void round_by_count(const call *job, double *numbers, size_t size) {
    for (size_t i = 0; i < size; i++) {
        if (numbers[i] != 0 && (i + 1) % (size_t)(job->count + 1) == 0) {
            numbers[i] = nextafter(numbers[i], 0);
        }
    }
}

/* Applies the call's fault to one problem's result. */
static void spoil_result(const call *job, double *numbers, size_t size) {
    if (job->fault == STANDIN_BITS_BY_COUNT) {
        round_by_count(job, numbers, size);
    }
    for (size_t i = 0; job->fault == STANDIN_NAN && i < size; i += (size_t)job->n) {
        numbers[i] = NAN;
    }
}

static double *checked(double *array, size_t size, const call *job) {
    standin_require_device(array, size * job->count * sizeof(double));
    return array;
}

static void spoil_work(const call *job) {
    standin_require_device(job->work, job->work_size);
    memset(job->work, 0xff, job->work_size);
}

static void run_products(const void *arguments) {
    const call *job = arguments;
    int n = job->n;
    size_t size = (size_t)n * n;
    for (size_t i = 0; i < (size_t)job->count; i++) {
        cblas_dgemm(CblasColMajor, job->transposed ? CblasTrans : CblasNoTrans, CblasNoTrans, n, n,
                    n, 1, checked(job->arrays[0], size, job) + i * size, n,
                    checked(job->arrays[1], size, job) + i * size, n, 0,
                    checked(job->arrays[2], size, job) + i * size, n);
        round_by_count(job, job->arrays[2] + i * size, size);
        spoil_result(job, job->arrays[2] + i * size, size);
    }
}

cublasStatus_t cublasDgemmStridedBatched(cublasHandle_t handle, cublasOperation_t transa,
                                         cublasOperation_t transb, int m, int n, int k,
                                         const double *alpha, const double *A, int lda,
                                         long long strideA, const double *B, int ldb,
                                         long long strideB, const double *beta, double *C, int ldc,
                                         long long strideC, int batchCount) {
    long long size = (long long)n * n;
    bool overlap = llabs(C - A) < size * batchCount || llabs(C - B) < size * batchCount;
    if (n < 1 || batchCount < 0 || lda < m || ldb < k || ldc < m || strideC < size || overlap) {
        return CUBLAS_STATUS_INVALID_VALUE;
    }
    standin_require(m == n && k == n && lda == n && ldb == n && ldc == n && strideA == size &&
                        strideB == size && strideC == size && transb == CUBLAS_OP_N &&
                        *alpha == 1 && *beta == 0,
                    "only plain products of square matrices are modelled");
    standin_require(handle->math == CUBLAS_PEDANTIC_MATH &&
                        handle->atomics == CUBLAS_ATOMICS_NOT_ALLOWED &&
                        ((size_t)A | (size_t)B | (size_t)C | size * sizeof(double)) % 256 == 0,
                    "the bits of a product would depend on its modes or its place");
    call job = {.n = n,
                .count = batchCount,
                .transposed = transa == CUBLAS_OP_T,
                .arrays = {(double *)A, (double *)B, C}};
    if (!admit(STANDIN_PRODUCTS, &job)) {
        return CUBLAS_STATUS_ALLOC_FAILED;
    }
    return standin_enqueue(handle->stream, run_products, &job, sizeof job)
               ? CUBLAS_STATUS_SUCCESS
               : CUBLAS_STATUS_EXECUTION_FAILED;
}

static cusolverStatus_t enqueue_solver(cusolverDnHandle_t handle, standin_routine routine,
                                       void (*run)(const void *), call job) {
    if (!admit(routine, &job)) {
        return CUSOLVER_STATUS_ALLOC_FAILED;
    }
    return standin_enqueue(handle->stream, run, &job, sizeof job)
               ? CUSOLVER_STATUS_SUCCESS
               : CUSOLVER_STATUS_EXECUTION_FAILED;
}

static void run_eigenproblems(const void *arguments) {
    const call *job = arguments;
    size_t n = (size_t)job->n;
    standin_require_device(job->statuses, job->count * sizeof(int));
    for (size_t i = 0; i < (size_t)job->count; i++) {
        double *matrix = checked(job->arrays[0], n * n, job) + i * n * n;
        double *values = checked(job->arrays[1], n, job) + i * n;
        job->statuses[i] = LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'L', job->n, matrix, job->n,
                                              values, job->work, 3 * job->n);
        round_by_count(job, values, n);
        spoil_result(job, matrix, n * n);
        if (job->fault == STANDIN_NAN_IN_VALUES) {
            values[n - 1] = NAN;
        }
    }
    spoil_work(job);
}

cusolverStatus_t cusolverDnDsyevjBatched_bufferSize(cusolverDnHandle_t handle,
                                                    cusolverEigMode_t jobz, cublasFillMode_t uplo,
                                                    int n, const double *A, int lda,
                                                    const double *W, int *lwork, syevjInfo_t params,
                                                    int batchSize) {
    /* It meets the sizes that users report for small matrices, which take a tile of 32 x 32. */
    double tile = fmax(n, 32);
    double size = (tile * tile + 6.0 * n + 1) * batchSize + 1028;
    if (!handle || !A || !W || !params || n < 1 || lda < n || batchSize < 1 || size > INT_MAX) {
        return CUSOLVER_STATUS_INVALID_VALUE;
    }
    standin_require(jobz == CUSOLVER_EIG_MODE_VECTOR && uplo == CUBLAS_FILL_MODE_LOWER && lda == n,
                    "only lower triangles with vectors are modelled");
    *lwork = (int)size;
    return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDsyevjBatched(cusolverDnHandle_t handle, cusolverEigMode_t jobz,
                                         cublasFillMode_t uplo, int n, double *A, int lda,
                                         double *W, double *work, int lwork, int *info,
                                         syevjInfo_t params, int batchSize) {
    int needed = 0;
    if (cusolverDnDsyevjBatched_bufferSize(handle, jobz, uplo, n, A, lda, W, &needed, params,
                                           batchSize) != CUSOLVER_STATUS_SUCCESS ||
        lwork < needed) {
        return CUSOLVER_STATUS_INVALID_VALUE;
    }
    standin_require(n <= 32 || CUSOLVER_VERSION < 11703,
                    "batched Jacobi is slow above a size of 32");
    call job = {.n = n,
                .count = batchSize,
                .arrays = {A, W},
                .statuses = info,
                .work = work,
                .work_size = (size_t)lwork * sizeof(double)};
    return enqueue_solver(handle, STANDIN_JACOBI, run_eigenproblems, job);
}

#if CUSOLVER_VERSION >= 11701
cusolverStatus_t cusolverDnXsyevBatched_bufferSize(
    cusolverDnHandle_t handle, cusolverDnParams_t params, cusolverEigMode_t jobz,
    cublasFillMode_t uplo, int64_t n, cudaDataType dataTypeA, const void *A, int64_t lda,
    cudaDataType dataTypeW, const void *W, cudaDataType computeType,
    size_t *workspaceInBytesOnDevice, size_t *workspaceInBytesOnHost, int64_t batchSize) {
    if (!handle || !params || !A || !W || n < 1 || lda < n || batchSize < 1 ||
        n * lda * batchSize > INT_MAX) {
        return CUSOLVER_STATUS_INVALID_VALUE;
    }
    standin_require(jobz == CUSOLVER_EIG_MODE_VECTOR && uplo == CUBLAS_FILL_MODE_LOWER &&
                        lda == n && dataTypeA == CUDA_R_64F && dataTypeW == CUDA_R_64F &&
                        computeType == CUDA_R_64F,
                    "only lower triangles of doubles with vectors are modelled");

    /* A guess: twice what LAPACK's divide and conquer takes, and a large part for each problem. */
    *workspaceInBytesOnDevice = (size_t)((4 * n * n + 8192) * batchSize) * sizeof(double);
    *workspaceInBytesOnHost = (size_t)n * sizeof(double);
    return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXsyevBatched(cusolverDnHandle_t handle, cusolverDnParams_t params,
                                        cusolverEigMode_t jobz, cublasFillMode_t uplo, int64_t n,
                                        cudaDataType dataTypeA, void *A, int64_t lda,
                                        cudaDataType dataTypeW, void *W, cudaDataType computeType,
                                        void *bufferOnDevice, size_t workspaceInBytesOnDevice,
                                        void *bufferOnHost, size_t workspaceInBytesOnHost,
                                        int *info, int64_t batchSize) {
    size_t on_device = 0;
    size_t on_host = 0;
    if (cusolverDnXsyevBatched_bufferSize(handle, params, jobz, uplo, n, dataTypeA, A, lda,
                                          dataTypeW, W, computeType, &on_device, &on_host,
                                          batchSize) != CUSOLVER_STATUS_SUCCESS ||
        workspaceInBytesOnDevice < on_device || workspaceInBytesOnHost < on_host || !bufferOnHost) {
        return CUSOLVER_STATUS_INVALID_VALUE;
    }
    memset(bufferOnHost, 0xff, workspaceInBytesOnHost);

    call job = {.n = (int)n,
                .count = (int)batchSize,
                .arrays = {A, W},
                .statuses = info,
                .work = bufferOnDevice,
                .work_size = workspaceInBytesOnDevice};
    return enqueue_solver(handle, STANDIN_LARGE_EIGENSOLVER, run_eigenproblems, job);
}
#endif

/* The other triangle is the routine's workspace. */
static void run_factorisations(const void *arguments) {
    const call *job = arguments;
    size_t n = (size_t)job->n;
    standin_require_device((const void *)job->matrices, job->count * sizeof(double *));
    standin_require_device(job->statuses, job->count * sizeof(int));
    for (int i = 0; i < job->count; i++) {
        standin_require_device(job->matrices[i], n * n * sizeof(double));
        job->statuses[i] =
            LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', job->n, job->matrices[i], job->n);
        spoil_result(job, job->matrices[i], n * n);
        for (size_t column = 1; column < n; column++) {
            memset(job->matrices[i] + column * n, 0xff, column * sizeof(double));
        }
    }
}

cusolverStatus_t cusolverDnDpotrfBatched(cusolverDnHandle_t handle, cublasFillMode_t uplo, int n,
                                         double *Aarray[], int lda, int *infoArray, int batchSize) {
    if (n < 1 || lda < n || batchSize < 1) {
        return CUSOLVER_STATUS_INVALID_VALUE;
    }
    standin_require(uplo == CUBLAS_FILL_MODE_LOWER && lda == n,
                    "only lower triangles are modelled");
    call job = {.n = n, .count = batchSize, .matrices = Aarray, .statuses = infoArray};
    return enqueue_solver(handle, STANDIN_CHOLESKY, run_factorisations, job);
}

static void run_bands(const void *arguments) {
    enum { ROWS = 7 }; /* five diagonals, and two for LAPACK's pivoting */
    const call *job = arguments;
    size_t n = (size_t)job->n;
    double *band = calloc((ROWS + 1) * n, sizeof(double));
    int *pivots = calloc(n, sizeof(int));
    standin_require(band && pivots, "the host is out of memory");
    for (size_t system = 0; band && system < (size_t)job->count; system++) {
        double *x = band + ROWS * n;
        for (size_t i = 0; i < n; i++) {
            for (size_t diagonal = 0; diagonal < 5; diagonal++) {
                double *entry = checked(job->arrays[diagonal], n, job) + i * job->count + system;
                bool inside = i + diagonal >= 2 && i + diagonal < n + 2;
                standin_require(inside || *entry == 0,
                                "a band's entries outside the matrix must be zero");
                if (inside) {
                    band[(i + diagonal - 2) * ROWS + 6 - diagonal] = *entry;
                }
                memset(entry, 0xff, sizeof *entry);
            }
            x[i] = checked(job->arrays[5], n, job)[i * job->count + system];
        }
        if (LAPACKE_dgbsv_work(LAPACK_COL_MAJOR, job->n, 2, 2, 1, band, ROWS, pivots, x, job->n) !=
            0) {
            memset(x, 0xff, n * sizeof(double));
        }
        spoil_result(job, x, n);
        for (size_t i = 0; i < n; i++) {
            job->arrays[5][i * job->count + system] = x[i];
        }
    }
    spoil_work(job);
    free(band);
    free(pivots);
}

cusparseStatus_t cusparseDgpsvInterleavedBatch_bufferSizeExt(cusparseHandle_t handle, int algo,
                                                             int m, const double *ds,
                                                             const double *dl, const double *d,
                                                             const double *du, const double *dw,
                                                             const double *x, int batchCount,
                                                             size_t *pBufferSizeInBytes) {
    if (!handle || algo != 0 || m < 3 || batchCount < 1 || !ds || !dl || !d || !du || !dw || !x) {
        return CUSPARSE_STATUS_INVALID_VALUE;
    }
    *pBufferSizeInBytes = 2 * sizeof(double) * m * batchCount;
    return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseDgpsvInterleavedBatch(cusparseHandle_t handle, int algo, int m, double *ds,
                                               double *dl, double *d, double *du, double *dw,
                                               double *x, int batchCount, void *pBuffer) {
    call job = {.n = m, .count = batchCount, .arrays = {ds, dl, d, du, dw, x}, .work = pBuffer};
    if (cusparseDgpsvInterleavedBatch_bufferSizeExt(handle, algo, m, ds, dl, d, du, dw, x,
                                                    batchCount,
                                                    &job.work_size) != CUSPARSE_STATUS_SUCCESS ||
        (size_t)pBuffer % 128 != 0) {
        return CUSPARSE_STATUS_INVALID_VALUE;
    }
    if (!admit(STANDIN_BANDS, &job)) {
        return CUSPARSE_STATUS_ALLOC_FAILED;
    }
    return standin_enqueue(handle->stream, run_bands, &job, sizeof job)
               ? CUSPARSE_STATUS_SUCCESS
               : CUSPARSE_STATUS_EXECUTION_FAILED;
}
// NOLINTEND(readability-non-const-parameter, readability-inconsistent-declaration-parameter-name)
