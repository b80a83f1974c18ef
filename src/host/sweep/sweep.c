/* Carries a job out. The job's thread reads the config, makes tasks, and alone writes the store;
 * workers compute. Under MPI that is rank 0. The other ranks ask it for tasks and send it their
 * results. */
#include "host/base/clock.h"
#include "host/base/guest.h"
#include "host/base/number.h"
#include "host/devices/choice.h"
#include "host/results/lock.h"
#include "host/sweep/accord.h"
#include "host/sweep/alone.h"
#include "host/sweep/backfill.h"
#include "host/sweep/check.h"
#include "host/sweep/ranks.h"
#include "host/sweep/redo.h"

#include <string.h>

/* Often enough for a progress bar to move smoothly, and for Ctrl-C to seem immediate. */
static const double PROGRESS_SECONDS = 0.1;
/* The report of another rank cannot wake this thread, and that rank waits for its answer. */
static const double POLL_SECONDS = 0.002;

/* The parts of a running job. They point to each other, so it must not move. */
typedef struct {
    fk_job *job;
    double started;
    fk_channel channel;
    fk_task_maker maker;
    fk_writer writer;
    fk_schedule schedule;
    uint64_t digest; /* of all runs, under MPI */
    fk_devices devices;
    fk_card card;        /* the first of them */
    fk_workers *workers; /* NULL in a dry run */
    fk_helpers *helpers;
    const char *phase;    /* of the job's own thread, for the progress bar */
    fk_activity activity; /* of a lone run on that thread */
    double progress_shown;
    fk_wait_listener listener; /* that the thread had before the job */
} sweep;

/* Keeps a failure's message while cleaning up, which may set another. */
typedef struct {
    fk_status status;
    char message[FK_MESSAGE_SIZE];
} saved_failure;

static saved_failure save_failure(fk_status status) {
    saved_failure saved = {.status = status};
    fk_format(saved.message, sizeof saved.message, "%s", fk_last_error());
    return saved;
}

static fk_status restore_failure(const saved_failure *saved) {
    return FK_FAIL(saved->status, "%s", saved->message);
}

static void count_seconds(const sweep *self) {
    self->job->counters[FK_COUNT_SECONDS] = fk_clock() - self->started;
}

static bool is_progress_due(const sweep *self) {
    return self->job->on_progress && self->channel.rank == 0 &&
           fk_clock() - self->progress_shown >= PROGRESS_SECONDS;
}

static void call_progress(const fk_job *job) {
    FK_IN_PROGRAMS_STATE;
    job->on_progress(job, job->context);
}

static void show_progress(sweep *self) {
    count_seconds(self);
    call_progress(self->job);
    self->progress_shown = fk_clock();
}

static void tell_of_phase(void *context) {
    sweep *self = context;
    if (is_progress_due(self)) {
        fk_format(self->job->activity, FK_ACTIVITY_SIZE, "%s", self->phase);
        show_progress(self);
    }
}

/* The job goes on showing its progress, in which its caller may cancel it. */
static int hear_of_lock(const char *notice, void *context) {
    FK_IN_OWN_STATE;
    sweep *self = context;
    if (fk_tell_listener(self->listener, notice)) {
        fk_job_cancel(self->job);
    }
    if (notice && !self->listener.wait) {
        fk_notify(self->job, "%s", notice);
    }

    if (is_progress_due(self)) {
        fk_format(self->job->activity, FK_ACTIVITY_SIZE, "waiting for the store");
        show_progress(self);
    }
    return self->job->cancelled;
}

/* ---- Preparing ---- */

static void record_group(fk_group *group, const fk_backend *backend) {
    fk_record_task(fk_task_of(group), backend);
}

static void discard_group(fk_group *group) { fk_task_destroy(fk_task_of(group)); }

static int own_cores(const sweep *self) {
    return self->channel.local_size > 1 ? self->channel.cores : fk_core_count();
}

/* `work` is that of the whole config, so that a job chooses alike when it is resumed, and all its
 * shards do. Ranks on one machine take a GPU each. */
static fk_status choose_devices(sweep *self, fk_workload work) {
    const fk_job *job = self->job;
    if (job->dry_run) {
        return fk_find_devices(job->backend, &self->devices);
    }

    int local_ranks = fk_max(self->channel.local_size, 1);
    work.seconds *= (double)local_ranks / fk_max(self->channel.size, 1) / job->shard_count;
    int threads = job->threads > 0 ? fk_min(job->threads, fk_core_count()) : own_cores(self);

    fk_demand demand = {.backend = job->backend,
                        .work = &work,
                        .threads = threads * local_ranks,
                        .first_card = self->channel.local_rank,
                        .one_card = local_ranks > 1};
    return fk_choose_devices(&demand, &self->devices, &self->card);
}

