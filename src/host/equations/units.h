/* From the solver's values to the user's. A fit is solved with its mean and its size taken out, so
 * that neither changes the result. */
#ifndef FK_EQUATIONS_UNITS_H
#define FK_EQUATIONS_UNITS_H

#include "host/equations/problem.h"

/* The spline times the problem's value_scale, plus its value_offset, less a level. The offset goes
 * into the coefficients of one patch that covers the domain, and is otherwise a patch of its own.
 * No jump is left on a sample. The result lives in the pool, and may share arrays with the spline.
 * Fails only for lack of memory. */
fk_status fk_in_user_units(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                           double level, fk_spline *result);

#endif
