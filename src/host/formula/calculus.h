/* Derivatives and restrictions of formulas. Both add their result to the graph. After a failure the
 * result means nothing. */
#ifndef FK_FORMULA_CALCULUS_H
#define FK_FORMULA_CALCULUS_H

#include "host/formula/formula.h"

/* A jump adds nothing to the derivative. Refuses a function whose derivative is not known. That
 * of a callback is found by differences, and has no derivative in turn. */
fk_status fk_differentiate(fk_graph *graph, fk_formula formula, int axis, fk_formula *result);

/* Fixes the variable of an axis at a value. */
fk_status fk_substitute(fk_graph *graph, fk_formula formula, int axis, double value,
                        fk_formula *result);

#endif
