/* Dense algebra for setting problems up, on BLAS and LAPACK. Rows are contiguous. Results and
 * scratch come from the pool that is passed, and last as long as it does. Products and
 * decompositions poll, and so may fail with FK_CANCELLED. */
#ifndef FK_BASE_DENSE_H
#define FK_BASE_DENSE_H

#include "host/base/pool.h"

/* A tensor of order three; unused trailing extents are 1. */
typedef struct {
    int extents[3];
    double *values; /* [extents[0]][extents[1]][extents[2]] */
} fk_tensor;

static inline size_t fk_tensor_size(const fk_tensor *tensor) {
    return (size_t)tensor->extents[0] * (size_t)tensor->extents[1] * (size_t)tensor->extents[2];
}

/* Zeroed. */
fk_status fk_tensor_create(fk_pool *pool, const int extents[3], fk_tensor *tensor);
/* Replaces the tensor by its product with matrix[rows][extent] along an axis; the old values stay
 * as they are, where they are. A NULL matrix counts as an allocation that failed. */
fk_status fk_mode_product(fk_pool *pool, fk_tensor *tensor, int axis, const double *matrix,
                          int rows);
/* out[rows][columns] = a[rows][inner] b[inner][columns]. These two do not poll. */
void fk_matrix_product(int rows, int inner, int columns, const double *a, const double *b,
                       double *out);
/* out[rows][columns] -= the transpose of a[inner][rows], times b[inner][columns]. The rows of a are
 * `stride` apart. */
void fk_subtract_product(int rows, int inner, int columns, const double *a, int stride,
                         const double *b, double *out);
/* A copy as matrix[extent of the axis][all else], or NULL if memory is short. */
double *fk_unfold(fk_pool *pool, const fk_tensor *tensor, int axis);
/* A copy of matrix[rows][columns] as [columns][rows]. NULL if the matrix is, or memory is short. */
double *fk_transposed(fk_pool *pool, const double *matrix, int rows, int columns);

/* matrix = left diag(values) right. */
typedef struct {
    int rank;       /* the lesser of rows and columns */
    double *left;   /* [rows][rank] */
    double *values; /* [rank], largest first */
    double *right;  /* [rank][columns] */
} fk_svd;

/* Destroys matrix[rows][columns]. FK_BAD_INPUT if LAPACK does not converge. */
fk_status fk_decompose(fk_pool *pool, double *matrix, int rows, int columns, fk_svd *svd);
/* Inverts matrix[size][size] in place. If it is singular, it is lost, with FK_BAD_INPUT. */
fk_status fk_invert(fk_pool *pool, double *matrix, int size);

#endif
