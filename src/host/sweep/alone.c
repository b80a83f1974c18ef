#include "host/sweep/alone.h"

#include "host/base/clock.h"
#include "host/optimize/checkpoint.h"

#include <pthread.h>

/* As for a worker: of the second within which a stop is heard, this may go to the run's errors. */
static const double SALVAGE_SECONDS = 0.25;

typedef struct {
    const fk_job *job;
    fk_watch watch;
    pthread_t thread;
    fk_backend *backend;
    fk_task *task; /* NULL if its curve was refused, or it is of another shard */
    bool taken;
    bool recorded;
} lone_run;

bool fk_may_run_alone(const fk_schedule *schedule, const fk_devices *devices) {
    const fk_job *job = schedule->job;
    return schedule->total == 1 && !devices->module && !job->directory && !job->mpi &&
           !job->dry_run;
}

static fk_status keep_task(fk_task *task, void *context) {
    lone_run *self = context;
    self->task = task;
    return FK_OK;
}

static fk_group *take(void *context, bool wait) {
    (void)wait;
    lone_run *self = context;
    fk_group *group = self->taken ? NULL : &self->task->group;
    self->taken = true;
    return group;
}

static void give(void *context, fk_group *group, bool ended) {
    lone_run *self = context;
    self->recorded = ended || fk_salvage(group, fk_clock() + SALVAGE_SECONDS);
    if (self->recorded) {
        fk_watch watch = fk_swap_watch((fk_watch){0}); /* a stop must not spoil a record */
        fk_record_task(self->task, self->backend);
        fk_swap_watch(watch);
    }
    fk_run_reset(&group->runs[0]);
}

/* A back end asks this in place of a poll, and on any thread. */
static bool cancelled(void *context) {
    const lone_run *self = context;
    if (pthread_equal(pthread_self(), self->thread)) {
        (void)fk_poll(); /* for its tick */
    }
    return self->job->cancelled;
}

static fk_status run_task(lone_run *self, fk_writer *writer) {
    fk_helpers *helpers = self->watch.helpers;
    fk_feed feed = {.take = take, .give = give, .cancelled = cancelled, .context = self};
    fk_watch outer = fk_swap_watch(self->watch);
    fk_take_seat(helpers);
    fk_status status = fk_run_batches(self->backend, &feed);
    fk_leave_seat(helpers);
    fk_swap_watch(outer);

    if (self->recorded) {
        fk_group *finished = &self->task->group;
        finished->next = NULL;
        self->task = NULL;
        FK_TRY(fk_writer_add_tasks(writer, finished));
    }
    FK_TRY(fk_check_cancelled(self->job));
    return status;
}

fk_status fk_run_alone(fk_schedule *schedule, const fk_devices *devices, fk_watch watch) {
    lone_run self = {.job = schedule->job, .watch = watch, .thread = pthread_self()};
    FK_TRY(fk_open_backend(devices, 0, 1, &self.backend));
    bool explains = *devices->why_not;
    fk_notify(self.job, "back end %s: %s; 1 thread%s%s%s", self.backend->name,
              self.backend->hardware, explains ? " (" : "", devices->why_not, explains ? ")" : "");

    fk_status status = fk_schedule_deal(schedule, 1, keep_task, &self);
    if (status == FK_OK && self.task) {
        status = run_task(&self, schedule->writer);
    }
    fk_task_destroy(self.task);
    self.backend->close(self.backend);
    return status;
}
