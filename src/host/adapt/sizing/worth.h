/* What knots are worth: by how much the sum of squares would fall with a new one, or rise without
 * an old one, while the others stay put. */
#ifndef FK_SIZING_WORTH_H
#define FK_SIZING_WORTH_H

#include "host/adapt/sizing/series.h"

typedef struct {
    double position;
    double worth;
} fk_offer;

/* The best new knot for a cell, by the index of its left knot. The series holds the residuals of
 * the fit on the mesh. Its worth is 0 if the cell has no room. `sums` is scratch for a row. */
fk_offer fk_best_insertion(const fk_regression *residuals, int cell, double *sums);

/* Of inner knot j, which must not be repeated, for a spline of coefficients[function][column]. */
double fk_worth_of_knot(const fk_regression *regression, const double *coefficients, int columns,
                        int j);

/* The mesh less up to `most` inner knots of the least worths[knot], which are finite. No two of
 * them are neighbours, whose worths would change each other. Fails only for lack of memory. */
fk_status fk_drop_idle_knots(fk_pool *pool, const fk_mesh *mesh, const double *worths, int most,
                             fk_mesh *thinned);

/* The run of points whose mean residual is worth most. A narrow peak shows there, though it would
 * take several knots at once before any of them gained. */
typedef struct {
    int first;
    int count;
    double worth;
} fk_bump;

/* Fails only for lack of memory. */
fk_status fk_find_bump(fk_pool *pool, const fk_series *residuals, fk_bump *bump);

#endif
