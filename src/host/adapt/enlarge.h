/* How many knots a round of growth adds to each vector. */
#ifndef FK_ADAPT_ENLARGE_H
#define FK_ADAPT_ENLARGE_H

#include "host/optimize/run.h"

/* For the run's concluded search, whose error is `excess` times too large. `grown` is a copy of its
 * shape, with vectors of its own to be set. False if no larger space is within the limits. */
bool fk_choose_sizes(const fk_run *run, double excess, fk_shape *grown);

#endif
