/* The cuBLAS, cuSOLVER and cuSPARSE calls, declared by NVIDIA's headers and computed by LAPACK.
 * They refuse what the documentation rules out, and destroy what it says may be overwritten. */
#include "standin.h"

#include <cblas.h>
#include <cublas_v2.h>
#include <cusolverDn.h>
#include <cusparse.h>
#include <lapacke.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

// NOLINTBEGIN(readability-non-const-parameter, readability-inconsistent-declaration-parameter-name)
struct cublasContext {
    cudaStream_t stream;
};
struct cusolverDnContext {
    cudaStream_t stream;
};
struct cusparseContext {
    cudaStream_t stream;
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
HANDLE(cusparseStatus_t, cusparseHandle_t, cusparseCreate, cusparseDestroy)
STREAM(cublasStatus_t, cublasHandle_t, cublasSetStream)
STREAM(cusolverStatus_t, cusolverDnHandle_t, cusolverDnSetStream)
STREAM(cusparseStatus_t, cusparseHandle_t, cusparseSetStream)
// clang-format on

cusolverStatus_t cusolverDnXsyevjSetMaxSweeps(syevjInfo_t info, int sweeps) {
    info->sweeps = sweeps;
    return sweeps > 0 ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_INVALID_VALUE;
}

typedef struct {
    int n;
    int count;
    bool transposed;
    double *arrays[6];
    double **matrices;
    int *statuses;
    void *work;
    size_t work_size;
} call;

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
    call job = {.n = n,
                .count = batchCount,
                .transposed = transa == CUBLAS_OP_T,
                .arrays = {(double *)A, (double *)B, C}};
    return standin_enqueue(handle->stream, run_products, &job, sizeof job)
               ? CUBLAS_STATUS_SUCCESS
               : CUBLAS_STATUS_EXECUTION_FAILED;
}

static void run_eigenproblems(const void *arguments) {
    const call *job = arguments;
    size_t n = (size_t)job->n;
    standin_require_device(job->statuses, job->count * sizeof(int));
    for (size_t i = 0; i < (size_t)job->count; i++) {
        job->statuses[i] = LAPACKE_dsyev_work(
            LAPACK_COL_MAJOR, 'V', 'L', job->n, checked(job->arrays[0], n * n, job) + i * n * n,
            job->n, checked(job->arrays[1], n, job) + i * n, job->work, 3 * job->n);
    }
    spoil_work(job);
}

cusolverStatus_t cusolverDnDsyevjBatched_bufferSize(cusolverDnHandle_t handle,
                                                    cusolverEigMode_t jobz, cublasFillMode_t uplo,
                                                    int n, const double *A, int lda,
                                                    const double *W, int *lwork, syevjInfo_t params,
                                                    int batchSize) {
    double size = ((double)n * n + 3.0 * n) * batchSize;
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
    call job = {.n = n,
                .count = batchSize,
                .arrays = {A, W},
                .statuses = info,
                .work = work,
                .work_size = (size_t)lwork * sizeof(double)};
    return standin_enqueue(handle->stream, run_eigenproblems, &job, sizeof job)
               ? CUSOLVER_STATUS_SUCCESS
               : CUSOLVER_STATUS_EXECUTION_FAILED;
}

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
    return standin_enqueue(handle->stream, run_factorisations, &job, sizeof job)
               ? CUSOLVER_STATUS_SUCCESS
               : CUSOLVER_STATUS_EXECUTION_FAILED;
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
    return standin_enqueue(handle->stream, run_bands, &job, sizeof job)
               ? CUSPARSE_STATUS_SUCCESS
               : CUSPARSE_STATUS_EXECUTION_FAILED;
}
// NOLINTEND(readability-non-const-parameter, readability-inconsistent-declaration-parameter-name)
