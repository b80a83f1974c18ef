/* Steps many runs together through one back end. While one queue is on a device, the host works on
 * the other, and finished runs make room for waiting ones. */
#ifndef FK_OPTIMIZE_BATCH_H
#define FK_OPTIMIZE_BATCH_H

#include "host/optimize/group.h"

/* Where groups come from and go to. A group is the batch's from `take` until `give`. */
typedef struct {
    /* The next group, or NULL if there is none now. With `wait`, NULL means that none will come. */
    fk_group *(*take)(void *context, bool wait);
    /* Hands a group back. Unless `finished`, its runs were abandoned, and may hold slots of the
     * back end until they are reset or failed. */
    void (*give)(void *context, fk_group *, bool finished);
    /* Any thread may ask. It must hold whenever the watch of the batch's thread says to stop. */
    bool (*cancelled)(void *context);
    void *context;
} fk_feed;

/* Works until the feed ends or is cancelled, or the back end or memory fails. Every group that it
 * took has been given back by then. A run that fails is no failure here: it says so itself. */
fk_status fk_run_batches(fk_backend *backend, const fk_feed *feed);

#endif
