/* How long work hears a stop, and tells what it is doing. A watch stays with its thread, so that
 * the loops in between need no argument for it. Without one, nothing stops and nothing is told. */
#ifndef FK_BASE_WATCH_H
#define FK_BASE_WATCH_H

#include "host/base/error.h"

#include <stdatomic.h>
#include <stdbool.h>

/* What a thread is doing, for another thread to show. */
typedef struct {
    _Atomic(const char *) phase; /* a literal, such as "bounding", or NULL */
    atomic_int round;            /* of growth, or 0; the rest is of the best solution before it */
    atomic_int dofs;
    _Atomic double bound; /* relative; NaN if there is none yet */
} fk_activity;

/* Any pointer may be NULL. */
typedef struct {
    const atomic_bool *stop;     /* once it is set, it stays so */
    void (*tick)(void *context); /* called at each poll, with no watch in place */
    void *context;
    fk_activity *activity;
    struct fk_helpers *helpers; /* see parallel.h */
} fk_watch;

/* Gives this thread a watch, and returns the one that it had, for the caller to put back. */
fk_watch fk_swap_watch(fk_watch watch);
const fk_watch *fk_own_watch(void);

/* Fails with FK_CANCELLED if the work is to stop. A loop that may take a tenth of a second calls it
 * in each turn; it costs some tens of nanoseconds. Pass that status on: it says nothing about the
 * input, so it is no reason to try another way. */
fk_status fk_poll(void);

/* Returns the last phase, for the caller to enter again when its own ends. */
const char *fk_enter_phase(const char *phase);
void fk_tell_round(int round, int dofs, double bound);
/* In a few words, for a line of progress. */
void fk_describe_activity(const fk_activity *activity, char *text, size_t size);

#endif
