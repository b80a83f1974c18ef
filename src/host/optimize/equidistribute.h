/* De Boor's principle: the error is least when every cell has the same share of it. A cell's
 * squared error grows as a power of its width, so that root of it is a mass to spread evenly. */
#ifndef FK_OPTIMIZE_EQUIDISTRIBUTE_H
#define FK_OPTIMIZE_EQUIDISTRIBUTE_H

#include "host/optimize/search.h"

enum { FK_EQUIDISTRIBUTION_STEPS = 10 /* usually enough, where the solution is smooth */ };

/* Moves each patch's knots the share `rate` of the way to even masses. After the usual number of
 * steps it goes on only while the error keeps falling, as it does toward a singularity. */
fk_stepper fk_equidistribute_step;

/* Completes a space whose starting and fixed knots are in place: moves them to keep the gaps, and
 * sets its bounds. Fails only for memory. */
fk_status fk_settle_space(fk_pool *pool, const fk_domain *domain, fk_projection method,
                          fk_space *space);

/* A new space with even masses by the search's best iterate. `sizes` [patch][axis] has at least as
 * many knots in each vector. Here knots may also pass pinned ones, which no step within a space can
 * do. The space goes into the pool; the search must not be running, since its memory is used. Fails
 * for memory, or for sizes beyond the limits. */
fk_status fk_respace(fk_pool *pool, const fk_domain *domain, const fk_search *search,
                     const fk_knot_vector *sizes, fk_space **result);

#endif
