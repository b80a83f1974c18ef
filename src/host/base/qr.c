#include "host/base/qr.h"

#include "host/base/namespace.h"
#include "host/base/watch.h"

#include <string.h>

/* Workspace for each column, so that LAPACK can take its blocked algorithms. */
enum { LAPACK_BLOCK = 64 };

fk_status fk_matrix_create(fk_pool *pool, int rows, int columns, fk_matrix *matrix) {
    *matrix = (fk_matrix){
        .rows = rows, .columns = columns, .values = FK_NEW(pool, double, ((size_t)rows * columns))};
    return matrix->values ? FK_OK : fk_out_of_memory();
}

fk_status fk_qr(fk_pool *pool, fk_matrix *matrix, bool with_q, fk_matrix *r) {
    FK_TRY(fk_poll());
    int rows = matrix->rows;
    int rank = rows < matrix->columns ? rows : matrix->columns;
    int work_size = LAPACK_BLOCK * (matrix->columns + 1);
    FK_TRY(fk_matrix_create(pool, rank, matrix->columns, r));
    double *reflectors = FK_NEW(pool, double, rank);
    double *work = FK_NEW(pool, double, work_size);
    FK_TRY(fk_pool_status(pool));
    if (rank == 0) {
        return FK_OK;
    }

    /* Neither routine can fail on valid sizes. */
    (void)fk_solvers()->LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, rows, matrix->columns, matrix->values,
                                            rows, reflectors, work, work_size);
    for (int column = 0; column < r->columns; column++) {
        size_t filled = (size_t)(column < rank ? column + 1 : rank);
        memcpy(fk_column_of(r, column), fk_column_of(matrix, column), filled * sizeof(double));
    }

    if (with_q) {
        (void)fk_solvers()->LAPACKE_dorgqr_work(LAPACK_COL_MAJOR, rows, rank, rank, matrix->values,
                                                rows, reflectors, work, work_size);
        matrix->columns = rank;
    }
    return FK_OK;
}

fk_status fk_square_svd(fk_pool *pool, fk_matrix *square, fk_matrix *left, double **values,
                        fk_matrix *right_transposed) {
    FK_TRY(fk_poll());
    int size = square->rows;
    int work_size = size * (4 * size + 7 + 2 * LAPACK_BLOCK); /* LAPACK's least, and blocks */
    FK_TRY(fk_matrix_create(pool, size, size, left));
    FK_TRY(fk_matrix_create(pool, size, size, right_transposed));
    *values = FK_NEW(pool, double, size);
    double *work = FK_NEW(pool, double, work_size);
    lapack_int *indices = FK_NEW(pool, lapack_int, (8 * size));
    FK_TRY(fk_pool_status(pool));
    if (size == 0) {
        return FK_OK;
    }

    lapack_int info = fk_solvers()->LAPACKE_dgesdd_work(
        LAPACK_COL_MAJOR, 'S', size, size, square->values, size, *values, left->values, size,
        right_transposed->values, size, work, work_size, indices);
    return info == 0 ? FK_OK : FK_REFUSE("a singular value decomposition does not converge");
}
