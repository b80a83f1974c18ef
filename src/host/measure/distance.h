/* Distances in the energy norm, by quadrature of the difference. Subtracting energies instead
 * would lose every digit near a relative error of 1e-7.
 *
 * The splines are on the reference box and without the lifting. Both functions fail only for lack
 * of memory, and their result then means nothing. */
#ifndef FK_MEASURE_DISTANCE_H
#define FK_MEASURE_DISTANCE_H

#include "host/equations/problem.h"

/* From the known solution, or the equation's own residual if it has one. The verdict is that of the
 * spline's solve; while the error is so large that the energy gives it to nine digits, no
 * quadrature is needed. */
fk_status fk_true_error(const fk_problem *problem, const fk_spline *spline,
                        const fk_verdict *verdict, double *error);

/* Between two splines; if the second is NULL, the norm of the first plus the lifting. It is an
 * integral over the problem's norm parts, and so 0 for a problem that has none. */
fk_status fk_distance(const fk_problem *problem, const fk_spline *a, const fk_spline *b,
                      double *distance);

#endif
