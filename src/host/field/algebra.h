/* Fields from other fields, exactly but for rounding and with no formula.
 *
 * A "raw" field is one whose factors need not be orthonormal. It serves as an argument here, and
 * for fk_field_inner and fk_field_as_spline. Results live in the pool, and raw ones share arrays
 * with their arguments. All fail for lack of memory, or if a decomposition does. */
#ifndef FK_FIELD_ALGEBRA_H
#define FK_FIELD_ALGEBRA_H

#include "host/field/field.h"

/* These three give raw fields. The derivative is by the reference coordinate, and the trace on the
 * low (0) or high (1) face has the one factor 1 along that axis. */
fk_status fk_scale_field(fk_pool *pool, double scale, fk_field *field);
fk_status fk_field_slope(fk_pool *pool, const fk_field *field, int axis, fk_field *slope);
fk_status fk_field_trace(fk_pool *pool, const fk_field *field, int axis, int side, fk_field *trace);
/* Likewise on any plane, as the face on that side of what lies beside it. */
fk_status fk_field_section(fk_pool *pool, const fk_field *field, int axis, double position,
                           int side, fk_field *trace);

/* The columns of factors[count] side by side, on all their breaks. Zeros stay exact. */
fk_status fk_join_factors(fk_pool *pool, const fk_factors *factors, int count, fk_factors *joined);

/* These two give proper fields. A sum drops what is below `tolerance` of its largest term, and
 * counts that in its defect's l2. The arguments' own defects are left out. */
fk_status fk_field_sum(fk_pool *pool, const fk_field *terms, int count, double tolerance,
                       fk_field *sum);
fk_status fk_field_product(fk_pool *pool, const fk_field *a, const fk_field *b, fk_field *product);

#endif
