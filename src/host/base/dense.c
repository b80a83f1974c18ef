#include "host/base/dense.h"

#include "host/base/namespace.h"
#include "host/base/watch.h"

#include <string.h>

/* Workspace for each row and column, so that LAPACK can take its blocked algorithms. */
enum { LAPACK_BLOCK = 64 };

/* Up to this size, LAPACK's divide and conquer is the plain SVD. */
enum { UNDIVIDED_RANK = 25 };

fk_status fk_tensor_create(fk_pool *pool, const int extents[3], fk_tensor *tensor) {
    *tensor = (fk_tensor){.extents = {extents[0], extents[1], extents[2]}};
    tensor->values = FK_NEW(pool, double, fk_tensor_size(tensor));
    if (!tensor->values) {
        return fk_out_of_memory();
    }
    return FK_OK;
}

/* A tensor seen as [before][along][after], with one of its axes in the middle. */
typedef struct {
    int before;
    int along;
    int after;
} axis_view;

static axis_view view_along(const fk_tensor *tensor, int axis) {
    axis_view view = {.before = 1, .along = tensor->extents[axis], .after = 1};
    for (int other = 0; other < axis; other++) {
        view.before *= tensor->extents[other];
    }
    for (int other = axis + 1; other < 3; other++) {
        view.after *= tensor->extents[other];
    }
    return view;
}

/* out[before][rows][after] = matrix[rows][along] in[before][along][after]. */
static void multiply_along(axis_view view, const double *matrix, int rows, const double *in,
                           double *out) {
    if (view.after == 1) { /* one product of matrices does for many of a matrix and a vector */
        fk_solvers()->cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, view.before, rows,
                                  view.along, 1, in, view.along, matrix, view.along, 0, out, rows);
        return;
    }

    for (size_t i = 0; i < (size_t)view.before; i++) {
        fk_solvers()->cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, view.after,
                                  view.along, 1, matrix, view.along,
                                  in + i * view.along * view.after, view.after, 0,
                                  out + i * rows * view.after, view.after);
    }
}

fk_status fk_mode_product(fk_pool *pool, fk_tensor *tensor, int axis, const double *matrix,
                          int rows) {
    FK_TRY(fk_poll());
    if (!matrix) {
        return fk_out_of_memory();
    }

    const fk_tensor in = *tensor;
    int extents[3] = {in.extents[0], in.extents[1], in.extents[2]};
    extents[axis] = rows;
    FK_TRY(fk_tensor_create(pool, extents, tensor));

    axis_view view = view_along(&in, axis);
    if (view.along > 0 && fk_tensor_size(tensor) > 0) {
        multiply_along(view, matrix, rows, in.values, tensor->values);
    }
    return FK_OK;
}

void fk_matrix_product(int rows, int inner, int columns, const double *a, const double *b,
                       double *out) {
    fk_solvers()->cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, columns, inner, 1, a,
                              inner, b, columns, 0, out, columns);
}

void fk_subtract_product(int rows, int inner, int columns, const double *a, int stride,
                         const double *b, double *out) {
    if (rows == 1) { /* a product of matrices would copy b first */
        fk_solvers()->cblas_dgemv(CblasRowMajor, CblasTrans, inner, columns, -1, b, columns, a,
                                  stride, 1, out, 1);
        return;
    }
    fk_solvers()->cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, rows, columns, inner, -1, a,
                              stride, b, columns, 1, out, columns);
}

double *fk_unfold(fk_pool *pool, const fk_tensor *tensor, int axis) {
    double *matrix = FK_NEW(pool, double, fk_tensor_size(tensor));
    if (!matrix) {
        return NULL;
    }

    axis_view view = view_along(tensor, axis);
    for (size_t i = 0; i < (size_t)view.before; i++) {
        for (size_t k = 0; k < (size_t)view.along; k++) {
            memcpy(matrix + (k * view.before + i) * view.after,
                   tensor->values + (i * view.along + k) * view.after,
                   (size_t)view.after * sizeof(double));
        }
    }
    return matrix;
}

double *fk_transposed(fk_pool *pool, const double *matrix, int rows, int columns) {
    if (!matrix) {
        return NULL;
    }
    double *result = FK_NEW(pool, double, ((size_t)rows * columns));
    if (!result) {
        return NULL;
    }

    for (size_t i = 0; i < (size_t)rows; i++) {
        for (size_t k = 0; k < (size_t)columns; k++) {
            result[k * rows + i] = matrix[i * columns + k];
        }
    }
    return result;
}

/* By divide and conquer, which is some times faster but less sure to converge. */
static bool decompose_by_halves(const double *matrix, int rows, int columns, const fk_svd *svd) {
    int rank = svd->rank;
    int work_size = 7 * rank + 4 * rank * rank + LAPACK_BLOCK * (rows + columns);
    fk_pool scratch = {0};
    double *copy = FK_COPY(&scratch, double, matrix, ((size_t)rows * columns));
    double *work = FK_NEW(&scratch, double, work_size);
    lapack_int *indices = FK_NEW(&scratch, lapack_int, (8 * (size_t)rank));

    bool done = !scratch.failed &&
                fk_solvers()->LAPACKE_dgesdd_work(LAPACK_COL_MAJOR, 'S', columns, rows, copy,
                                                  columns, svd->values, svd->right, columns,
                                                  svd->left, rank, work, work_size, indices) == 0;
    fk_pool_free(&scratch);
    return done;
}

fk_status fk_decompose(fk_pool *pool, double *matrix, int rows, int columns, fk_svd *svd) {
    FK_TRY(fk_poll());
    int rank = rows < columns ? rows : columns;
    int work_size = 5 * rank + 2 * rank * rank + LAPACK_BLOCK * (rows + columns);
    *svd = (fk_svd){.rank = rank,
                    .left = FK_NEW(pool, double, ((size_t)rows * rank)),
                    .values = FK_NEW(pool, double, rank),
                    .right = FK_NEW(pool, double, ((size_t)rank * columns))};
    double *work = FK_NEW(pool, double, work_size);
    FK_TRY(fk_pool_status(pool));
    if (rank == 0 || (rank > UNDIVIDED_RANK && decompose_by_halves(matrix, rows, columns, svd))) {
        return FK_OK;
    }

    /* LAPACK sees the transpose, so its left and right vectors change places. */
    lapack_int info = fk_solvers()->LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'S', 'S', columns, rows,
                                                        matrix, columns, svd->values, svd->right,
                                                        columns, svd->left, rank, work, work_size);
    if (info != 0) {
        return FK_REFUSE("the singular value decomposition of the data does not converge");
    }
    return FK_OK;
}

fk_status fk_invert(fk_pool *pool, double *matrix, int size) {
    lapack_int *pivots = FK_NEW(pool, lapack_int, size);
    double *work = FK_NEW(pool, double, size);
    FK_TRY(fk_pool_status(pool));
    if (size == 0) {
        return FK_OK;
    }

    lapack_int info =
        fk_solvers()->LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, size, size, matrix, size, pivots);
    if (info == 0) {
        info = fk_solvers()->LAPACKE_dgetri_work(LAPACK_COL_MAJOR, size, matrix, size, pivots, work,
                                                 size);
    }
    if (info != 0) {
        return FK_REFUSE("an interpolation matrix of the data is singular");
    }
    return FK_OK;
}
