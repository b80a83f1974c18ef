/* Small patches on top of one that covers the box: where they pay, and when they no longer do.
 * docs/method.md tells the rules. */
#ifndef FK_ADAPT_NESTING_H
#define FK_ADAPT_NESTING_H

#include "host/optimize/run.h"

/* Both start from an answer of the run, for an error that may be `allowed`. They give a new space
 * in the run's pool, or NULL if they would change nothing. They fail only for lack of memory. */

/* With a patch on each hill of the residual, if that is far cheaper than knots for them all. */
fk_status fk_add_patches(fk_run *run, const fk_answer *answer, double allowed, fk_space **space);

/* Without the patches that add next to nothing to the solution. */
fk_status fk_drop_patches(fk_run *run, const fk_answer *answer, double allowed, fk_space **space);

#endif
