/* How smooth a formula is on a box, along one axis.
 *
 * There it is split as g + w. When the coordinate moves from any point of the box by a complex z
 * with |z| <= reach, g stays analytic and moves by at most `drift`. So by Cauchy's estimate its
 * n-th Taylor coefficient is at most drift / reach^n. A step that is not analytic that far is
 * frozen at a constant, and w is what that changes. */
#ifndef FK_FORMULA_DRIFT_H
#define FK_FORMULA_DRIFT_H

#include "host/formula/interval.h"

typedef struct {
    double drift;
    double wobble; /* bounds |w| on the box; it may be infinite */
    double share;  /* of the axis in what made a step freeze, from 0 to 1: a guide for splitting */
} fk_drift;

/* Of the first root, on the box of the last fk_program_enclose. `steps`[program->count] is scratch.
 */
fk_drift fk_program_drift(const fk_program *program, int axis, double reach, fk_drift *steps);

#endif
