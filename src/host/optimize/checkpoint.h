/* What a long run keeps in case it is interrupted. */
#ifndef FK_OPTIMIZE_CHECKPOINT_H
#define FK_OPTIMIZE_CHECKPOINT_H

#include "host/optimize/group.h"

/* Marks the start of a round, with the best answer so far. That is copied, but what it points to
 * must last until the next checkpoint. */
void fk_run_checkpoint(fk_run *run, const fk_answer *best);

/* Ends the runs of an abandoned group at their checkpoints, as unfinished. False if one has none.
 * An error or a bound that is missing is computed only if that is done by `deadline`. */
bool fk_salvage(fk_group *group, double deadline);

#endif
