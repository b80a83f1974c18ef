/* What rounding may have done to the answer of a problem with a high contrast. */
#ifndef FK_OPTIMIZE_ROUNDING_H
#define FK_OPTIMIZE_ROUNDING_H

#include "host/optimize/run.h"

/* Notes it if the run's answer has lost many digits. Refuses one that has lost nearly all, unless
 * the run has a target, whose own note tells how good the answer is. Also fails for memory. */
fk_status fk_judge_rounding(fk_run *run);

/* Whether the start was already exact to rounding, and the concluded search has only followed
 * that into worse knots. The search must have evaluated its best knots. */
bool fk_start_is_sounder(const fk_run *run);

#endif
