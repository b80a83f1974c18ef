#include "host/base/number.h"
#include "host/sweep/job.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum { NOTICE_LIMIT = 5, LOOK_UPS_PER_LOCK = 4096 };

/* A commit waits for the disk, so runs are stored together. A kill loses at most this much work. */
static const double COMMIT_SECONDS = 0.25;

static bool in_shard(const fk_ledger *ledger) {
    return ledger->ordinal % (size_t)ledger->job->shard_count == (size_t)ledger->job->shard;
}

static bool meets_new_problem(fk_ledger *ledger, const fk_task *task) {
    bool fresh = strcmp(ledger->last_problem, task->shared->id) != 0;
    memcpy(ledger->last_problem, task->shared->id, FK_ID_SIZE);
    return fresh;
}

static void pass_notes_on(const fk_job *job, const fk_problem *problem, int *notices) {
    const char *line = fk_buffer_text(&problem->notes);
    *notices += *line != '\0';
    for (; *line && *notices <= NOTICE_LIMIT; line = strchr(line, '\n') + 1) {
        fk_notify(job, "%.*s", (int)strcspn(line, "\n"), line);
    }
}

/* The runs of one space follow each other, and get one notice. */
static void tell_of_skip(const fk_job *job, const fk_space_spec *space, int last[3], int *notices) {
    int sizes[3] = {space->degree[0], space->layout[0], space->cells[0]};
    if (memcmp(sizes, last, sizeof sizes) != 0 && (*notices)++ < NOTICE_LIMIT) {
        fk_notify(job, "skipping degree %d, layout %d, cells %d: a patch would be empty", sizes[0],
                  sizes[1], sizes[2]);
    }
    memcpy(last, sizes, sizeof sizes);
}

fk_status fk_ledger_check(fk_job *job, fk_ledger *ledger) {
    *ledger = (fk_ledger){
        .job = job, .workshop = {.config = job->config, .checking = true}, .started = fk_clock()};
    ledger->results_end = &ledger->results;
    FK_TRY(fk_count_runs(job->config, &ledger->total));
    if (job->directory && job->config->function_count > 0) {
        return FK_REFUSE("a config with a callback cannot use a directory: a store could not tell "
                         "when the function has changed");
    }
    int notices = 0;
    int skips = 0;
    int skipped[3] = {0};
    bool any = false;
    for (size_t index = 0; index < ledger->total && !job->cancelled; ledger->ordinal++) {
        fk_task *task = NULL;
        FK_TRY(fk_task_create(&ledger->workshop, index, ledger->total > 1, &task));
        if (meets_new_problem(ledger, task)) {
            pass_notes_on(job, task->shared->problem, &notices);
        }
        if (task->skipped) {
            tell_of_skip(job, &task->settings.space, skipped, &skips);
        }
        job->counters[task->skipped ? FK_COUNT_SKIPPED : FK_COUNT_RUNS] +=
            in_shard(ledger) ? task->span : 0;
        any = any || !task->skipped;
        index += (size_t)task->span;
        fk_task_destroy(task);
    }
    ledger->ordinal = 0;
    ledger->workshop.checking = false;
    *ledger->last_problem = '\0';
    fk_task *first = NULL; /* with nothing left to run, the reason for skipping is an error */
    return any || job->cancelled ? FK_OK : fk_task_create(&ledger->workshop, 0, false, &first);
}

typedef struct {
    int count;
    const char *keys[FK_OPTION_COUNT + FK_MAX_CONSTANTS];
} key_set;

/* A swept section counts as the keys that its values set. */
static void gather_keys(fk_pool *pool, const char *key, const fk_value *value, key_set *set) {
    if (key && value->kind == FK_MAP && fk_is_section(key)) {
        for (int i = 0; i < value->count; i++) {
            size_t size = strlen(key) + strlen(value->items[i].key) + 2;
            char *path = FK_NEW(pool, char, size);
            if (path) {
                fk_format(path, size, "%s.%s", key, value->items[i].key);
            }
            gather_keys(pool, path, value->items[i].value, set);
        }
        return;
    }
    int index = 0;
    while (key && index < set->count && strcmp(set->keys[index], key) != 0) {
        index++;
    }
    if (key && index == set->count && index < FK_OPTION_COUNT + FK_MAX_CONSTANTS) {
        set->keys[set->count++] = key;
    }
}

fk_status fk_ledger_open(fk_ledger *ledger) {
    fk_job *job = ledger->job;
    const fk_config *config = job->config;
    fk_hash_to_id(XXH64(fk_buffer_text(&config->text), config->text.size, 0), ledger->config_id);
    ledger->committed = fk_clock();
    if (!job->directory || (job->dry_run && !fk_store_exists(job->directory))) {
        return FK_OK;
    }
    FK_TRY(fk_store_open(job->directory, !job->dry_run, &ledger->store));
    key_set set = {0};
    for (const fk_sweep_grid *grid = config->grids; grid < config->grids + config->grid_count;
         grid++) {
        for (const fk_sweep_axis *axis = grid->axes; axis < grid->axes + grid->axis_count; axis++) {
            for (int i = 0; i < (fk_is_section(axis->key) ? axis->count : 1); i++) {
                gather_keys(&ledger->record_pool, axis->key, axis->values[i].value, &set);
            }
        }
    }
    FK_TRY(fk_pool_status(&ledger->record_pool));
    return job->dry_run ? FK_OK
                        : fk_store_begin_job(ledger->store, ledger->config_id,
                                             fk_buffer_text(&config->text), set.count, set.keys);
}

