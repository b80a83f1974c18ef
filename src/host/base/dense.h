/* Dense algebra for setting problems up, on BLAS and LAPACK. Rows are contiguous. */
#ifndef FK_BASE_DENSE_H
#define FK_BASE_DENSE_H

#include "host/base/pool.h"

/* A tensor of order three; unused trailing extents are 1. */
typedef struct {
    int extents[3];
    double *values;
} fk_tensor;

static inline size_t fk_tensor_size(const fk_tensor *tensor) {
    return (size_t)tensor->extents[0] * (size_t)tensor->extents[1] * (size_t)tensor->extents[2];
}

/* Zeroed. */
fk_status fk_tensor_create(fk_pool *pool, const int extents[3], fk_tensor *tensor);
/* Replaces the tensor by its product with matrix[rows][extent] along an axis. */
fk_status fk_mode_product(fk_pool *pool, fk_tensor *tensor, int axis, const double *matrix,
                          int rows);
/* A copy as matrix[extent of the axis][all else], or NULL. */
double *fk_unfold(fk_pool *pool, const fk_tensor *tensor, int axis);
double *fk_transposed(fk_pool *pool, const double *matrix, int rows, int columns);

typedef struct {
    int rank;     /* the lesser of rows and columns */
    double *left; /* [rows][rank] */
    double *values;
    double *right; /* [rank][columns] */
} fk_svd;

/* Destroys the matrix. */
fk_status fk_decompose(fk_pool *pool, double *matrix, int rows, int columns, fk_svd *svd);
/* In place. */
fk_status fk_invert(fk_pool *pool, double *matrix, int size);

/* Keeps BLAS on the calling thread: the parallelism is across runs, and sums must not depend on
 * a thread count. */
void fk_use_serial_blas(void);

#endif
