/* A formula on a face of the box of `how`, whose graph gains the result. Side 0 is the low end of
 * an axis. */
#ifndef FK_FIELD_TRACE_H
#define FK_FIELD_TRACE_H

#include "host/field/tabulate.h"

/* The largest size of a formula at scattered points, or NaN if it is not finite at one. */
fk_status fk_survey(const fk_tabulation *how, fk_formula formula, double *largest);
/* A bound of that size inside the box. It is infinite if intervals give none. */
fk_status fk_bound_on_box(const fk_tabulation *how, fk_formula formula, double *largest);

/* Its values on the face, or where those are not finite, its limit from inside. */
fk_status fk_trace(const fk_tabulation *how, fk_formula formula, int axis, int side,
                   fk_formula *trace);
/* That limit also if the formula jumps on the face, as an angle does at its cut. */
fk_status fk_inner_trace(const fk_tabulation *how, fk_formula formula, int axis, int side,
                         fk_formula *trace);

#endif
