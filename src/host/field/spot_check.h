/* A quick estimate of a compressed field's error, from a random grid. */
#ifndef FK_FIELD_SPOT_CHECK_H
#define FK_FIELD_SPOT_CHECK_H

#include "host/field/field.h"
#include "host/field/tabulate.h"

typedef struct {
    double error;          /* in the norm of l43 for a load, else of l2 */
    double worst[FK_AXES]; /* the position that adds most to it */
} fk_spot_check;

/* The field must not be zero, and the program is its formula's. Advances `random`. Refuses a value
 * that is not finite. */
fk_status fk_check_at_random(fk_pool *scratch, const fk_tabulation *how, const fk_program *program,
                             const fk_field *field, uint64_t *random, fk_spot_check *result);

#endif
