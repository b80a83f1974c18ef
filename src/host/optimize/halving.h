/* Successive halving among the learning rates of one architecture. Rounds are synchronous, so who
 * is dropped depends on the runs alone and never on timing. */
#ifndef FK_OPTIMIZE_HALVING_H
#define FK_OPTIMIZE_HALVING_H

#include "host/optimize/group.h"

/* Tells runs that have just begun where to pause, if they compete. */
void fk_halving_begin(fk_group *group);
/* Holds a round if every run has reached it. Returns whether all the group's runs had ended. */
bool fk_halving_judge(fk_group *group);

#endif
