/* The QR decomposition, and the SVD of its small factor, on LAPACK. Unlike in dense.h, a matrix is
 * held as [column][row]. Results and scratch come from the pool. Both poll. */
#ifndef FK_BASE_QR_H
#define FK_BASE_QR_H

#include "host/base/pool.h"

typedef struct {
    int rows;
    int columns;
    double *values; /* [column][row] */
} fk_matrix;

static inline double *fk_column_of(const fk_matrix *matrix, int column) {
    return matrix->values + (size_t)column * matrix->rows;
}

/* Zeroed. */
fk_status fk_matrix_create(fk_pool *pool, int rows, int columns, fk_matrix *matrix);

/* Gives R, with as many rows as the matrix has rows or columns, whichever is less. The matrix is
 * replaced by the orthonormal columns of Q if `with_q` is set, and else destroyed. */
fk_status fk_qr(fk_pool *pool, fk_matrix *matrix, bool with_q, fk_matrix *r);

/* square = left diag(values) right', with the largest value first. Destroys the square.
 * FK_BAD_INPUT if LAPACK does not converge. */
fk_status fk_square_svd(fk_pool *pool, fk_matrix *square, fk_matrix *left, double **values,
                        fk_matrix *right_transposed);

#endif
