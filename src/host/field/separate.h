/* The field of a formula that expands into a short sum of products, accurate to rounding. */
#ifndef FK_FIELD_SEPARATE_H
#define FK_FIELD_SEPARATE_H

#include "host/field/field.h"
#include "host/field/tabulate.h"

/* Completes a field whose dimension and formula are set, with arrays in `pool`. Refuses a factor
 * that cannot be tabulated. The field holds nothing of use after a failure, or unless `found`. */
fk_status fk_field_by_separation(fk_pool *pool, const fk_tabulation *how, fk_field *field,
                                 bool *found);

#endif
