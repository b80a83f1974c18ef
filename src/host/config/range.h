/* Ranges in a sweep, such as {from: 1e-4, to: 0.1, count: 4, scale: log}. */
#ifndef FK_CONFIG_RANGE_H
#define FK_CONFIG_RANGE_H

#include "host/config/document.h"

/* Gives the values of a range as a list of scalars, whose items belong to the pool. `total` counts
 * the values that all the ranges of a config have made, which is limited. A refusal does not say
 * where the range stands. */
fk_status fk_expand_range(fk_pool *pool, const fk_value *map, size_t *total, fk_value *list);

#endif
