/* Walks the runs of a config in order, and deals out as tasks those of the job's shard that the
 * store lacks. */
#ifndef FK_SWEEP_SCHEDULE_H
#define FK_SWEEP_SCHEDULE_H

#include "host/sweep/writer.h"

/* It borrows what it points to. The last two start at zero. */
typedef struct {
    fk_job *job;
    fk_task_maker *maker;
    fk_writer *writer; /* it has the store, and is given each problem that the walk meets */
    size_t total;      /* the runs of the config */
    size_t next_run;
    size_t next_task; /* its number decides its shard */
} fk_schedule;

static inline bool fk_schedule_exhausted(const fk_schedule *schedule) {
    return schedule->next_run >= schedule->total;
}

/* Takes a task over, even when it fails. */
typedef fk_status fk_task_taker(fk_task *task, void *context);

/* Hands `take` tasks of about `wanted` runs in all, and counts the stored runs that it passes. It
 * deals fewer at the end, and where it has passed many. */
fk_status fk_schedule_deal(fk_schedule *schedule, int wanted, fk_task_taker *take, void *context);

#endif
