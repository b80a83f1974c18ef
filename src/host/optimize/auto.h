/* Method auto; docs/method.md tells the algorithm, and docs/performance.md the evidence for it. */
#ifndef FK_OPTIMIZE_AUTO_H
#define FK_OPTIMIZE_AUTO_H

#include "host/optimize/run.h"

/* The stage for fk_run.method, on a space of a given size. */
fk_stage fk_auto_begin;

/* Both optimise from a search of the run that has a best iterate, in about `budget` steps, then
 * conclude the run and go on with `then`. They may drop the search, and they take over
 * run->optimizer_state. They fail as a stage does. */

/* The whole algorithm. */
fk_status fk_auto_explore(fk_run *run, fk_search *search, int budget, fk_stage *then);
/* Only equidistributes, and polishes roughly. */
fk_status fk_auto_improve(fk_run *run, fk_search *search, int budget, fk_stage *then);

#endif
