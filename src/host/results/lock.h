/* Waiting for another process's lock on a store: aloud, and only until someone gives up. */
#ifndef FK_RESULTS_LOCK_H
#define FK_RESULTS_LOCK_H

#include "host/base/error.h"

#include <stdbool.h>

/* Who hears of a thread's waits, as fk_store_set_wait_callback describes. */
typedef struct {
    fk_wait_callback *wait; /* or NULL */
    void *context;
} fk_wait_listener;

/* Gives this thread a listener, and returns the one that it had, for the caller to put back. */
fk_wait_listener fk_swap_wait_listener(fk_wait_listener listener);
/* Whether it gives up. `notice` may be NULL. */
bool fk_tell_listener(fk_wait_listener listener, const char *notice);

/* The waits of one connection. Zero it, but for the path. */
typedef struct {
    const char *path;
    bool brief;    /* the caller has other things to do, and will try again */
    bool given_up; /* the listener has ended the last wait */
    bool announced;
    double since;
    double told;
} fk_lock_wait;

/* SQLite's busy handler, for an fk_lock_wait. It sleeps a little, and returns whether to try again.
 */
int fk_wait_for_lock(void *context, int attempts);

#endif
