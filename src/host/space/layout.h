/* A uniform layout: one uniform space whose basis functions are dealt out to a grid of patches. */
#ifndef FK_SPACE_LAYOUT_H
#define FK_SPACE_LAYOUT_H

#include "host/space/bounds.h"

/* Gives a space that has its dimension and gaps its shape and starting knots, in the pool. Refuses
 * a layout beyond the limits, with an empty patch, or with too few cells for its pinned knots. */
fk_status fk_lay_out_patches(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                             fk_space *space);

/* Whether the layout has more patches than basis functions along some axis. */
bool fk_layout_has_empty_patch(const fk_domain *domain, const fk_space_spec *spec);

#endif
