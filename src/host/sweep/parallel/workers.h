/* The threads of one process, each with a back end, between a queue of tasks and a list of
 * finished ones. All calls come from the one thread that runs the job. */
#ifndef FK_PARALLEL_WORKERS_H
#define FK_PARALLEL_WORKERS_H

#include "host/devices/devices.h"
#include "host/sweep/task.h"

typedef struct fk_workers fk_workers;

/* With `only_device` at 0 or above, all use that GPU. A GPU must first agree with the CPU. */
fk_status fk_workers_start(const fk_devices *devices, int threads, int only_device,
                           fk_workers **result);
/* A line that tells what they run on. */
const char *fk_workers_describe(const fk_workers *all);

/* Runs to add now: enough to keep them busy until the next wait ends, and few enough that the
 * last tasks of a sweep can still go to whoever is free. */
int fk_workers_wanted(fk_workers *all);
void fk_workers_add(fk_workers *all, fk_task *task);
/* Waits up to `seconds`, or until they are short of work; `last` says that no more will come. Gives
 * the finished tasks as a list through group.next. Fails if a back end has. */
fk_status fk_workers_wait(fk_workers *all, double seconds, bool last, fk_task **finished);
/* Whether every task that was added has been given back. */
bool fk_workers_idle(const fk_workers *all);

/* Abandons what is unfinished, frees them, and returns the tasks that had finished. */
fk_task *fk_workers_stop(fk_workers *all);

#endif
