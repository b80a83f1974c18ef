/* Continuous factors, and their smoothing. Results go into the pool, and both functions fail only
 * for lack of memory. */
#ifndef FK_FIELD_SMOOTHING_H
#define FK_FIELD_SMOOTHING_H

#include "host/field/pieces.h"

/* Closes the small jumps that a table has at its breaks, each on the narrower of its two pieces. */
fk_status fk_close_jumps(fk_pool *pool, fk_factors *factors);

/* Keeps the wavenumbers below about 0.7 / width, and the values and kinks at the `anchors`: some of
 * the breaks, with both ends. The result is continuous, on those of the breaks that it still needs.
 * The breaks must be fine enough for layers of that width wherever the factors are not smooth. */
fk_status fk_smooth_factors(fk_pool *pool, const fk_factors *factors, double width, fk_list anchors,
                            fk_factors *smooth);

#endif
