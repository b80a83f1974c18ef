/* Data along one axis, and least squares on it: the small model on which the host works out what a
 * knot more or less would do. Everything lives in the pool that made it, and every function fails
 * only for lack of memory. */
#ifndef FK_SIZING_SERIES_H
#define FK_SIZING_SERIES_H

#include "host/base/band.h"
#include "host/space/space.h"

/* On a grid, the columns stand for the other axes. */
typedef struct {
    int count;
    int columns;
    const double *x;       /* [point], ascending, on the reference axis */
    const double *weights; /* [point] */
    double *values;        /* [point][column] */
} fk_series;

/* Merges the points between neighbouring breaks into at most `most` means, so that what follows
 * costs the same for any number of samples. The breaks ascend, and span the points. */
fk_status fk_bin_series(fk_pool *pool, const fk_series *series, fk_list breaks, int most,
                        fk_series *binned);

/* The knots of one axis, of which degree + 1 lie at or beyond each end. */
typedef struct {
    int degree;
    fk_list knots;
} fk_mesh;

/* With the ends repeated around ascending inner knots. */
fk_status fk_mesh_create(fk_pool *pool, int degree, fk_list inner, fk_mesh *mesh);

static inline int fk_mesh_size(const fk_mesh *mesh) { return mesh->knots.count - mesh->degree - 1; }

static inline fk_list fk_inner_knots(const fk_mesh *mesh) {
    int outer = mesh->degree + 1;
    return (fk_list){.count = mesh->knots.count - 2 * outer, .values = mesh->knots.values + outer};
}

void fk_mesh_basis(const fk_mesh *mesh, double x, fk_basis *basis);
double fk_combine_basis(const fk_basis *basis, const double *coefficients);

/* Fills weights[0 .. order], which turn the coefficients from `first` on into one of the spline's
 * derivative of that order, up to a constant factor. Order degree + 1 gives the jump of the highest
 * derivative at knot first + degree + 1. */
void fk_difference_weights(const fk_mesh *mesh, int order, int first, double *weights);

/* The normal equations of a series on a mesh. Both must outlive them. */
typedef struct {
    const fk_series *series;
    const fk_mesh *mesh;
    fk_basis *bases; /* [point] */
    fk_band gram; /* of width degree + 1, with a little added where the points leave it singular */
    fk_band factors; /* of the Gram matrix */
    fk_band inverse; /* of it, as far as two B-splines meet a third */
} fk_regression;

fk_status fk_regression_create(fk_pool *pool, const fk_series *series, const fk_mesh *mesh,
                               fk_regression *regression);
/* Fills loads[function] with the weighted sums of a column times each B-spline. */
void fk_regression_loads(const fk_regression *regression, int column, double *loads);
/* The weighted sum of squares by which a spline misses the first column. */
double fk_regression_misfit(const fk_regression *regression, const double *coefficients);

#endif
