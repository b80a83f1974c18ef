#include "host/sweep/parallel/workers.h"

#include "host/base/clock.h"
#include "host/base/guest.h"
#include "host/base/number.h"
#include "host/optimize/checkpoint.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

enum {
    BACKLOG_LIMIT = 1024, /* runs, beyond what the back ends hold; it bounds the queue's memory */
    THREADS_PER_GPU = 4,  /* they share the host's part of each step, which one would hold up */
    NANOSECONDS_PER_SECOND = 1000000000
};

/* The work that should be waiting, in seconds of all threads: as long as the job's thread sleeps.
 */
static const double BACKLOG_SECONDS = 0.1;

/* The weight of the latest group in the mean time of a run. The mean follows about the last ten,
 * since runs grow dearer or cheaper along a sweep. */
static const double LATEST_WEIGHT = 0.1;

/* Of the second within which a stop is heard, this much may go to the errors of unfinished runs. */
static const double SALVAGE_SECONDS = 0.25;

typedef struct {
    fk_workers *all;
    fk_backend *backend;
    pthread_t thread;
    bool started;
    fk_activity activity;
    int runs;        /* that it has taken and not given back; changed under the lock */
    double deadline; /* for salvage, or 0 until it has abandoned a run */
} worker;

struct fk_workers {
    fk_workers_spec spec;
    pthread_mutex_t lock;
    pthread_cond_t work_arrived; /* wakes a worker */
    pthread_cond_t attention;    /* wakes the job's thread */
    atomic_bool stopping;

    /* Under the lock. */
    fk_group *waiting;
    fk_group **waiting_end;
    fk_group *finished;
    fk_group *abandoned;
    int waiting_runs;
    int unfinished_runs;
    int low_water; /* the waiting runs below which the job's thread is woken */
    double mean_seconds;
    fk_status status;
    char message[FK_MESSAGE_SIZE];

    /* The job's thread alone. */
    int outstanding; /* groups that were added and not given back */
    int capacity;    /* runs that all back ends hold at once */
    char description[2 * FK_NOTE_SIZE];
    int count;
    worker threads[];
};

/* ---- On a worker's thread ---- */

/* Under the lock, with a group waiting. */
static fk_group *dequeue(fk_workers *all) {
    fk_group *group = all->waiting;
    all->waiting = group->next;
    if (!all->waiting) {
        all->waiting_end = &all->waiting;
    }

    all->waiting_runs -= group->count;
    if (all->waiting_runs < all->low_water) {
        pthread_cond_signal(&all->attention);
    }
    return group;
}

static fk_group *take(void *context, bool wait) {
    worker *self = context;
    fk_workers *all = self->all;

    pthread_mutex_lock(&all->lock);
    while (wait && !all->waiting && !all->stopping) {
        fk_leave_seat(all->spec.helpers);
        pthread_cond_wait(&all->work_arrived, &all->lock);
        fk_take_seat(all->spec.helpers);
    }
    fk_group *group = NULL;
    if (all->waiting && !all->stopping) {
        group = dequeue(all);
        self->runs += group->count;
    }
    pthread_mutex_unlock(&all->lock);
    return group;
}

/* Under the lock. */
static void update_mean_seconds(fk_workers *all, double seconds) {
    if (all->mean_seconds > 0) {
        all->mean_seconds += LATEST_WEIGHT * (seconds - all->mean_seconds);
    } else {
        all->mean_seconds = seconds;
    }
}

static bool salvage(worker *self, fk_group *group) {
    if (self->deadline == 0) {
        self->deadline = fk_clock() + SALVAGE_SECONDS;
    }
    return fk_salvage(group, self->deadline);
}

static void give(void *context, fk_group *group, bool ended) {
    worker *self = context;
    fk_workers *all = self->all;
    self->activity.round = 0;
    self->activity.phase = NULL;

    bool finished = ended || salvage(self, group);
    double seconds = group->runs[0].seconds;
    if (finished) {
        fk_watch watch = fk_swap_watch((fk_watch){0}); /* a stop must not spoil a record */
        all->spec.record(group, self->backend);
        fk_swap_watch(watch);
    }
    for (int run = 0; run < group->count; run++) {
        fk_run_reset(&group->runs[run]);
    }

    pthread_mutex_lock(&all->lock);
    fk_group **list = finished ? &all->finished : &all->abandoned;
    group->next = *list;
    *list = group;
    update_mean_seconds(all, seconds);
    self->runs -= group->count;
    all->unfinished_runs -= group->count;
    if (all->unfinished_runs == 0) {
        pthread_cond_signal(&all->attention);
    }
    pthread_mutex_unlock(&all->lock);
}

