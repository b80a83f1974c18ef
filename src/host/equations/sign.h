/* Whether a coefficient has the sign that makes a problem coercive. */
#ifndef FK_EQUATIONS_SIGN_H
#define FK_EQUATIONS_SIGN_H

#include "host/field/field.h"
#include "host/field/tabulate.h"

typedef enum { FK_POSITIVE, FK_NOT_NEGATIVE } fk_sign;

/* Refuses a field whose formula lacks the sign, by more than rounding, at a point that
 * a search by intervals finds, or a grid over its pieces. `how` is what made the field. The caller
 * blames the input. */
fk_status fk_check_sign(const fk_tabulation *how, const fk_field *field, fk_sign sign);

#endif
