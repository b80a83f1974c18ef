#include "host/base/parallel.h"

#include "host/base/clock.h"
#include "host/base/guest.h"
#include "host/base/number.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>

/* The loops of a solve follow each other faster than a thread wakes, so it stays up this long. */
static const double ALERT_SECONDS = 3e-4;
/* After that, an owner sleeps this long between looks at whether its helpers are done. */
static const struct timespec NAP = {.tv_nsec = 100000};

typedef struct loop {
    fk_item_work *work;
    void *context;
    int count;
    const atomic_bool *stop;
    atomic_int next_item;
    atomic_int guests; /* the helpers that are in it */

    /* Under the lock. */
    struct loop *next;
    int failed_item;
    fk_status status;
    char *message; /* [FK_MESSAGE_SIZE] */
} loop;

struct fk_helpers {
    int seats;
    atomic_int owners; /* threads with work of their own */
    atomic_int guests; /* of all loops */
    atomic_uint news;  /* counts the loops that were offered, and the end */
    pthread_mutex_t lock;
    pthread_cond_t wake;

    /* Under the lock. */
    loop *loops;
    bool closing;
    int started;
    int asleep;
    pthread_t threads[];
};

static int free_seats(const fk_helpers *all) { return all->seats - all->owners - all->guests; }

static void note_failure(fk_helpers *all, loop *shared, int item, fk_status status) {
    shared->next_item = shared->count;

    pthread_mutex_lock(&all->lock);
    if (item < shared->failed_item) {
        shared->failed_item = item;
        shared->status = status;
        fk_format(shared->message, FK_MESSAGE_SIZE, "%s", fk_last_error());
    }
    pthread_mutex_unlock(&all->lock);
}

static void do_next_item(fk_helpers *all, loop *shared) {
    int item = shared->next_item++;
    if (item >= shared->count) {
        return;
    }

    fk_status status = fk_poll();
    if (status == FK_OK) {
        status = shared->work(shared->context, item);
    }
    if (status != FK_OK) {
        note_failure(all, shared, item, status);
    }
}

static bool has_items(const loop *shared) { return shared->next_item < shared->count; }

/* ---- Helping ---- */

/* Under the lock. NULL if there is no loop or no seat. */
static loop *join_loop(fk_helpers *all) {
    for (loop *shared = all->loops; shared && free_seats(all) > 0; shared = shared->next) {
        if (has_items(shared)) {
            shared->guests++;
            all->guests++;
            return shared;
        }
    }
    return NULL;
}

/* It gives its seat up to a thread that has got work of its own. */
static void help_with(fk_helpers *all, loop *shared) {
    fk_swap_watch((fk_watch){.stop = shared->stop});
    while (has_items(shared) && free_seats(all) >= 0) {
        do_next_item(all, shared);
    }

    all->guests--;
    shared->guests--; /* last, since the loop may then be gone */
}

/* Under the lock, which it gives up meanwhile. */
static void await_news(fk_helpers *all) {
    unsigned known = all->news;
    pthread_mutex_unlock(&all->lock);
    double end = fk_clock() + ALERT_SECONDS;
    while (all->news == known && free_seats(all) > 0 && fk_clock() < end) {
        sched_yield();
    }

    pthread_mutex_lock(&all->lock);
    if (all->news == known) {
        all->asleep++;
        pthread_cond_wait(&all->wake, &all->lock);
        all->asleep--;
    }
}

static void *help(void *context) {
    fk_helpers *all = context;
    pthread_mutex_lock(&all->lock);
    while (!all->closing) {
        loop *shared = join_loop(all);
        if (shared) {
            pthread_mutex_unlock(&all->lock);
            help_with(all, shared);
            pthread_mutex_lock(&all->lock);
        } else {
            await_news(all);
        }
    }
    pthread_mutex_unlock(&all->lock);
    return NULL;
}

/* ---- Owning a loop ---- */