static bool cancelled(void *context) {
    const worker *self = context;
    return atomic_load_explicit(&self->all->stopping, memory_order_relaxed);
}

/* A message stays with its thread, so it is copied for the job's. */
static void report_failure(fk_workers *all, fk_status status) {
    pthread_mutex_lock(&all->lock);
    all->status = status;
    fk_format(all->message, sizeof all->message, "%s", fk_last_error());
    pthread_cond_signal(&all->attention);
    pthread_mutex_unlock(&all->lock);
}

static void *work(void *context) {
    worker *self = context;
    fk_feed feed = {.take = take, .give = give, .cancelled = cancelled, .context = self};
    fk_helpers *helpers = self->all->spec.helpers;
    fk_swap_watch(
        (fk_watch){.stop = &self->all->stopping, .activity = &self->activity, .helpers = helpers});

    fk_take_seat(helpers);
    fk_status status = fk_run_batches(self->backend, &feed);
    fk_leave_seat(helpers);
    if (status != FK_OK) {
        report_failure(self->all, status);
    }
    return NULL;
}

/* ---- Starting ---- */

static int count_threads(const fk_devices *devices, const fk_workers_spec *spec) {
    int threads = spec->threads;
    if (threads == 0) {
        threads = spec->cores;
        if (devices->module) {
            threads = fk_min(threads, THREADS_PER_GPU / spec->ranks_per_gpu * devices->count);
        }
    }
    return fk_max(threads, devices->count);
}

/* The threads take the devices in turn. */
static fk_status open_backends(fk_workers *all, const fk_devices *devices) {
    int sharers = (all->count + devices->count - 1) / devices->count * all->spec.ranks_per_gpu;
    for (int i = 0; i < all->count; i++) {
        worker *self = &all->threads[i];
        FK_TRY(fk_open_backend(devices, i % devices->count, sharers, &self->backend));
        all->capacity += self->backend->batch * self->backend->queues;
    }
    return FK_OK;
}

static void write_description(fk_workers *all, const fk_devices *devices) {
    char multiple[FK_NUMBER_SIZE] = "";
    if (devices->count > 1) {
        fk_format(multiple, sizeof multiple, "%d x ", devices->count);
    }
    char shared[2 * FK_NUMBER_SIZE] = "";
    if (devices->module && all->spec.ranks_per_gpu > 1) {
        fk_format(shared, sizeof shared, ", shared by %d ranks", all->spec.ranks_per_gpu);
    }

    const fk_backend *first = all->threads[0].backend;
    fk_format(all->description, sizeof all->description, "back end %s: %s%s%s; %d %s", first->name,
              multiple, first->hardware, shared, all->count, all->count > 1 ? "threads" : "thread");
}

static fk_status start_threads(fk_workers *all) {
    for (int i = 0; i < all->count; i++) {
        worker *self = &all->threads[i];
        self->all = all;
        if (!fk_start_thread(&self->thread, work, self)) {
            return FK_FAIL(FK_OUT_OF_MEMORY, "cannot start %d threads", all->count);
        }
        self->started = true;
    }
    return FK_OK;
}

fk_status fk_workers_start(const fk_devices *devices, const fk_workers_spec *spec,
                           fk_workers **result) {
    *result = NULL;
    int threads = count_threads(devices, spec);
    fk_workers *all = calloc(1, sizeof *all + (size_t)threads * sizeof(worker));
    if (!all) {
        return fk_out_of_memory();
    }

    all->spec = *spec;
    all->count = threads;
    all->waiting_end = &all->waiting;
    pthread_mutex_init(&all->lock, NULL);
    pthread_cond_init(&all->work_arrived, NULL);
    pthread_cond_init(&all->attention, NULL);

    fk_status status = open_backends(all, devices);
    if (status == FK_OK) {
        write_description(all, devices);
        status = start_threads(all);
    }
    if (status != FK_OK) {
        fk_workers_stop(all);
        return status;
    }
    *result = all;
    return FK_OK;
}

const char *fk_workers_describe(const fk_workers *all) { return all->description; }

