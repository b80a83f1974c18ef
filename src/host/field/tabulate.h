/* Functions of one variable as piecewise polynomials, accurate to rounding. */
#ifndef FK_FIELD_TABULATE_H
#define FK_FIELD_TABULATE_H

#include "host/field/landmarks.h"

/* Several functions on [-1, 1] with shared breakpoints. */
typedef struct {
    int pieces;
    int columns;
    double *breaks;
    double *terms;   /* [piece][Legendre degree < FK_PIECE_TERMS][column] */
    double singular; /* the user's coordinate of a point where a square is not integrable, or NaN */
} fk_factors;

/* What turns formulas into fields. */
typedef struct {
    fk_graph *graph;
    fk_interval box[FK_AXES];
    double tolerance; /* of the compression of formulas that do not separate */
    int max_rank;
} fk_tabulation;

enum { FK_MAX_PIECES = 8192 };

/* Tabulates each root of the program on each fibre: column fibre * roots + root. With several
 * fibres, all are parts of one function, and the tolerance is relative to the largest.
 * Refuses values that are not finite, and singularities that are not integrable. */
fk_status fk_tabulate(fk_pool *pool, const fk_program *program, const fk_fibre *fibres,
                      int fibre_count, fk_interval interval, double tolerance, fk_factors *factors);

/* values[count][columns] at positions in [-1, 1]. */
void fk_factors_at(const fk_factors *factors, const double *positions, int count, double *values);

#endif
