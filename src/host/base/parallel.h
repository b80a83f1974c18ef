/* Loops that the idle threads of a job help with. */
#ifndef FK_BASE_PARALLEL_H
#define FK_BASE_PARALLEL_H

#include "host/base/watch.h"

/* Items run at the same time, so each must own what it writes: its pool, its program, its entry of
 * an array. Add such entries up afterwards, in order, and the bits do not depend on the threads. */
typedef fk_status fk_item_work(void *context, int item);

/* Does the items below `count`, and polls before each. They start in order. It fails as a plain
 * loop would, with the status and message of the lowest item that does, though later ones may have
 * run. Calling on helpers costs some microseconds. A loop within an item of a shared loop gets
 * none. */
fk_status fk_parallel_for(int count, fk_item_work *work, void *context);

/* How many threads would help this one with a loop now. */
int fk_idle_threads(void);

/* The threads that help those whose watch names them. They start when they are first wanted. */
typedef struct fk_helpers fk_helpers;

/* Helpers join a loop only while fewer than `seats` threads are at work. Fails only for memory. */
fk_status fk_helpers_create(int seats, fk_helpers **result);
/* No loop may be under way. It accepts NULL. */
void fk_helpers_destroy(fk_helpers *helpers);
/* A thread that has work of its own counts itself, also if no seat is free. Both accept NULL. */
void fk_take_seat(fk_helpers *helpers);
void fk_leave_seat(fk_helpers *helpers);

#endif
