/* Tells the user why a resumed job does runs that it has done before. */
#ifndef FK_SWEEP_REDO_H
#define FK_SWEEP_REDO_H

#include "host/sweep/schedule.h"

/* Gives one notice for each correction, of the runs of the job's shard that the store has only from
 * before it. It leaves the schedule where it is, and fails if the job is cancelled. */
fk_status fk_tell_of_redone_runs(const fk_schedule *schedule);

#endif
