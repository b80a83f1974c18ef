/* Dirichlet data, as a function on the box that takes those values on the faces. */
#ifndef FK_EQUATIONS_LIFTING_H
#define FK_EQUATIONS_LIFTING_H

#include "host/equations/problem.h"

/* A formula's restriction to a face, by its limit from inside if need be. Side 0 is the low end of
 * the axis. The trace lives in the problem's graph. On failure the caller blames the input. */
fk_status fk_trace(fk_setup *setup, fk_formula formula, int axis, int side, fk_formula *trace);

/* Sets the problem's lifting from the Dirichlet faces, and gives it as a formula. A face without
 * data takes that of `exact`, which may be zero; one with data makes the problem not `consistent`.
 * Refuses data that jumps, within a face or between two, and names its input. */
fk_status fk_lift_boundary(fk_setup *setup, const fk_field *exact, fk_formula *lifting);

#endif