void fk_workers_activity(fk_workers *all, char *text, size_t size) {
    *text = '\0';
    pthread_mutex_lock(&all->lock);
    bool only_one = all->unfinished_runs - all->waiting_runs == 1;
    for (int i = 0; only_one && i < all->count; i++) {
        if (all->threads[i].runs > 0) {
            fk_describe_activity(&all->threads[i].activity, text, size);
        }
    }
    pthread_mutex_unlock(&all->lock);
}

/* ---- Feeding ---- */

/* The runs that should be waiting: one for each thread, and more if runs are quick. Under the lock.
 */
static int backlog_size(const fk_workers *all) {
    int backlog = all->count;
    if (all->mean_seconds > 0) {
        double runs = BACKLOG_SECONDS * all->count / all->mean_seconds;
        backlog += (int)fk_lesser(runs, BACKLOG_LIMIT + all->capacity);
    }
    return backlog;
}

int fk_workers_wanted(fk_workers *all) {
    pthread_mutex_lock(&all->lock);
    int backlog = backlog_size(all);
    all->low_water = (backlog + 1) / 2;

    int to_fill_all = all->capacity + backlog - all->unfinished_runs;
    int to_reach_low_water = all->low_water - all->waiting_runs;
    pthread_mutex_unlock(&all->lock);
    return fk_max(to_fill_all, to_reach_low_water);
}

void fk_workers_add(fk_workers *all, fk_group *group) {
    all->outstanding++;

    pthread_mutex_lock(&all->lock);
    group->next = NULL;
    *all->waiting_end = group;
    all->waiting_end = &group->next;
    all->waiting_runs += group->count;
    all->unfinished_runs += group->count;
    pthread_cond_signal(&all->work_arrived);
    pthread_mutex_unlock(&all->lock);
}

void fk_workers_expect_no_more(fk_workers *all) {
    pthread_mutex_lock(&all->lock);
    all->low_water = 0;
    pthread_mutex_unlock(&all->lock);
}

static struct timespec deadline_after(double seconds) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    long nanoseconds = now.tv_nsec + (long)(seconds * NANOSECONDS_PER_SECOND);
    return (struct timespec){.tv_sec = now.tv_sec + nanoseconds / NANOSECONDS_PER_SECOND,
                             .tv_nsec = nanoseconds % NANOSECONDS_PER_SECOND};
}

/* Under the lock. */
static bool needs_attention(const fk_workers *all) {
    bool short_of_work = all->waiting_runs < all->low_water;
    bool all_finished = all->finished && all->unfinished_runs == 0;
    return all->status != FK_OK || short_of_work || all_finished;
}

fk_status fk_workers_wait(fk_workers *all, double seconds, fk_group **finished) {
    struct timespec deadline = deadline_after(seconds);
    pthread_mutex_lock(&all->lock);
    while (!needs_attention(all)) {
        if (pthread_cond_timedwait(&all->attention, &all->lock, &deadline) != 0) {
            break;
        }
    }

    *finished = all->finished;
    all->finished = NULL;
    fk_status status = all->status;
    if (status != FK_OK) {
        fk_set_message("%s", all->message);
    }
    pthread_mutex_unlock(&all->lock);

    for (const fk_group *group = *finished; group; group = group->next) {
        all->outstanding--;
    }
    return status;
}

bool fk_workers_idle(const fk_workers *all) { return all->outstanding == 0; }

/* ---- Stopping ---- */

static void end_threads(fk_workers *all) {
    pthread_mutex_lock(&all->lock);
    all->stopping = true;
    pthread_cond_broadcast(&all->work_arrived);
    pthread_mutex_unlock(&all->lock);

    for (int i = 0; i < all->count; i++) {
        worker *self = &all->threads[i];
        if (self->started) {
            pthread_join(self->thread, NULL);
        }
        if (self->backend) {
            self->backend->close(self->backend);
        }
    }
}

static void discard_list(const fk_workers *all, fk_group *list) {
    while (list) {
        fk_group *next = list->next;
        all->spec.discard(list);
        list = next;
    }
}

fk_group *fk_workers_stop(fk_workers *all) {
    if (!all) {
        return NULL;
    }

    end_threads(all);
    discard_list(all, all->waiting);
    discard_list(all, all->abandoned);
    fk_group *finished = all->finished;

    pthread_mutex_destroy(&all->lock);
    pthread_cond_destroy(&all->work_arrived);
    pthread_cond_destroy(&all->attention);
    free(all);
    return finished;
}
