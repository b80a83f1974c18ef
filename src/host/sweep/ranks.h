/* Shares a job among MPI ranks. Every rank reads the config itself, so a task travels as the
 * indices of its runs, and comes back as packed results. Each report to rank 0 gets one answer, but
 * for the last, with which a rank leaves. */
#ifndef FK_SWEEP_RANKS_H
#define FK_SWEEP_RANKS_H

#include "host/sweep/parallel/channel.h"
#include "host/sweep/parallel/workers.h"
#include "host/sweep/schedule.h"

/* Rank 0: gives the results in the waiting reports to the schedule's writer, and answers with
 * tasks. It counts `active` down as ranks leave, and fails if one of them has. */
fk_status fk_serve_ranks(const fk_channel *channel, fk_schedule *schedule, int *active);

/* Rank 0: tells the `active` ranks to stop, and takes their results in until all have left. It is
 * for a job that has failed already, and ignores further failures. */
void fk_dismiss_ranks(const fk_channel *channel, fk_schedule *schedule, int active);

/* The other ranks: works until rank 0 has no more, and stops the workers in any case. Rank 0 hears
 * of a failure too. The schedule only lends its job and its maker of tasks. */
fk_status fk_work_for_root(const fk_channel *channel, const fk_schedule *schedule,
                           fk_workers *workers);

#endif
