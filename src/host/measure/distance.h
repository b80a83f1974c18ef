/* Distances in the energy norm, by quadrature of the difference. Subtracting energies instead
 * would lose every digit near a relative error of 1e-7. */
#ifndef FK_MEASURE_DISTANCE_H
#define FK_MEASURE_DISTANCE_H

#include "host/equations/problem.h"

/* From the known solution, or from the samples. The verdict is that of the spline's solve; while
 * the error is so large that the energy gives it to nine digits, no quadrature is needed. */
fk_status fk_true_error(const fk_problem *problem, const fk_spline *spline,
                        const fk_verdict *verdict, double *error);

/* Between two splines; if the second is NULL, the norm of the first plus the lifting. */
fk_status fk_distance(const fk_problem *problem, const fk_spline *a, const fk_spline *b,
                      double *distance);

#endif
