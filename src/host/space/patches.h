/* Patches whose knots the user gives. */
#ifndef FK_SPACE_PATCHES_H
#define FK_SPACE_PATCHES_H

#include "host/space/bounds.h"

/* Gives a space that has its dimension the shape and starting knots of spec->patches, in the pool.
 * A knot is fixed if it is pinned, repeated or on a Dirichlet face. Refuses knots that make no
 * basis for the domain, and names where they were written. */
fk_status fk_take_patches(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                          fk_space *space);

#endif
