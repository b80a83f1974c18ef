/* The core of a field whose factors span its formula. */
#ifndef FK_FIELD_CORE_H
#define FK_FIELD_CORE_H

#include "host/field/field.h"
#include "host/formula/program.h"

/* Makes the factors orthonormal, and finds the core with which they interpolate the program's
 * formula. Both lie in `pool`. Refuses a value that is not finite; a failure spoils the field. */
fk_status fk_interpolate_core(fk_pool *pool, fk_pool *scratch, const fk_interval *domain,
                              const fk_program *program, fk_field *field);

/* As fk_orthonormalise, for less: the new factors are in no order of importance. Their terms lie in
 * the place of the old ones or in `pool`, as do `change` and scratch. */
fk_status fk_orthonormalise_by_qr(fk_pool *pool, fk_factors *factors, double **change);

#endif
