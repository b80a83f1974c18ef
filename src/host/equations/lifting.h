/* Dirichlet data, as a function on the box that takes those values on the faces. */
#ifndef FK_EQUATIONS_LIFTING_H
#define FK_EQUATIONS_LIFTING_H

#include "host/equations/problem.h"

/* A formula's restriction to a face, by its limit from inside if need be. */
fk_status fk_trace(fk_setup *setup, fk_formula formula, int axis, int side, fk_formula *trace);

/* Sets the problem's lifting from the Dirichlet faces, and gives it as a formula. A face without
 * data takes that of `exact`. Refuses data that jumps, within a face or between two. */
fk_status fk_lift_boundary(fk_setup *setup, const fk_field *exact, fk_formula *lifting);

#endif
