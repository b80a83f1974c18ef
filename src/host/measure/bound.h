/* A number that a spline's error cannot exceed, for the problem as it was stated. docs/method.md
 * derives it. Splines are without the lifting. */
#ifndef FK_MEASURE_BOUND_H
#define FK_MEASURE_BOUND_H

#include "host/equations/problem.h"

/* A spline with the verdict of the solve that gave it. */
typedef struct {
    const fk_spline *spline;
    fk_verdict verdict;
} fk_solved;

typedef struct {
    double estimate; /* of the error, for the problem as it is tabulated */
    double absolute; /* infinite if there is no bound */
    double relative; /* infinite too if the solution itself might be 0 */
    double floor;    /* the part of `absolute` that no knots can lessen */
} fk_bound;

/* Whether a spline's bound is sharp only with the help of a solution in a finer space. */
bool fk_bound_needs_finer(const fk_problem *problem, const fk_shape *shape);

/* The next two fail for lack of memory, or if LAPACK does. */

/* The distance to a finer solution, which is a little below the error if that is much better. */
fk_status fk_distance_to_finer(const fk_problem *problem, fk_solved own, fk_solved finer,
                               double *distance);

/* The finer spline may be NULL, and need be no better to keep the bound valid. */
fk_status fk_bound_error(const fk_problem *problem, fk_solved own, fk_solved finer,
                         fk_bound *bound);

/* Why a problem's bounds are infinite, as a static text. */
const char *fk_why_no_bound(const fk_problem *problem);

#endif
