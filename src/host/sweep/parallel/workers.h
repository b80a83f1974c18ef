/* The threads of one process, each with a back end, between a queue of groups of runs and a list of
 * finished ones. All calls come from the one thread that runs the job. */
#ifndef FK_PARALLEL_WORKERS_H
#define FK_PARALLEL_WORKERS_H

#include "host/base/parallel.h"
#include "host/devices/devices.h"
#include "host/optimize/batch.h"

typedef struct fk_workers fk_workers;

typedef struct {
    int threads;         /* 0 for as many as suit the devices; each device gets one at least */
    int cores;           /* that are this process's to use */
    int ranks_per_gpu;   /* that share each card's threads and memory, this one included */
    fk_helpers *helpers; /* that take the seats of idle workers; they must outlive them */

    /* Keeps what is wanted of a finished group, before its runs are reset. It is called on the
     * worker's thread. */
    void (*record)(fk_group *group, const fk_backend *backend);
    /* Frees a group that will never be finished. fk_workers_stop calls it. */
    void (*discard)(fk_group *group);
} fk_workers_spec;

/* On failure `*result` is NULL and no thread is left. */
fk_status fk_workers_start(const fk_devices *devices, const fk_workers_spec *spec,
                           fk_workers **result);
/* A line that tells what they run on. It lasts until they are stopped. */
const char *fk_workers_describe(const fk_workers *all);

/* Writes what the only run under way is doing, or "" if there are several. */
void fk_workers_activity(fk_workers *all, char *text, size_t size);

/* Runs to add now: enough to keep them busy until the next wait ends, and few enough that the
 * last groups of a sweep can still go to whoever is free. */
int fk_workers_wanted(fk_workers *all);
/* The group is theirs until they give it back or discard it. */
void fk_workers_add(fk_workers *all, fk_group *group);
/* Until the next fk_workers_wanted, a short queue ends no wait. */
void fk_workers_expect_no_more(fk_workers *all);

/* Waits up to `seconds`, or until they are short of work. It gives the finished groups back as a
 * list, also when it fails because a back end has. */
fk_status fk_workers_wait(fk_workers *all, double seconds, fk_group **finished);
/* Whether every group that was added has been given back. */
bool fk_workers_idle(const fk_workers *all);

/* Frees the workers, gives back the groups that had finished or passed a checkpoint, and discards
 * the others. It accepts NULL. */
fk_group *fk_workers_stop(fk_workers *all);

#endif
