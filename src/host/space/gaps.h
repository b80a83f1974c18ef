/* The gaps within each patch of a space that has its starting knots, but no bounds yet. */
#ifndef FK_SPACE_GAPS_H
#define FK_SPACE_GAPS_H

#include "host/space/bounds.h"

/* Between neighbours along an axis of which at least `least_free`, 1 or 2, are free. Infinite if
 * there are none. */
double fk_least_distance(const fk_space *space, int axis, int least_free);

/* Moves the free knots of an axis to the nearest that keep the gap, wherever there is room. The
 * scratch goes into the pool. Fails only for memory. */
fk_status fk_open_gaps(fk_pool *pool, fk_space *space, int axis);

#endif
