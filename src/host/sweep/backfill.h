/* Gives stored runs the outputs that they lack, from their stored solutions. */
#ifndef FK_SWEEP_BACKFILL_H
#define FK_SWEEP_BACKFILL_H

#include "host/sweep/schedule.h"

/* For all runs of the problems that the schedule has dealt, also those of earlier configs, since
 * the table and the report show them too. What is measured before a failure is kept. */
fk_status fk_backfill_outputs(const fk_schedule *schedule);

#endif
