/* An upper bound on the energy norm of a spline's error, from its residual alone.
 *
 * If a flux s and a density r balance the residual, l(v) - a(u, v) = integral of s . grad v + r v
 * for all v, then the squared error is at most the integral of |s|^2 / k + r^2 / c. In one box of
 * constant coefficients, and in the modes of its axes, a residual e of one mode is best shared
 * among the axes and the reaction as a current is among resistors, at a cost of
 *
 *   e^2 / (mass + sum over axes of the material's stiffness times the mode's).
 *
 * That is all but sharp. Cuts between boxes and coefficients that vary loosen it. */
#ifndef FK_MEASURE_RESIDUAL_H
#define FK_MEASURE_RESIDUAL_H

#include "host/equations/problem.h"

typedef struct {
    double norm;
    double rounding; /* what it may lack for that reason */
} fk_residual_norm;

/* Whether the norm will be near the true error for splines of this shape. */
bool fk_residual_is_sharp(const fk_problem *problem, const fk_shape *shape);

/* For a problem with materials, as it is tabulated, and a spline without the lifting. Fails for
 * lack of memory, or if LAPACK does. */
fk_status fk_measure_residual(const fk_problem *problem, const fk_spline *spline,
                              fk_residual_norm *result);

#endif
