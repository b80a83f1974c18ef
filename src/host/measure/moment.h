/* The integral of a field times a spline. It takes one axis at a time, and so costs far less than
 * quadrature on a grid. */
#ifndef FK_MEASURE_MOMENT_H
#define FK_MEASURE_MOMENT_H

#include "host/field/field.h"

/* Over the reference box. Unless `derivative` is FK_NONE, the spline is differentiated by that
 * reference coordinate. Fails only for lack of memory. */
fk_status fk_moment(const fk_field *field, const fk_spline *spline, int derivative, double *moment);

#endif
