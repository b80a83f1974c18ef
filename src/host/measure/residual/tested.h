/* A residual, tested with the B-splines of a patch. */
#ifndef FK_RESIDUAL_TESTED_H
#define FK_RESIDUAL_TESTED_H

#include "host/measure/residual/products.h"

/* Adds a box's share to the coefficients of `tests`, which is one patch. That is exact if its knots
 * are among the residual's own, and the sum over all is in any case. Fails only for memory. */
fk_status fk_add_tested_residual(fk_pool *pool, const fk_box_residual *residual,
                                 const fk_spline *tests);

#endif
