/* The field of a formula that does not separate, by low-rank (cross) approximation. */
#ifndef FK_FIELD_CROSS_H
#define FK_FIELD_CROSS_H

#include "host/field/field.h"
#include "host/field/tabulate.h"

/* Completes a field whose dimension, at least 2, and formula are set, with arrays in `pool`.
 * Refuses a formula that cannot be tabulated, or that misses the tolerance within the rank limit.
 * After a failure the field must not be used. */
fk_status fk_field_by_cross(fk_pool *pool, const fk_tabulation *how, fk_field *field);

#endif
