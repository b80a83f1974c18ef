#include "host/sweep/backfill.h"

#include "host/base/clock.h"

#include <string.h>

/* As for new runs: a commit waits for the disk, and a kill loses at most this much work. */
static const double COMMIT_SECONDS = 0.25;

typedef struct {
    const fk_schedule *schedule;
    fk_store *store;
    fk_unmeasured_run *runs; /* [count] */
    bool *measured;          /* [count] */
    size_t count;
    size_t left;
    fk_result *results; /* a list of those that are yet to be stored */
    double committed;
} backfill;

static fk_status commit(backfill *self) {
    fk_status status = self->results ? fk_store_add_outputs(self->store, self->results) : FK_OK;
    while (self->results) {
        fk_result *result = self->results;
        self->results = result->next;
        fk_result_destroy(result);
    }
    self->committed = fk_clock();
    return status;
}

static fk_status measure_stored(const backfill *self, const fk_shared_problem *shared,
                                const char *id, fk_result *result) {
    FK_TRY(fk_read_run_to_measure(fk_store_database(self->store), id, result));

    /* The result's own bytes move when it gains the values, but only after they are measured. */
    fk_watch watch = self->schedule->maker->cache.watch;
    fk_watch outer = fk_swap_watch(watch);
    fk_take_seat(watch.helpers);
    fk_status status = fk_poll();
    if (status == FK_OK) {
        status = fk_measure_result(shared->problem, &shared->outputs,
                                   fk_result_blob(result, FK_COLUMN_LIFTING), result);
    }
    fk_leave_seat(watch.helpers);
    fk_swap_watch(outer);

    if (status == FK_BAD_INPUT) {
        fk_prefix_message("%s: run %s: ", self->schedule->job->directory, id);
    }
    return status;
}

static fk_status fill_run(backfill *self, const fk_shared_problem *shared, size_t place) {
    if (self->measured[place]) {
        return FK_OK;
    }
    self->measured[place] = true;
    self->left--;

    fk_result *result = fk_result_create();
    if (!result) {
        return fk_out_of_memory();
    }
    fk_status status = measure_stored(self, shared, self->runs[place].id, result);
    if (status != FK_OK) {
        fk_result_destroy(result);
        return status;
    }

    result->next = self->results;
    self->results = result;
    return fk_clock() - self->committed < COMMIT_SECONDS ? FK_OK : commit(self);
}

/* The first run that does not come before this problem and id. */
static size_t find_place(const backfill *self, const char *problem, const char *id) {
    size_t low = 0;
    size_t high = self->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        int order = strcmp(self->runs[middle].problem, problem);
        if (order < 0 || (order == 0 && strcmp(self->runs[middle].id, id) < 0)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

typedef fk_status task_filler(backfill *self, const fk_task *task);

static fk_status fill_own_runs(backfill *self, const fk_task *task) {
    for (int run = 0; run < task->group.count; run++) {
        const char *id = fk_result_string(task->results[run], FK_COLUMN_ID);
        size_t place = find_place(self, task->cohort->shared->id, id);
        if (place < self->count && strcmp(self->runs[place].id, id) == 0) {
            FK_TRY(fill_run(self, task->cohort->shared, place));
        }
    }
    return FK_OK;
}

static fk_status fill_runs_of_problem(backfill *self, const fk_task *task) {
    const char *problem = task->cohort->shared->id;
    size_t place = find_place(self, problem, "");
    for (; place < self->count && strcmp(self->runs[place].problem, problem) == 0; place++) {
        FK_TRY(fill_run(self, task->cohort->shared, place));
    }
    return FK_OK;
}

static fk_status walk(backfill *self, task_filler *fill) {
    const fk_schedule *schedule = self->schedule;
    size_t next_run = 0;
    while (next_run < schedule->total && self->left > 0) {
        FK_TRY(fk_check_cancelled(schedule->job));
        fk_task *task = NULL;
        FK_TRY(fk_task_create(schedule->maker, next_run, FK_TASK_TO_RUN, &task));

        fk_status status = task->cohort->refusal ? FK_OK : fill(self, task);
        next_run += (size_t)task->span;
        fk_task_destroy(task);
        FK_TRY(status);
    }
    return FK_OK;
}

static fk_status find_and_fill(fk_pool *pool, backfill *self) {
    FK_TRY(fk_find_unmeasured_runs(pool, fk_store_database(self->store), fk_store_job(self->store),
                                   &self->runs, &self->count));
    if (self->count == 0) {
        return FK_OK;
    }
    self->left = self->count;
    self->measured = FK_NEW(pool, bool, self->count);
    FK_TRY(fk_pool_status(pool));
    fk_notify(self->schedule->job, "measuring the outputs of %zu stored %s", self->count,
              self->count == 1 ? "run" : "runs");

    /* A run's target decides how its problem is compressed, which shows in a flux's last digits. So
     * a run of the config is measured with the problem of its own task. */
    FK_TRY(walk(self, fill_own_runs));
    return walk(self, fill_runs_of_problem);
}

fk_status fk_backfill_outputs(const fk_schedule *schedule) {
    fk_writer *writer = schedule->writer;
    if (!writer->store || schedule->job->config->outputs.count == 0) {
        return FK_OK;
    }
    FK_TRY(fk_writer_commit(writer)); /* that marks the problems as this job's */

    fk_pool pool = {0};
    backfill self = {.schedule = schedule, .store = writer->store, .committed = fk_clock()};
    fk_status status = find_and_fill(&pool, &self);
    fk_status stored = commit(&self);
    fk_pool_free(&pool);
    return stored != FK_OK ? stored : status;
}
