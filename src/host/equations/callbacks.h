/* Tells a problem's callbacks where they may be called. */
#ifndef FK_EQUATIONS_CALLBACKS_H
#define FK_EQUATIONS_CALLBACKS_H

#include "host/equations/spec.h"

/* Starts a graph whose symbols are copies of the spec's, in the pool, for the domain box[dimension]
 * less the spec's holes. Free the graph's pool even after a failure. */
fk_status fk_graph_on_domain(fk_pool *pool, const fk_problem_spec *spec, int dimension,
                             const fk_interval *box, fk_graph *graph);

#endif