/* A pruned run is finished only for a job that prunes. A run that two grids share, and that is
 * under way for the first, is simply done twice: the store keeps one. */
static fk_status drop_stored_runs(fk_ledger *ledger, fk_task *task) {
    fk_job *job = ledger->job;
    for (int run = task->group.count - 1; ledger->store && run >= 0; run--) {
        fk_presence presence = FK_ABSENT;
        FK_TRY(fk_store_find(ledger->store, fk_result_string(task->results[run], FK_COLUMN_ID),
                             &presence));
        bool failed = presence == FK_STORED_FAILED && !job->retry;
        if (failed || presence == FK_STORED_DONE ||
            (presence == FK_STORED_PRUNED && task->group.halving)) {
            job->counters[failed ? FK_COUNT_FAILED : FK_COUNT_STORED]++;
            fk_task_drop_run(task, run);
        }
    }
    return FK_OK;
}

static fk_status note_problem(fk_ledger *ledger, const fk_task *task) {
    fk_problem_record *record = NULL;
    if (meets_new_problem(ledger, task) && ledger->store && !ledger->job->dry_run) {
        FK_TRY(fk_record_problem(&ledger->record_pool, task->shared, &record));
        *(ledger->problems ? &ledger->last_record->next : &ledger->problems) = record;
        ledger->last_record = record;
    }
    return FK_OK;
}

static fk_status deal_tasks(fk_ledger *ledger, int wanted, fk_dealer *deal, void *context) {
    for (int looks = 0; wanted > 0 && looks < LOOK_UPS_PER_LOCK && !fk_ledger_exhausted(ledger);
         looks++, ledger->ordinal++) {
        fk_task *task = NULL;
        FK_TRY(fk_task_create(&ledger->workshop, ledger->next, true, &task));
        ledger->next += (size_t)task->span;
        fk_status status = in_shard(ledger) ? note_problem(ledger, task) : FK_OK;
        status = status == FK_OK && in_shard(ledger) ? drop_stored_runs(ledger, task) : status;
        if (status == FK_OK && in_shard(ledger) && task->group.count > 0) {
            wanted -= task->group.count;
            FK_TRY(deal(task, context));
        } else {
            fk_task_destroy(task);
            FK_TRY(status);
        }
    }
    return FK_OK;
}

fk_status fk_ledger_deal(fk_ledger *ledger, int wanted, fk_dealer *deal, void *context) {
    if (!ledger->store || wanted <= 0 || fk_ledger_exhausted(ledger)) {
        return deal_tasks(ledger, wanted, deal, context);
    }
    FK_TRY(fk_store_begin_reading(ledger->store));
    return fk_store_end_reading(ledger->store, deal_tasks(ledger, wanted, deal, context));
}

fk_status fk_ledger_enter(fk_ledger *ledger, fk_result *result) {
    fk_job *job = ledger->job;
    fk_result_set_text(result, FK_COLUMN_CONFIG, ledger->config_id);
    if (result->bytes.failed) {
        fk_result_destroy(result);
        return fk_out_of_memory();
    }
    char status = *fk_result_string(result, FK_COLUMN_STATUS);
    job->counters[status == 'd'   ? FK_COUNT_DONE
                  : status == 'p' ? FK_COUNT_PRUNED
                                  : FK_COUNT_FAILED]++;
    job->counters[FK_COUNT_IPOPT_CALLS] += result->fields.numbers[FK_COLUMN_IPOPT_CALLS];
    job->counters[FK_COUNT_SOLVER_SECONDS] += result->fields.numbers[FK_COLUMN_SECONDS];
    result->next = NULL;
    *ledger->results_end = result;
    ledger->results_end = &result->next;
    return FK_OK;
}

/* A result is announced only once it is safe. */
fk_status fk_ledger_commit(fk_ledger *ledger, bool now) {
    fk_job *job = ledger->job;
    double clock = fk_clock();
    job->counters[FK_COUNT_SECONDS] = clock - ledger->started;
    if (!now && ledger->store && clock - ledger->committed < COMMIT_SECONDS) {
        return FK_OK;
    }
    bool news = ledger->store && (ledger->results || ledger->problems);
    fk_status status =
        news ? fk_store_add(ledger->store, ledger->problems, ledger->results) : FK_OK;
    while (ledger->results) {
        fk_result *result = ledger->results;
        ledger->results = result->next;
        if (status == FK_OK && job->on_result) {
            job->on_result(result, job->context);
        }
        fk_result_destroy(result);
    }
    ledger->results_end = &ledger->results;
    ledger->problems = NULL;
    ledger->committed = news ? fk_clock() : ledger->committed;
    fk_pool_free(&ledger->record_pool);
    return status;
}

fk_status fk_ledger_close(fk_ledger *ledger, fk_status status) {
    char message[FK_MESSAGE_SIZE];
    fk_format(message, sizeof message, "%s", fk_last_error());
    fk_status own = fk_ledger_commit(ledger, true);
    if (own == FK_OK && ledger->store && !ledger->job->dry_run) {
        own = fk_store_write_csv(ledger->store);
    }
    ledger->job->counters[FK_COUNT_SECONDS] = fk_clock() - ledger->started;
    fk_store_close(ledger->store);
    fk_workshop_close(&ledger->workshop);
    return status == FK_OK || (status == FK_CANCELLED && own != FK_OK)
               ? own
               : FK_FAIL(status, "%s", message);
}
