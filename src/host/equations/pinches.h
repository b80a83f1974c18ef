/* Arrangements of holes that splines cannot follow. */
#ifndef FK_EQUATIONS_PINCHES_H
#define FK_EQUATIONS_PINCHES_H

#include "host/equations/geometry.h"

/* Refuses planes too near each other for a cell, and parts of the domain that meet only at a corner
 * or an edge. No flux passes such a contact, but a spline is continuous there and would leak. */
fk_status fk_refuse_pinches(const fk_problem_spec *spec, const fk_geometry *geometry);

#endif
