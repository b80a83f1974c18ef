/* Whether the knots of a fit pay for themselves, or only follow the noise. */
#ifndef FK_SIZING_SCORE_H
#define FK_SIZING_SCORE_H

#include "host/equations/problem.h"

/* The knots strictly inside the domain. */
int fk_count_inner_knots(const fk_spline *spline);
/* The samples that are left over when the spline's coefficients and knots have one each. */
double fk_spare_samples(const fk_grid *grid, const fk_spline *spline);

/* Lower is better, and a difference of 1 is one variance of the noise. `misfit` is the weighted sum
 * of squares. Infinite if no sample is spare. */
double fk_size_score(const fk_grid *grid, const fk_spline *spline, double misfit);
/* What a knot adds to it, besides the change of the misfit, if it brings that many coefficients. */
double fk_knot_cost(const fk_grid *grid, int coefficients);

/* The standard deviation of a sample of weight 1 that a fit's error implies, or NaN. */
double fk_noise_level(const fk_grid *grid, const fk_spline *spline, double error);

#endif
