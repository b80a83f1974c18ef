/* Functions on a domain with holes. They are tabulated room by room, so a formula need not be
 * defined in a hole, and the function is zero there. */
#ifndef FK_EQUATIONS_ROOMS_H
#define FK_EQUATIONS_ROOMS_H

#include "host/equations/geometry.h"
#include "host/field/mosaic.h"
#include "host/field/tabulate.h"

/* The same as `how`, with some bricks as the domain. */
fk_tabulation fk_tabulation_on(const fk_tabulation *how, const fk_geometry *geometry,
                               const fk_bricks *bricks);

/* As fk_mosaic_create. If it must be `continuous`, it also refuses a function that jumps within the
 * domain. */
fk_status fk_mosaic_on_domain(fk_pool *pool, const fk_tabulation *how, const fk_geometry *geometry,
                              fk_formula formula, bool continuous, fk_mosaic *mosaic);

#endif
