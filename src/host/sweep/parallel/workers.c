#include "host/sweep/parallel/workers.h"

#include "host/base/number.h"
#include "host/devices/agreement.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

enum { BACKLOG_LIMIT = 1024, THREADS_PER_GPU = 4 };

/* The work that should be waiting, in seconds of all threads. */
static const double BACKLOG_SECONDS = 0.1;

typedef struct {
    fk_workers *all;
    fk_backend *backend;
    pthread_t thread;
    bool started;
} worker;

struct fk_workers {
    pthread_mutex_t lock;
    pthread_cond_t work_arrived;
    pthread_cond_t attention;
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
    int outstanding;
    int capacity; /* runs that all back ends hold at once */
    char description[2 * FK_NOTE_SIZE];
    int count;
    worker threads[];
};

static fk_group *take(void *context, bool wait) {
    fk_workers *all = ((worker *)context)->all;
    pthread_mutex_lock(&all->lock);
    while (wait && !all->waiting && !all->stopping) {
        pthread_cond_wait(&all->work_arrived, &all->lock);
    }
    fk_group *group = all->stopping ? NULL : all->waiting;
    if (group) {
        all->waiting = group->next;
        all->waiting_end = all->waiting ? all->waiting_end : &all->waiting;
        all->waiting_runs -= group->count;
        if (all->waiting_runs < all->low_water) {
            pthread_cond_signal(&all->attention);
        }
    }
    pthread_mutex_unlock(&all->lock);
    return group;
}

static void give(void *context, fk_group *group, bool finished) {
    fk_workers *all = ((worker *)context)->all;
    double seconds = group->runs[0].seconds;
    fk_task_record((fk_task *)group, ((worker *)context)->backend, finished);
    pthread_mutex_lock(&all->lock);
    fk_group **list = finished ? &all->finished : &all->abandoned;
    group->next = *list;
    *list = group;
    all->mean_seconds = all->mean_seconds > 0 ? 0.9 * all->mean_seconds + 0.1 * seconds : seconds;
    all->unfinished_runs -= group->count;
    if (all->unfinished_runs == 0) {
        pthread_cond_signal(&all->attention);
    }
    pthread_mutex_unlock(&all->lock);
}

static bool cancelled(void *context) {
    return atomic_load_explicit(&((worker *)context)->all->stopping, memory_order_relaxed);
}

static void *work(void *context) {
    worker *self = context;
    fk_status status = fk_run_batches(self->backend, &(fk_feed){take, give, cancelled, self});
    if (status != FK_OK) {
        pthread_mutex_lock(&self->all->lock);
        self->all->status = status;
        fk_format(self->all->message, FK_MESSAGE_SIZE, "%s", fk_last_error());
        pthread_cond_signal(&self->all->attention);
        pthread_mutex_unlock(&self->all->lock);
    }
    return NULL;
}

static fk_status open_backends(fk_workers *all, const fk_devices *devices, int only_device) {
    int used = only_device >= 0 ? 1 : devices->count;
    for (int i = 0; i < all->count; i++) {
        worker *self = &all->threads[i];
        self->all = all;
        FK_TRY(fk_open_backend(devices, only_device >= 0 ? only_device : i % used,
                               (all->count + used - 1) / used, &self->backend));
        FK_TRY(devices->module && i < used ? fk_check_agreement(self->backend, false, NULL, NULL)
                                           : FK_OK);
        all->capacity += self->backend->batch * self->backend->queues;
    }
    const fk_backend *first = all->threads[0].backend;
    char count[FK_NUMBER_SIZE];
    fk_format(count, sizeof count, "%d x ", used);
    fk_format(all->description, sizeof all->description, "back end %s: %s%s; %d thread%s",
              first->name, used > 1 ? count : "", first->hardware, all->count,
              all->count > 1 ? "s" : "");
    for (worker *self = all->threads; self < all->threads + all->count; self++) {
        self->started = pthread_create(&self->thread, NULL, work, self) == 0;
        if (!self->started) {
            return FK_FAIL(FK_OUT_OF_MEMORY, "cannot start %d threads", all->count);
        }
    }
    return FK_OK;
}