static fk_status check_and_choose(sweep *self) {
    fk_job *job = self->job;
    FK_TRY(fk_helpers_create(job->threads > 0 ? job->threads : own_cores(self), &self->helpers));
    self->maker.cache.watch = (fk_watch){
        .stop = &job->cancelled, .tick = tell_of_phase, .context = self, .helpers = self->helpers};

    fk_workload work = {0};
    FK_TRY(fk_count_runs(job->config, &self->schedule.total));
    FK_TRY(fk_check_job(job, &self->maker, self->schedule.total, &work,
                        self->channel.size > 1 ? &self->digest : NULL));
    FK_TRY(fk_check_cancelled(job));
    return choose_devices(self, work);
}

static void tell_of_workers(const sweep *self, const fk_devices *devices) {
    char ranks[2 * FK_NUMBER_SIZE] = "";
    if (self->channel.size > 1) {
        fk_format(ranks, sizeof ranks, " on each of %d ranks", self->channel.size);
    }

    const char *workers = fk_workers_describe(self->workers);
    if (*devices->why_not) {
        fk_notify(self->job, "%s%s (%s)", workers, ranks, devices->why_not);
    } else {
        fk_notify(self->job, "%s%s", workers, ranks);
    }
}

static fk_status start_on_devices(sweep *self, int ranks_per_gpu) {
    fk_workers_spec spec = {.threads = self->job->threads,
                            .cores = own_cores(self),
                            .ranks_per_gpu = ranks_per_gpu,
                            .helpers = self->helpers,
                            .record = record_group,
                            .discard = discard_group};
    if (!self->devices.module) {
        spec.cores = (int)fk_lesser(spec.cores, self->job->counters[FK_COUNT_RUNS]);
    }
    return fk_workers_start(&self->devices, &spec, &self->workers);
}

/* Every rank calls it. A launcher may show each rank other cards, so their numbers tell nothing. */
static fk_status start_workers(sweep *self) {
    _Static_assert((int)FK_IDENTITY_SIZE == (int)FK_CHANNEL_KEY_SIZE, "a card's identity is a key");
    int ranks_per_gpu = fk_channel_count_alike(&self->channel, self->card.identity);
    fk_status status = start_on_devices(self, ranks_per_gpu);

    /* A card may have filled up since its check. */
    if (status == FK_BACKEND_ERROR && self->devices.module &&
        strcmp(self->job->backend, "auto") == 0) {
        fk_fall_back(&self->devices, fk_last_error());
        status = start_on_devices(self, ranks_per_gpu);
    }
    FK_TRY(status);

    tell_of_workers(self, &self->devices);
    if (self->channel.single) {
        fk_notify(self->job, "MPI was initialised for one thread, but a job has more, which never "
                             "call it; ask for MPI_THREAD_FUNNELED");
    }
    return FK_OK;
}

/* The store comes last, so that bad input or a bad GPU leaves no directory behind. */
static fk_status prepare(sweep *self) {
    if (!self->job->dry_run) {
        FK_TRY(start_workers(self));
    }

    if (self->channel.rank == 0) {
        FK_TRY(fk_writer_open(&self->writer));
        FK_TRY(fk_tell_of_redone_runs(&self->schedule));
    }
    return FK_OK;
}

/* ---- Running ---- */

static fk_status discard_task(fk_task *task, void *context) {
    (void)context;
    fk_task_destroy(task);
    return FK_OK;
}

/* Dealing counts the runs that the store has. */
static fk_status count_stored_runs(sweep *self) {
    if (!self->writer.store) {
        return FK_OK;
    }
    while (!fk_schedule_exhausted(&self->schedule)) {
        FK_TRY(fk_schedule_deal(&self->schedule, FK_MAX_RUNS, discard_task, NULL));
    }
    return FK_OK;
}

static fk_status hand_to_workers(fk_task *task, void *workers) {
    fk_workers_add(workers, &task->group);
    return FK_OK;
}

/* What has finished is kept even if a back end has failed. */
static fk_status collect_from_workers(sweep *self, double seconds) {
    if (fk_schedule_exhausted(&self->schedule)) {
        fk_workers_expect_no_more(self->workers);
    }

    fk_group *finished = NULL;
    fk_status waited = fk_workers_wait(self->workers, seconds, &finished);
    fk_status added = fk_writer_add_tasks(&self->writer, finished);
    return waited != FK_OK ? waited : added;
}

