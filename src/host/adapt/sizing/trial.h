/* The space in which the back end tries some meshes. */
#ifndef FK_SIZING_TRIAL_H
#define FK_SIZING_TRIAL_H

#include "host/adapt/sizing/series.h"
#include "host/equations/problem.h"

/* One patch on meshes[axis], with the gaps and the pinned knots of the run's first space. Along an
 * axis of degree 0 without pins, only the number of knots is taken, and they go to the data's
 * steps. It lives in the pool. Fails for lack of memory, or beyond the limits of a space. */
fk_status fk_space_of_meshes(fk_pool *pool, const fk_problem *problem, const fk_space *first,
                             const fk_mesh *meshes, fk_space **result);

#endif
