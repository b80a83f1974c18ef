/* The mosaic of a sum with many terms that each vanish, to rounding, outside a small box. */
#ifndef FK_FIELD_TERMS_H
#define FK_FIELD_TERMS_H

#include "host/field/mosaic.h"
#include "host/field/tabulate.h"

/* The arrays lie in `pool`, and the graph may gain nodes. Refuses as fk_field_create does. The
 * mosaic holds nothing of use after a failure, or unless such terms were `found`. */
fk_status fk_mosaic_by_terms(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                             fk_mosaic *mosaic, bool *found);

#endif
