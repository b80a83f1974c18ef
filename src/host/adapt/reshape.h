/* Changes to a space that has just been respaced, and that no search uses yet. Each leaves its
 * start feasible, and fails only for lack of memory. */
#ifndef FK_ADAPT_RESHAPE_H
#define FK_ADAPT_RESHAPE_H

#include "host/optimize/run.h"

/* Makes the outer cells of nested patches widen outward, to follow a tail that fades slowly. */
fk_status fk_widen_tails(fk_run *run, fk_space *space);

/* Raises every degree by one, and keeps the kinks and the conditions on the faces. */
fk_status fk_raise_degree(fk_run *run, fk_space *space);

#endif
