/* Shares a job among ranks. Every rank reads the config itself, so a task travels as the indices
 * of its runs, and comes back as packed results. Each report to rank 0 gets one answer. */
#ifndef FK_SWEEP_CLUSTER_H
#define FK_SWEEP_CLUSTER_H

#include "host/sweep/job.h"
#include "host/sweep/parallel/channel.h"

/* Rank 0: takes in the waiting reports and answers them; with `stop`, by calling the ranks off.
 * It counts `active` down as they sign off, and fails if one of them has. */
fk_status fk_serve_ranks(const fk_channel *channel, fk_ledger *ledger, bool stop, int *active);

/* The other ranks: works until rank 0 has no more, and stops the workers. */
fk_status fk_work_for_root(const fk_channel *channel, fk_ledger *ledger, fk_workers *workers);

#endif
