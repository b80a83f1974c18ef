/* The mosaic of a formula whose rank is low only on parts of the domain, as along a steep front. */
#ifndef FK_FIELD_PIECEWISE_H
#define FK_FIELD_PIECEWISE_H

#include "host/field/mosaic.h"
#include "host/field/tabulate.h"

/* The arrays lie in `pool`. Refuses a formula that needs too many parts, or too small ones, as a
 * jump that is oblique to the axes does. After a failure the mosaic must not be used. */
fk_status fk_mosaic_by_parts(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                             fk_mosaic *mosaic);

#endif
