#include "host/sweep/schedule.h"

/* Taking the lock costs more than a look-up, but while it is held no other process can write. */
enum { TASKS_PER_LOCK = 4096 };

/* A pruned run is finished only for a job that prunes. */
static bool needs_running(const fk_job *job, const fk_task *task, fk_stored_run stored) {
    if (!stored.found || stored.status == FK_RUN_UNFINISHED) {
        return true;
    }
    if (stored.status == FK_RUN_FAILED) {
        return job->retry;
    }
    return stored.status == FK_RUN_PRUNED && !task->group.halving;
}

/* A run that two grids share, and that is under way for the first, is simply done twice: the store
 * keeps one. */
static fk_status drop_stored_runs(fk_writer *writer, fk_task *task) {
    fk_job *job = writer->job;
    for (int run = task->group.count - 1; run >= 0; run--) {
        fk_stored_run stored;
        const char *id = fk_result_string(task->results[run], FK_COLUMN_ID);
        FK_TRY(fk_store_find(writer->store, id, &stored));

        if (!needs_running(job, task, stored)) {
            job->counters[stored.status == FK_RUN_FAILED ? FK_COUNT_FAILED : FK_COUNT_STORED]++;
            if (stored.missed_target) {
                job->counters[FK_COUNT_MISSED]++;
            }
            size_t sequence = task->first + (size_t)task->offsets[run];
            FK_TRY(fk_note_stored_run(&writer->audience, sequence, id));
            fk_task_drop_run(task, run);
        }
    }
    return FK_OK;
}

/* Moves on by one task. `*result` is NULL if that belongs to another shard. */
static fk_status advance(fk_schedule *schedule, fk_task **result) {
    fk_task *task = NULL;
    FK_TRY(fk_task_create(schedule->maker, schedule->next_run, FK_TASK_TO_RUN, &task));

    bool in_shard = fk_in_shard(schedule->job, schedule->next_task);
    schedule->next_run += (size_t)task->span;
    schedule->next_task++;

    if (!in_shard) {
        fk_task_destroy(task);
        task = NULL;
    }
    *result = task;
    return FK_OK;
}

/* The problem is added even if all its runs are stored, to mark it as one of the last job. */
static fk_status reconcile_with_store(fk_schedule *schedule, fk_task *task) {
    if (task->cohort->refusal) {
        return fk_show_refusal(&schedule->writer->audience, task->first, task->cohort->refusal);
    }
    if (!schedule->writer->store) {
        return FK_OK;
    }

    FK_TRY(fk_writer_add_problem(schedule->writer, task->cohort->shared));
    return drop_stored_runs(schedule->writer, task);
}

static fk_status deal_tasks(fk_schedule *schedule, int wanted, fk_task_taker *take, void *context) {
    for (int walked = 0; walked < TASKS_PER_LOCK; walked++) {
        if (wanted <= 0 || fk_schedule_exhausted(schedule)) {
            break;
        }
        fk_task *task = NULL;
        FK_TRY(advance(schedule, &task));
        if (!task) {
            continue;
        }

        fk_status status = reconcile_with_store(schedule, task);
        if (status == FK_OK && task->group.count > 0) {
            wanted -= task->group.count;
            status = take(task, context);
        } else {
            fk_task_destroy(task);
        }
        FK_TRY(status);
    }
    return FK_OK;
}

fk_status fk_schedule_deal(fk_schedule *schedule, int wanted, fk_task_taker *take, void *context) {
    if (wanted <= 0 || fk_schedule_exhausted(schedule)) {
        return FK_OK;
    }

    fk_store *store = schedule->writer->store;
    if (!store) {
        return deal_tasks(schedule, wanted, take, context);
    }

    FK_TRY(fk_store_begin_reading(store));
    return fk_store_end_reading(store, deal_tasks(schedule, wanted, take, context));
}
