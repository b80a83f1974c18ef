/* What lies too far from a uniform layout for moves of knots to reach: the best single patch cut
 * into the layout, patches nested in a coarse one, and an idle patch carried elsewhere. */
#ifndef FK_OPTIMIZE_REARRANGE_H
#define FK_OPTIMIZE_REARRANGE_H

#include "host/optimize/run.h"

/* Sets these against the champion of a contest in the run's space, which has a layout. It then
 * concludes the run with the best, and goes on with `then`. It may drop the champion, takes over
 * run->optimizer_state, and fails as a stage does. */
fk_status fk_rearrange(fk_run *run, fk_search *champion, fk_stage *then);

#endif
