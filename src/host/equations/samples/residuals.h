/* By how much a spline misses the samples. All is in the solver's units, and fails only for lack of
 * memory. */
#ifndef FK_SAMPLES_RESIDUALS_H
#define FK_SAMPLES_RESIDUALS_H

#include "host/equations/problem.h"

/* The data less the spline, in the pool and in the shape of the grid's values, and their weighted
 * sum of squares, with the scatter of repeated samples. */
fk_status fk_find_residuals(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                            fk_tensor *residuals, double *misfit);

/* The variance of the noise, as the differences between neighbouring samples show it; infinite if
 * there are too few. It needs no fit, but takes fine structure for noise too. */
double fk_variance_by_differences(const fk_grid *grid, int dimension);

#endif
