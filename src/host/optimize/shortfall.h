/* Where a spline of several patches falls short of a reference, and which patch it would miss
 * least. The reference is one patch with good knots, whose cells are small wherever that matters.
 */
#ifndef FK_OPTIMIZE_SHORTFALL_H
#define FK_OPTIMIZE_SHORTFALL_H

#include "host/space/carry.h"

typedef struct {
    const fk_spline *reference;
    const fk_spline *spline;
    const fk_interval *box; /* [axis], of the domain */
    bool by_slopes;         /* or else by values */
} fk_comparison;

/* Both put their scratch and result into the pool, and fail only for memory. */

/* A box around the worst place, with the reference's density of knots. */
fk_status fk_locate_shortfall(fk_pool *pool, const fk_comparison *comparison,
                              fk_destination *destination);
/* The patch whose own part of the spline is least. */
fk_status fk_find_idle_patch(fk_pool *pool, const fk_comparison *comparison, int *patch);

#endif
