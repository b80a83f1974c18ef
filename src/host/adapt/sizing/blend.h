/* Free knots follow noise a little, and on a smooth curve that costs more than they gain. So a 1D
 * fit that chose its own size is averaged with penalised splines, by their Akaike weights, and
 * the knots that the average does not need are taken out again. */
#ifndef FK_SIZING_BLEND_H
#define FK_SIZING_BLEND_H

#include "host/adapt/sizing/smoother.h"

/* `free` is the fit with free knots, of degree 2 or more; its misfit is the true one, and its
 * freedom the number of its coefficients. `residuals` are its own, at `sample_count` samples of
 * which some may have been merged. The blend lives in the pool; it has no coefficients if it is as
 * good as the free fit itself. Fails only for lack of memory. */
fk_status fk_blend(fk_pool *pool, const fk_series *residuals, double sample_count,
                   const fk_smooth_fit *free, fk_smooth_fit *blend);

#endif
