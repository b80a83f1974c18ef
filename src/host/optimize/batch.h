/* Steps many runs together through one back end. While one queue is on a device, the host works on
 * the other, and finished runs make room for waiting ones. */
#ifndef FK_OPTIMIZE_BATCH_H
#define FK_OPTIMIZE_BATCH_H

#include "host/optimize/run.h"

/* Runs that enter and leave a batch together. With `halving`, they compete. */
typedef struct fk_group {
    struct fk_group *next;
    int count;
    fk_run *runs;
    bool halving;
    int round;
} fk_group;

typedef struct {
    /* The next group, or NULL if there is none now. With `wait`, NULL means that none will come. */
    fk_group *(*take)(void *context, bool wait);
    /* Hands a group back. Unless `finished`, its runs were abandoned. */
    void (*give)(void *context, fk_group *, bool finished);
    bool (*cancelled)(void *context);
    void *context;
} fk_feed;

/* Works until the feed ends or is cancelled, or the back end fails. */
fk_status fk_run_batches(fk_backend *backend, const fk_feed *feed);

#endif
