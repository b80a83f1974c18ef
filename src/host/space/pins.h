/* The points of an axis at which knots are pinned: by the user, or for a jump. */
#ifndef FK_SPACE_PINS_H
#define FK_SPACE_PINS_H

#include "host/space/spec.h"

typedef struct {
    int count;
    double *points; /* [count], distinct and ascending, on the reference box */
    int *times;     /* [count]: how often each stands in a uniform layout */
    int extra;      /* knots beyond one for each point */
} fk_pins;

/* The arrays go into the pool. Refuses a point that is not inside the domain, or that stands more
 * often than the degree of a uniform layout allows. */
fk_status fk_gather_pins(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                         int axis, fk_pins *pins);

/* Of the domain's jumps along an axis, on which the user has pinned no knot. Fails only for memory.
 */
fk_status fk_count_unpinned_jumps(const fk_domain *domain, const fk_space_spec *spec, int axis,
                                  int *count);

/* Whether a point of the reference box is one of them, to rounding. */
bool fk_is_pinned(const fk_pins *pins, double point);

#endif
