/* A field written as a spline, so that it can be added to a solution and exported with it. */
#ifndef FK_FIELD_AS_SPLINE_H
#define FK_FIELD_AS_SPLINE_H

#include "host/field/field.h"

/* One patch that equals the field, which must not be zero, up to rounding. It lives in the pool.
 * Its end knots lie a little outside the reference box, where B-spline evaluators agree on the
 * value at the boundary. Refuses a field whose patch would have too many DOFs. */
fk_status fk_field_as_spline(fk_pool *pool, const fk_field *field, fk_spline *spline);

/* How far outside the box an end piece of this width ends. */
double fk_overhang(double width);

#endif
