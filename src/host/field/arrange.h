/* From a formula to a mosaic: by its local terms, as one field, or else part by part. */
#ifndef FK_FIELD_ARRANGE_H
#define FK_FIELD_ARRANGE_H

#include "host/field/mosaic.h"
#include "host/field/tabulate.h"

/* As fk_field_create, for any use but a coefficient. */
fk_status fk_mosaic_create(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                           fk_mosaic *mosaic);

#endif
