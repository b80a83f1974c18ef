/* Functions that are written out in terms of the graph's operations and fk_math_functions, so that
 * their kinks and poles show. */
#ifndef FK_FORMULA_COMPOSITE_H
#define FK_FORMULA_COMPOSITE_H

#include "host/formula/formula.h"

/* One of `unary` and `binary` is set. Like fk_combine, they leave a failure with the graph. */
typedef struct {
    const char *name;
    fk_formula (*unary)(fk_graph *graph, fk_formula a);
    fk_formula (*binary)(fk_graph *graph, fk_formula a, fk_formula b);
    bool variadic; /* it takes further arguments: f(a, b, c) is f(f(a, b), c) */
} fk_composite;

/* Ends with an entry whose name is NULL. */
extern const fk_composite fk_composites[];

/* NULL if there is no such function. */
const fk_composite *fk_find_composite(const char *name);

#endif
