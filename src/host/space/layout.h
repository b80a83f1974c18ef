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

/* Of the knots beyond the boundary of a patch whose `cells` would fill the domain. It keeps them
 * within their bound. */
double fk_outer_spacing(int degree, int cells, double gap);

/* Both take a space with a layout, put their arrays into the pool, and fail only for memory. */

/* The one patch that spans the same functions as the space's start. */
fk_status fk_join_layout(fk_pool *pool, const fk_domain *domain, const fk_space *space,
                         fk_space *whole);
/* The reverse, once the knots of that patch have moved. Neighbours then share knots exactly, as
 * they do in a uniform layout. */
fk_status fk_cut_into_layout(fk_pool *pool, const fk_domain *domain, const fk_spline *whole,
                             const fk_space *space, fk_space *cut);

#endif
