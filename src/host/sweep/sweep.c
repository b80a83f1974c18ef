/* Carries a job out. */
#include "host/base/number.h"
#include "host/sweep/cluster.h"

#include <string.h>
#include <unistd.h>

static const double PROGRESS_SECONDS = 0.1;
static const double POLL_SECONDS = 0.002; /* for the reports of other ranks */

fk_status fk_unload_tasks(fk_task *task, bool whole, fk_receiver *enter, void *context) {
    fk_status status = FK_OK;
    while (task) {
        fk_task *next = (fk_task *)task->group.next;
        const fk_problem *problem = task->shared->problem;
        fk_buffer lifting = {0};
        if (whole && problem->lifting.shape.patch_count > 0) {
            fk_pack_spline(&problem->lifting, problem->domain.box, &lifting);
        }
        for (int run = 0; enter && status == FK_OK && !lifting.failed && run < task->group.count;
             run++) {
            fk_result_set_blob(task->results[run], FK_COLUMN_LIFTING,
                               (fk_blob){lifting.bytes, lifting.size});
            status = enter(context, task->results[run]);
            task->results[run] = NULL;
        }
        status = fk_buffer_close(&lifting, status);
        fk_task_destroy(task);
        task = next;
    }
    return status;
}

static fk_status enter_result(void *ledger, fk_result *result) {
    return fk_ledger_enter(ledger, result);
}

static fk_status unload(fk_ledger *ledger, fk_task *finished, fk_status status) {
    fk_status own = fk_unload_tasks(finished, ledger->job->on_result != NULL, enter_result, ledger);
    return status == FK_OK ? own : status;
}

static fk_status hand_to_workers(fk_task *task, void *workers) {
    fk_workers_add(workers, task);
    return FK_OK;
}

static fk_status discard(fk_task *task, void *context) {
    (void)context;
    fk_task_destroy(task);
    return FK_OK;
}

static fk_status check_cancelled(const fk_job *job) {
    return job->cancelled ? FK_FAIL(FK_CANCELLED, "interrupted") : FK_OK;
}

static fk_status coordinate(const fk_channel *channel, fk_ledger *ledger, fk_workers *workers,
                            int *active) {
    const fk_job *job = ledger->job;
    for (double shown = 0;;) {
        FK_TRY(check_cancelled(job));
        FK_TRY(fk_serve_ranks(channel, ledger, false, active));
        FK_TRY(fk_ledger_deal(ledger, fk_workers_wanted(workers), hand_to_workers, workers));
        FK_TRY(fk_ledger_commit(ledger, false));
        if (fk_ledger_exhausted(ledger) && fk_workers_idle(workers) && *active == 0) {
            return FK_OK;
        }
        if (job->on_progress && fk_clock() - shown >= PROGRESS_SECONDS) {
            job->on_progress(job, job->context);
            shown = fk_clock();
        }
        fk_task *finished = NULL;
        fk_status status = fk_workers_wait(workers, *active > 0 ? POLL_SECONDS : PROGRESS_SECONDS,
                                           fk_ledger_exhausted(ledger), &finished);
        FK_TRY(unload(ledger, finished, status));
    }
}

/* However it ends, what has finished is kept, and no rank is left waiting. */
static fk_status lead(const fk_channel *channel, fk_ledger *ledger, fk_workers *workers) {
    int active = fk_max(channel->size - 1, 0);
    fk_status status = coordinate(channel, ledger, workers, &active);
    char message[FK_MESSAGE_SIZE];
    fk_format(message, sizeof message, "%s", fk_last_error());
    fk_status unloaded = unload(ledger, fk_workers_stop(workers), FK_OK);
    while (active > 0) {
        (void)fk_serve_ranks(channel, ledger, true, &active);
    }
    return status == FK_OK ? unloaded : FK_FAIL(status, "%s", message);
}

/* Ranks on one machine divide its cores, unless the launcher has, and take a GPU each. */
static fk_status start_workers(const fk_job *job, const fk_channel *channel,
                               const fk_devices *devices, fk_workers **workers) {
    int threads = job->threads;
    if (threads == 0 && channel->local_size > 1) {
        threads = fk_max(
            1, fk_min(fk_core_count(), (int)sysconf(_SC_NPROCESSORS_ONLN) / channel->local_size));
    }
    if (threads == 0 && !devices->module && job->counters[FK_COUNT_RUNS] < fk_core_count()) {
        threads = fk_max(1, (int)job->counters[FK_COUNT_RUNS]);
    }
    FK_TRY(fk_workers_start(devices, threads,
                            channel->local_size > 1 ? channel->local_rank % devices->count : -1,
                            workers));
    char ranks[64];
    fk_format(ranks, sizeof ranks, " on each of %d ranks", channel->size);
    bool explain = *devices->why_not;
    fk_notify(job, "%s%s%s%s%s", fk_workers_describe(*workers), channel->size > 1 ? ranks : "",
              explain ? " (" : "", devices->why_not, explain ? ")" : "");
    return FK_OK;
}

static fk_status prepare(fk_job *job, const fk_channel *channel, fk_ledger *ledger,
                         fk_workers **workers) {
    fk_devices devices;
    FK_TRY(fk_ledger_check(job, ledger));
    FK_TRY(check_cancelled(job));
    FK_TRY(fk_find_devices(job->backend, &devices));
    FK_TRY(job->dry_run ? FK_OK : start_workers(job, channel, &devices, workers));
    return channel->rank == 0 ? fk_ledger_open(ledger) : FK_OK;
}

fk_status fk_job_run(fk_job *job) {
    fk_channel channel = {0};
    fk_ledger ledger;
    fk_workers *workers = NULL;
    memset(job->counters, 0, sizeof job->counters);
    FK_TRY(job->mpi ? fk_channel_open(&channel) : FK_OK);
    job->counters[FK_COUNT_RANK] = channel.rank;
    fk_status status = fk_channel_agree(&channel, prepare(job, &channel, &ledger, &workers));
    if (status != FK_OK) {
        fk_workers_stop(workers);
    } else if (job->dry_run) {
        while (status == FK_OK && ledger.store && !fk_ledger_exhausted(&ledger)) {
            status = fk_ledger_deal(&ledger, FK_MAX_RUNS, discard, NULL);
        }
    } else {
        status = channel.rank == 0 ? lead(&channel, &ledger, workers)
                                   : fk_work_for_root(&channel, &ledger, workers);
    }
    status = fk_channel_agree(&channel, fk_ledger_close(&ledger, status));
    fk_channel_close(&channel);
    job->cancelled = false;
    return status;
}
