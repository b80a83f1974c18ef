#include "host/sweep/redo.h"

#include "host/results/correction.h"

/* Whether the store lacks this run, but has it with an earlier revision. */
static fk_status is_redone(const fk_schedule *schedule, const fk_result *run, int revision,
                           bool *redone) {
    fk_store *store = schedule->writer->store;
    *redone = false;

    fk_stored_run stored;
    FK_TRY(fk_store_find(store, fk_result_string(run, FK_COLUMN_ID), &stored));
    if (stored.found) {
        return FK_OK;
    }

    for (int earlier = 0; earlier < revision; earlier++) {
        char id[FK_ID_SIZE];
        FK_TRY(fk_identify_earlier_run(run, earlier, &schedule->maker->scratch, id));
        FK_TRY(fk_store_find(store, id, &stored));
        if (stored.found) {
            *redone = true;
            break;
        }
    }
    return FK_OK;
}

/* Adds to counts[revision]. */
static fk_status count_in_task(const fk_schedule *schedule, const fk_task *task, long *counts) {
    for (int run = 0; run < task->group.count; run++) {
        const fk_result *result = task->results[run];
        int revision = fk_stored_revision(fk_result_string(result, FK_COLUMN_SETTINGS));
        if (revision == 0) {
            continue;
        }

        bool redone = false;
        FK_TRY(is_redone(schedule, result, revision, &redone));
        if (redone) {
            counts[revision]++;
        }
    }
    return FK_OK;
}

static fk_status count_in_shard(const fk_schedule *schedule, long *counts) {
    size_t next_run = 0;
    for (size_t task_number = 0; next_run < schedule->total; task_number++) {
        FK_TRY(fk_check_cancelled(schedule->job));
        fk_task *task = NULL;
        FK_TRY(fk_task_create(schedule->maker, next_run, FK_TASK_TO_RUN, &task));

        fk_status status = FK_OK;
        if (fk_in_shard(schedule->job, task_number)) {
            status = count_in_task(schedule, task, counts);
        }
        next_run += (size_t)task->span;
        fk_task_destroy(task);
        FK_TRY(status);
    }
    return FK_OK;
}

static fk_status count_and_tell(fk_pool *pool, const fk_schedule *schedule) {
    int latest = fk_latest_revision();
    long *counts = FK_NEW(pool, long, latest + 1);
    FK_TRY(fk_pool_status(pool));
    FK_TRY(count_in_shard(schedule, counts));

    for (int revision = 1; revision <= latest; revision++) {
        long count = counts[revision];
        if (count > 0) {
            fk_notify(schedule->job, "%ld stored %s outdated and will be done anew: %s", count,
                      count == 1 ? "run is" : "runs are", fk_corrections[revision - 1].reason);
        }
    }
    return FK_OK;
}

fk_status fk_tell_of_redone_runs(const fk_schedule *schedule) {
    fk_store *store = schedule->writer->store;
    if (!store || !schedule->job->on_notice) {
        return FK_OK;
    }

    /* Counting is one more walk through the config, which most stores can be spared. */
    bool any = false;
    FK_TRY(fk_store_has_outdated_runs(store, &any));
    if (!any) {
        return FK_OK;
    }

    fk_pool pool = {0};
    fk_status status = count_and_tell(&pool, schedule);
    fk_pool_free(&pool);
    return status;
}