fk_status fk_workers_start(const fk_devices *devices, int threads, int only_device,
                           fk_workers **result) {
    int used = only_device >= 0 ? 1 : devices->count;
    if (threads <= 0) {
        threads =
            devices->module ? fk_min(fk_core_count(), THREADS_PER_GPU * used) : fk_core_count();
    }
    threads = fk_max(threads, used);
    fk_workers *all = calloc(1, sizeof *all + (size_t)threads * sizeof(worker));
    if (!all) {
        return fk_out_of_memory();
    }
    pthread_mutex_init(&all->lock, NULL);
    pthread_cond_init(&all->work_arrived, NULL);
    pthread_cond_init(&all->attention, NULL);
    all->waiting_end = &all->waiting;
    all->count = threads;
    fk_status status = open_backends(all, devices, only_device);
    if (status != FK_OK) {
        fk_workers_stop(all);
    }
    *result = status == FK_OK ? all : NULL;
    return status;
}

const char *fk_workers_describe(const fk_workers *all) { return all->description; }

int fk_workers_wanted(fk_workers *all) {
    pthread_mutex_lock(&all->lock);
    double pace = all->mean_seconds > 0 ? BACKLOG_SECONDS * all->count / all->mean_seconds : 0;
    int backlog = all->count + (int)fk_lesser(pace, BACKLOG_LIMIT + all->capacity);
    all->low_water = (backlog + 1) / 2;
    int wanted =
        fk_max(all->capacity + backlog - all->unfinished_runs, all->low_water - all->waiting_runs);
    pthread_mutex_unlock(&all->lock);
    return wanted;
}

void fk_workers_add(fk_workers *all, fk_task *task) {
    pthread_mutex_lock(&all->lock);
    task->group.next = NULL;
    *all->waiting_end = &task->group;
    all->waiting_end = &task->group.next;
    all->waiting_runs += task->group.count;
    all->unfinished_runs += task->group.count;
    pthread_cond_signal(&all->work_arrived);
    pthread_mutex_unlock(&all->lock);
    all->outstanding++;
}

fk_status fk_workers_wait(fk_workers *all, double seconds, bool last, fk_task **finished) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    long nanoseconds = deadline.tv_nsec + (long)(1e9 * seconds);
    deadline =
        (struct timespec){deadline.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
    pthread_mutex_lock(&all->lock);
    all->low_water = last ? 0 : all->low_water;
    for (int code = 0; code == 0 && all->status == FK_OK && all->waiting_runs >= all->low_water &&
                       !(all->finished && all->unfinished_runs == 0);) {
        code = pthread_cond_timedwait(&all->attention, &all->lock, &deadline);
    }
    *finished = (fk_task *)all->finished;
    all->finished = NULL;
    fk_status status = all->status == FK_OK ? FK_OK : FK_FAIL(all->status, "%s", all->message);
    pthread_mutex_unlock(&all->lock);
    for (const fk_group *group = (fk_group *)*finished; group; group = group->next) {
        all->outstanding--;
    }
    return status;
}

bool fk_workers_idle(const fk_workers *all) { return all->outstanding == 0; }

static void destroy_tasks(fk_group *group) {
    while (group) {
        fk_group *next = group->next;
        fk_task_destroy((fk_task *)group);
        group = next;
    }
}

fk_task *fk_workers_stop(fk_workers *all) {
    if (!all) {
        return NULL;
    }
    pthread_mutex_lock(&all->lock);
    all->stopping = true;
    pthread_cond_broadcast(&all->work_arrived);
    pthread_mutex_unlock(&all->lock);
    for (worker *self = all->threads; self < all->threads + all->count; self++) {
        if (self->started) {
            pthread_join(self->thread, NULL);
        }
        if (self->backend) {
            self->backend->close(self->backend);
        }
    }
    destroy_tasks(all->waiting);
    destroy_tasks(all->abandoned);
    fk_task *finished = (fk_task *)all->finished;
    pthread_mutex_destroy(&all->lock);
    pthread_cond_destroy(&all->work_arrived);
    pthread_cond_destroy(&all->attention);
    free(all);
    return finished;
}
