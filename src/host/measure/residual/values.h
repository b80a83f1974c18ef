/* The density of a spline's residual at points. For a diffusion that is f + div(k grad u) - c u,
 * on the reference box. The masses at jumps and on faces are left out. */
#ifndef FK_RESIDUAL_VALUES_H
#define FK_RESIDUAL_VALUES_H

#include "host/measure/residual/products.h"

/* Both put their results into the pool, and fail only for lack of memory. */

/* The residual on box[dimension], of those of the patches that reach into it. */
fk_status fk_residual_within(fk_pool *pool, const fk_problem *problem, fk_patch_set patches,
                             const fk_interval *box, fk_box_residual *residual);

/* On a grid within that box. */
fk_status fk_residual_on_grid(fk_pool *pool, const fk_box_residual *residual,
                              const fk_point_grid *grid, fk_tensor *values);

#endif
