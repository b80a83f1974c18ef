#include "host/base/dense.h"

#include <cblas.h>
#include <lapacke.h>
#include <pthread.h>
#include <string.h>

/* Present only if the BLAS at run time is OpenBLAS. */
#pragma weak openblas_set_num_threads

static void limit_blas_threads(void) {
    if (openblas_set_num_threads) {
        openblas_set_num_threads(1);
    }
}

void fk_use_serial_blas(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, limit_blas_threads);
}

fk_status fk_tensor_create(fk_pool *pool, const int extents[3], fk_tensor *tensor) {
    *tensor = (fk_tensor){{extents[0], extents[1], extents[2]}, NULL};
    tensor->values = FK_NEW(pool, double, fk_tensor_size(tensor));
    return tensor->values ? FK_OK : fk_out_of_memory();
}

static void split_extents(const fk_tensor *tensor, int axis, int *before, int *after) {
    *before = *after = 1;
    for (int other = 0; other < 3; other++) {
        *before *= other < axis ? tensor->extents[other] : 1;
        *after *= other > axis ? tensor->extents[other] : 1;
    }
}

fk_status fk_mode_product(fk_pool *pool, fk_tensor *tensor, int axis, const double *matrix,
                          int rows) {
    fk_tensor in = *tensor;
    int extents[3] = {in.extents[0], in.extents[1], in.extents[2]};
    int inner = extents[axis];
    int before = 0;
    int after = 0;
    extents[axis] = rows;
    FK_TRY(matrix ? fk_tensor_create(pool, extents, tensor) : fk_out_of_memory());
    split_extents(&in, axis, &before, &after);
    if (inner == 0 || fk_tensor_size(tensor) == 0) {
        return FK_OK;
    }
    if (after == 1) {
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, before, rows, inner, 1, in.values,
                    inner, matrix, inner, 0, tensor->values, rows);
    }
    for (size_t i = 0; after > 1 && i < (size_t)before; i++) {
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, after, inner, 1, matrix, inner,
                    in.values + i * inner * after, after, 0, tensor->values + i * rows * after,
                    after);
    }
    return FK_OK;
}

double *fk_unfold(fk_pool *pool, const fk_tensor *tensor, int axis) {
    double *matrix = FK_NEW(pool, double, fk_tensor_size(tensor));
    size_t extent = (size_t)tensor->extents[axis];
    int before = 0;
    int after = 0;
    split_extents(tensor, axis, &before, &after);
    for (size_t i = 0; matrix && i < (size_t)before; i++) {
        for (size_t k = 0; k < extent; k++) {
            memcpy(matrix + (k * before + i) * after, tensor->values + (i * extent + k) * after,
                   (size_t)after * sizeof(double));
        }
    }
    return matrix;
}

double *fk_transposed(fk_pool *pool, const double *matrix, int rows, int columns) {
    double *result = matrix ? FK_NEW(pool, double, ((size_t)rows * columns)) : NULL;
    for (size_t i = 0; result && i < (size_t)rows; i++) {
        for (size_t k = 0; k < (size_t)columns; k++) {
            result[k * rows + i] = matrix[i * columns + k];
        }
    }
    return result;
}

/* LAPACK sees the transpose, so its left and right vectors change places. */
fk_status fk_decompose(fk_pool *pool, double *matrix, int rows, int columns, fk_svd *svd) {
    int rank = rows < columns ? rows : columns;
    int work_size = 5 * rank + 2 * rank * rank + 64 * (rows + columns);
    *svd = (fk_svd){rank, FK_NEW(pool, double, ((size_t)rows * rank)), FK_NEW(pool, double, rank),
                    FK_NEW(pool, double, ((size_t)rank * columns))};
    double *work = FK_NEW(pool, double, work_size);
    FK_TRY(fk_pool_status(pool));
    if (rank > 0 &&
        LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'S', 'S', columns, rows, matrix, columns, svd->values,
                            svd->right, columns, svd->left, rank, work, work_size) != 0) {
        return FK_REFUSE("the singular value decomposition of the data does not converge");
    }
    return FK_OK;
}

fk_status fk_invert(fk_pool *pool, double *matrix, int size) {
    lapack_int *pivots = FK_NEW(pool, lapack_int, size);
    double *work = FK_NEW(pool, double, size);
    FK_TRY(fk_pool_status(pool));
    if (size > 0 &&
        (LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, size, size, matrix, size, pivots) != 0 ||
         LAPACKE_dgetri_work(LAPACK_COL_MAJOR, size, matrix, size, pivots, work, size) != 0)) {
        return FK_REFUSE("an interpolation matrix of the data is singular");
    }
    return FK_OK;
}