static fk_status coordinate(sweep *self, int *active_ranks) {
    fk_job *job = self->job;
    while (true) {
        FK_TRY(fk_check_cancelled(job));
        FK_TRY(fk_serve_ranks(&self->channel, &self->schedule, active_ranks));
        FK_TRY(fk_schedule_deal(&self->schedule, fk_workers_wanted(self->workers), hand_to_workers,
                                self->workers));

        count_seconds(self);
        FK_TRY(fk_writer_commit_if_due(&self->writer));
        if (fk_schedule_exhausted(&self->schedule) && fk_workers_idle(self->workers) &&
            *active_ranks == 0) {
            return FK_OK;
        }

        if (is_progress_due(self)) {
            fk_workers_activity(self->workers, job->activity, sizeof job->activity);
            show_progress(self);
        }
        double patience = *active_ranks > 0 ? POLL_SECONDS : PROGRESS_SECONDS;
        FK_TRY(collect_from_workers(self, patience));
    }
}

/* However it ends, what has finished is kept, and no rank is left waiting. */
static fk_status lead(sweep *self) {
    int active_ranks = fk_max(self->channel.size - 1, 0);
    saved_failure first = save_failure(coordinate(self, &active_ranks));

    fk_status added = fk_writer_add_tasks(&self->writer, fk_workers_stop(self->workers));
    fk_dismiss_ranks(&self->channel, &self->schedule, active_ranks);
    return first.status != FK_OK ? restore_failure(&first) : added;
}

static void tell_of_lone_run(void *context) {
    sweep *self = context;
    if (is_progress_due(self)) {
        fk_describe_activity(&self->activity, self->job->activity, FK_ACTIVITY_SIZE);
        show_progress(self);
    }
}

static fk_status run_alone(sweep *self) {
    FK_TRY(fk_writer_open(&self->writer));
    fk_watch watch = {.stop = &self->job->cancelled,
                      .tick = self->job->on_progress ? tell_of_lone_run : NULL,
                      .context = self,
                      .activity = &self->activity,
                      .helpers = self->helpers};
    return fk_run_alone(&self->schedule, &self->devices, watch);
}

/* It stops the workers in any case. */
static fk_status carry_out(sweep *self) {
    FK_TRY(fk_channel_agree(&self->channel, check_and_choose(self)));
    FK_TRY(fk_check_accord(&self->channel, self->job, self->digest));
    if (fk_may_run_alone(&self->schedule, &self->devices)) {
        return run_alone(self);
    }

    fk_status status = fk_channel_agree(&self->channel, prepare(self));
    if (status != FK_OK) {
        fk_workers_stop(self->workers);
        return status;
    }

    if (self->job->dry_run) {
        return count_stored_runs(self);
    }
    if (self->channel.rank > 0) {
        return fk_work_for_root(&self->channel, &self->schedule, self->workers);
    }
    FK_TRY(lead(self));

    self->phase = "measuring outputs";
    return fk_backfill_outputs(&self->schedule);
}

/* The first failure counts, but an interruption must not hide that runs could not be stored. */
static fk_status finish(sweep *self, fk_status status) {
    saved_failure first = save_failure(status);
    count_seconds(self);
    fk_status closed = fk_writer_close(&self->writer);
    count_seconds(self);
    fk_task_maker_free(&self->maker);
    fk_helpers_destroy(self->helpers);

    if (status == FK_OK || (status == FK_CANCELLED && closed != FK_OK)) {
        return closed;
    }
    return restore_failure(&first);
}

fk_status fk_job_run(fk_job *job) {
    FK_IN_OWN_STATE;
    sweep self = {
        .job = job,
        .phase = "setting up",
        .maker = {.config = job->config,
                  .alarm = &job->alarm,
                  .cache = {.outputs = &job->config->outputs}},
        .writer = {.job = job},
        .schedule = {.job = job, .maker = &self.maker, .writer = &self.writer},
    };
    job->alarm = (fk_alarm){.stop = &job->cancelled};
    memset(job->counters, 0, sizeof job->counters);
    if (job->mpi) {
        FK_TRY(fk_channel_open(&self.channel, job->has_communicator ? &job->communicator : NULL));
    }
    job->counters[FK_COUNT_RANK] = self.channel.rank;

    self.started = fk_clock();
    self.listener =
        fk_swap_wait_listener((fk_wait_listener){.wait = hear_of_lock, .context = &self});
    fk_status status = fk_heed_alarm(job, finish(&self, carry_out(&self)));
    fk_swap_wait_listener(self.listener);
    status = fk_channel_agree(&self.channel, status);

    fk_channel_close(&self.channel);
    job->cancelled = false;
    return status;
}
