/* Where a field jumps. */
#ifndef FK_FIELD_JUMPS_H
#define FK_FIELD_JUMPS_H

#include "host/field/mosaic.h"
#include "host/field/tabulate.h"

/* The breaks within a span of an axis at which both the field and its formula do, in `pool`.
 * `domain`[dimension] is the user's box. Refuses a formula that is not finite beside one. */
fk_status fk_field_jumps(fk_pool *pool, const fk_graph *graph, const fk_interval *domain,
                         const fk_field *field, int axis, fk_interval span, fk_list *jumps);

/* Refuses a function that jumps. `how` is what made it. */
fk_status fk_check_continuous(const fk_tabulation *how, const fk_mosaic *function);
/* That refusal, at the user's coordinate. */
fk_status fk_refuse_jump(int axis, double coordinate);

#endif
