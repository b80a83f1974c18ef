/* What lies too far from a uniform layout for moves of knots to reach: the best single patch cut
 * into the layout, patches nested in a coarse one, and an idle patch carried elsewhere. */
#ifndef FK_OPTIMIZE_REARRANGE_H
#define FK_OPTIMIZE_REARRANGE_H

#include "host/optimize/run.h"

/* Sets these against the winner of a race in the run's space, which has a layout. The best meets
 * challengers and concludes the run, which goes on with `then`. It may drop the champion, takes
 * over run->optimizer_state, and fails as a stage does. */
fk_status fk_rearrange(fk_run *run, fk_search *champion, fk_stage *then);

#endif