/* Under the lock. A thread that cannot be started is done without. */
static void call_helpers(fk_helpers *all, int wanted) {
    int alert = all->started - all->asleep - all->guests;
    int missing = wanted - alert;
    for (int i = 0; i < missing && i < all->asleep; i++) {
        pthread_cond_signal(&all->wake);
    }

    for (int i = all->asleep; i < missing && all->started + 1 < all->seats; i++) {
        if (!fk_start_thread(&all->threads[all->started], help, all)) {
            return;
        }
        all->started++;
    }
}

static void offer(fk_helpers *all, loop *shared) {
    pthread_mutex_lock(&all->lock);
    shared->next = all->loops;
    all->loops = shared;
    int seats = free_seats(all);
    call_helpers(all, seats < shared->count ? seats : shared->count - 1);
    all->news++;
    pthread_mutex_unlock(&all->lock);
}

static void withdraw(fk_helpers *all, const loop *shared) {
    pthread_mutex_lock(&all->lock);
    loop **link = &all->loops;
    while (*link != shared) {
        link = &(*link)->next;
    }
    *link = shared->next;
    pthread_mutex_unlock(&all->lock);

    double end = fk_clock() + ALERT_SECONDS;
    while (shared->guests > 0) {
        if (fk_clock() < end) {
            sched_yield();
        } else {
            nanosleep(&NAP, NULL);
            (void)fk_poll(); /* for its tick; the helpers hear a stop themselves */
        }
    }
}

static fk_status share(int count, fk_item_work *work, void *context) {
    fk_watch watch = *fk_own_watch();
    fk_watch alone = watch;
    alone.helpers = NULL;
    char message[FK_MESSAGE_SIZE];
    loop shared = {.work = work,
                   .context = context,
                   .count = count,
                   .stop = watch.stop,
                   .failed_item = count,
                   .message = message};

    fk_swap_watch(alone);
    offer(watch.helpers, &shared);
    while (has_items(&shared)) {
        do_next_item(watch.helpers, &shared);
    }
    withdraw(watch.helpers, &shared);
    fk_swap_watch(watch);

    return shared.status == FK_OK ? FK_OK : FK_FAIL(shared.status, "%s", message);
}

int fk_idle_threads(void) {
    const fk_helpers *all = fk_own_watch()->helpers;
    int seats = all ? free_seats(all) : 0;
    return seats > 0 ? seats : 0;
}

fk_status fk_parallel_for(int count, fk_item_work *work, void *context) {
    if (count > 1 && fk_idle_threads() > 0) {
        return share(count, work, context);
    }

    for (int item = 0; item < count; item++) {
        FK_TRY(fk_poll());
        FK_TRY(work(context, item));
    }
    return FK_OK;
}

/* ---- The helpers of a job ---- */

fk_status fk_helpers_create(int seats, fk_helpers **result) {
    fk_helpers *all = calloc(1, sizeof *all + (size_t)seats * sizeof(pthread_t));
    *result = all;
    if (!all) {
        return fk_out_of_memory();
    }

    all->seats = seats;
    pthread_mutex_init(&all->lock, NULL);
    pthread_cond_init(&all->wake, NULL);
    return FK_OK;
}

void fk_helpers_destroy(fk_helpers *all) {
    if (!all) {
        return;
    }

    pthread_mutex_lock(&all->lock);
    all->closing = true;
    all->news++;
    pthread_cond_broadcast(&all->wake);
    pthread_mutex_unlock(&all->lock);

    for (int i = 0; i < all->started; i++) {
        pthread_join(all->threads[i], NULL);
    }
    pthread_mutex_destroy(&all->lock);
    pthread_cond_destroy(&all->wake);
    free(all);
}

void fk_take_seat(fk_helpers *all) {
    if (all) {
        all->owners++;
    }
}

void fk_leave_seat(fk_helpers *all) {
    if (all) {
        all->owners--;
    }
}
