/* The places where a spline's error is concentrated along every axis, as at a peak and unlike at a
 * front. They are found from its residual, and so from the problem's data alone. */
#ifndef FK_NESTING_HILLS_H
#define FK_NESTING_HILLS_H

#include "host/adapt/nesting/summits.h"

/* Those with a squared error of at least `least`, in the pool; none if they crowd the box. Fails
 * only for lack of memory. */
fk_status fk_find_hills(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                        double least, fk_hills *hills);

#endif
