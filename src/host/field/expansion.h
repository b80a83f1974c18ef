/* Expands a formula into a short sum of products of formulas in one variable. */
#ifndef FK_FIELD_EXPANSION_H
#define FK_FIELD_EXPANSION_H

#include "host/formula/formula.h"

/* Products multiply in number as sums are multiplied out. A longer sum counts as not separating. */
enum { FK_MAX_PRODUCTS = 96 };

/* scale * factors[0](x) * factors[1](y) * factors[2](z); a factor that is not needed is FK_ONE. */
typedef struct {
    double scale;
    fk_formula factors[FK_AXES];
} fk_product;

typedef struct {
    bool separates; /* if not, the rest means nothing */
    int count;
    const fk_product *products; /* [count] */
} fk_expansion;

/* The products lie in `pool`, and their factors are added to the graph. Fails if memory runs out or
 * the graph passes its limit; a formula that does not separate is no failure. */
fk_status fk_expand(fk_pool *pool, fk_graph *graph, fk_formula root, fk_expansion *result);

#endif
