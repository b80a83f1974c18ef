/* A formula as a long sum. A factor or a divisor of a sum goes to each of its summands. A formula
 * in one variable stays whole. Both functions may add nodes to the graph, and fail if memory runs
 * out or the graph passes its limit. */
#ifndef FK_FORMULA_SUMMANDS_H
#define FK_FORMULA_SUMMANDS_H

#include "host/formula/formula.h"

typedef struct {
    int count;
    fk_formula *formulas; /* [count] */
    int branch_count;
    struct fk_branch *branches; /* the tree that they are the leaves of */
} fk_summands;

/* The arrays lie in `pool`. */
fk_status fk_find_summands(fk_pool *pool, fk_graph *graph, fk_formula formula,
                           fk_summands *summands);

/* The formula with zeros for some summands, by omitted[summand]. The others keep their brackets, so
 * that what cancels among them still does. */
fk_status fk_sum_without(fk_pool *scratch, fk_graph *graph, const fk_summands *summands,
                         const bool *omitted, fk_formula *rest);

#endif
