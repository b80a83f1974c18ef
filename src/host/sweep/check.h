/* Makes every task of a job once, so that any bad input shows before any work. */
#ifndef FK_SWEEP_CHECK_H
#define FK_SWEEP_CHECK_H

#include "host/devices/forecast.h"
#include "host/sweep/job.h"
#include "host/sweep/task.h"

/* `total` is the number of runs in the config. It counts the runs of the job's shard and those that
 * are skipped, and gives notice of skips and of what problems have to say. It adds the runs of all
 * shards to `work`, stored or not, and mixes what they resolve to into `digest`, unless NULL. It
 * ends early, without a failure, if the job is cancelled. */
fk_status fk_check_job(fk_job *job, fk_task_maker *maker, size_t total, fk_workload *work,
                       uint64_t *digest);

#endif
