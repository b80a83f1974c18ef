/* The ends of a growth that misses its target. Each finishes the run with the best answer, and a
 * note of how far that is and why. They fail as a stage does. */
#ifndef FK_ADAPT_SHORTFALL_H
#define FK_ADAPT_SHORTFALL_H

#include "host/adapt/obstacle.h"

/* Without a cause, since the lack of a bound gets a note of its own. */
fk_status fk_miss_target(fk_run *run, const fk_answer *best);
fk_status fk_give_up(fk_run *run, const fk_answer *best, const char *cause);
/* `share` is the part of the relative bound that no knots can lessen. */
fk_status fk_give_up_at_floor(fk_run *run, const fk_answer *best, double share);
fk_status fk_give_up_at_gap(fk_run *run, const fk_answer *best, fk_pressure pressure);

#endif
