/* Functions of one variable as piecewise polynomials, and their algebra. A "position" is a place on
 * the reference interval [-1, 1]. */
#ifndef FK_FIELD_FACTORS_H
#define FK_FIELD_FACTORS_H

#include "host/base/numeric.h"
#include "host/base/pool.h"

/* Values must stay below this, so that sums of their squares do not overflow. */
#define FK_VALUE_LIMIT 1e150

/* Several functions on [-1, 1] with shared breakpoints, one in each column. */
typedef struct {
    int pieces;
    int columns;
    double *breaks;  /* [pieces + 1], rising from -1 to 1 */
    double *terms;   /* [piece][Legendre degree < FK_PIECE_TERMS][column] */
    double singular; /* the user's coordinate of a point where a square is not integrable, or NaN */
} fk_factors;

/* False for NaN. */
static inline bool fk_within_value_limit(double value) { return fabs(value) < FK_VALUE_LIMIT; }

static inline fk_interval fk_factors_piece(const fk_factors *factors, int piece) {
    return (fk_interval){.low = factors->breaks[piece], .high = factors->breaks[piece + 1]};
}

/* As fk_legendre. Unrolled, its divisions are done by the compiler. */
static inline void fk_piece_legendre(double s, double values[FK_PIECE_TERMS]) {
    values[0] = 1;
    values[1] = s;
#pragma GCC unroll 16
    for (int k = 1; k + 1 < FK_PIECE_TERMS; k++) {
        double by_last = s * values[k];
        values[k + 1] = by_last + k / (k + 1.0) * (by_last - values[k - 1]);
    }
}

/* Points that fk_series_at takes at once: enough vectors to hide the recurrence's latency. */
enum { FK_SERIES_POINTS = 16 };

/* values[count][columns] of one piece's terms[degree][column], at up to FK_SERIES_POINTS points
 * x[count] of the interval that the piece stands for. */
void fk_series_at(const double *terms, int columns, fk_interval piece, const double *x, int count,
                  double *values);

/* The piece that holds a position. A breakpoint belongs to the piece on its right. */
int fk_factors_find_piece(const fk_factors *factors, double position);

/* values[count][columns] at positions[count]. */
void fk_factors_at(const fk_factors *factors, const double *positions, int count, double *values);
/* The same as a new array in `pool`, or NULL if memory runs out. */
double *fk_factors_values(fk_pool *pool, const fk_factors *factors, const double *positions,
                          int count);

/* The limit from the right less that from the left, for 0 < breakpoint < pieces. */
double fk_factors_jump(const fk_factors *factors, int column, int breakpoint);

/* A bound of the root of the sum of the columns' squares, at any position. */
double fk_factors_peak(const fk_factors *factors);

/* Replaces the arrays by copies in `pool`. Fails only if memory runs out. */
fk_status fk_factors_move(fk_pool *pool, fk_factors *factors);

/* Makes the factors orthonormal; `change`[new][old] gives the old ones in their terms. It and the
 * new terms lie in `pool`. The old terms are destroyed, even by a failure. */
fk_status fk_orthonormalise(fk_pool *pool, fk_factors *factors, double **change);

/* The integrals of products, as gram[b's column][a's column] in `pool`. Fails only if memory runs
 * out. */
fk_status fk_factors_gram(fk_pool *pool, const fk_factors *a, const fk_factors *b, double **gram);

#endif
