/* Symmetric positive definite band matrices, with the part of the inverse that lies near the
 * diagonal, which LAPACK does not offer. */
#ifndef FK_BASE_BAND_H
#define FK_BASE_BAND_H

#include "host/base/pool.h"

typedef struct {
    int size;
    int width;      /* entries on each side of the diagonal */
    double *values; /* [row][row - column] */
} fk_band;

/* Zeroed, in the pool. */
fk_status fk_band_create(fk_pool *pool, int size, int width, fk_band *band);

/* Row and column may come in either order, and must lie within the band. */
static inline double *fk_band_at(const fk_band *band, int row, int column) {
    int lower = row > column ? row : column;
    int distance = row > column ? row - column : column - row;
    return band->values + (size_t)lower * (band->width + 1) + distance;
}

/* Adds scale * v v', where v is `count` values from index `first` on. */
void fk_band_add_square(fk_band *band, int first, int count, const double *values, double scale);
/* v' A v, for such a v. */
double fk_band_square(const fk_band *band, int first, int count, const double *values);

/* Replaces A by L D L', with D on the diagonal. False if a pivot is not positive. */
bool fk_band_decompose(fk_band *band);
/* With a decomposed band, replaces x[size] by L^-1 x, or by A^-1 x. */
void fk_band_forward(const fk_band *band, double *x);
void fk_band_divide(const fk_band *band, double *x);
/* From a decomposed band, fills one that is at least as wide with those entries of A^-1. */
void fk_band_invert(const fk_band *band, fk_band *inverse);

#endif
