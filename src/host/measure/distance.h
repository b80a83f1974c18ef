/* Distances in the energy norm, by quadrature of the difference. Subtracting energies instead
 * would lose every digit near a relative error of 1e-7.
 *
 * The splines are on the reference box and without the lifting. The functions fail only for lack
 * of memory, and their result then means nothing. */
#ifndef FK_MEASURE_DISTANCE_H
#define FK_MEASURE_DISTANCE_H

#include "host/equations/problem.h"

/* An energy's noise is an estimate, which rounding has been seen to double. So a bound allows for
 * this many times the noise, and rests on energies alone only where that costs it under 1 %. */
enum { FK_NOISE_ALLOWANCE = 16, FK_CLEAR_OF_NOISE = 1000 };

/* From the known solution, or the equation's own residual if it has one. The verdict is that of the
 * spline's solve; while the error is so large that the energy gives it to nine digits, no
 * quadrature is needed. */
fk_status fk_true_error(const fk_problem *problem, const fk_spline *spline,
                        const fk_verdict *verdict, double *error);

/* An upper bound on the distance from the known solution's table, for a `consistent` problem. */
fk_status fk_bound_distance_to_known(const fk_problem *problem, const fk_spline *spline,
                                     const fk_verdict *verdict, double *bound);

/* Between two splines. It is an integral over the problem's norm parts, and so 0 for a problem that
 * has none. */
fk_status fk_distance(const fk_problem *problem, const fk_spline *a, const fk_spline *b,
                      double *distance);

/* Of the spline plus the lifting, to four digits; for a `consistent` problem, of the true solution.
 */
fk_status fk_norm_of_solution(const fk_problem *problem, const fk_spline *spline,
                              const fk_verdict *verdict, double *norm);

#endif
