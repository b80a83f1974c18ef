/* From a formula to a field: by separation where that is exact, else by cross approximation. */
#ifndef FK_FIELD_CREATE_H
#define FK_FIELD_CREATE_H

#include "host/field/field.h"
#include "host/field/tabulate.h"

/* The field's arrays lie in `pool`, and the graph may gain nodes. Refuses a formula that is not
 * finite, that is not integrable, that misses the tolerance within the rank limit, or that may have
 * a feature which the field lacks. After a failure the field must not be used. */
fk_status fk_field_create(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                          fk_field *field);

#endif
