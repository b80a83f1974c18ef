/* Ranks share one job. Rank 0 alone deals the runs and stores them, so whatever else another rank
 * was asked to do would be lost without a word. */
#ifndef FK_SWEEP_ACCORD_H
#define FK_SWEEP_ACCORD_H

#include "host/sweep/job.h"
#include "host/sweep/parallel/channel.h"

#include <stdint.h>

/* Every rank calls it, and all are refused if one differs from rank 0 in more than its back end and
 * threads. `digest` is that of fk_check_job. */
fk_status fk_check_accord(const fk_channel *channel, const fk_job *job, uint64_t digest);

#endif
