#include "host/sweep/task.h"

#include "host/base/number.h"
#include "host/config/values.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum { KEPT_PROBLEMS = 8, GROUP_LIMIT = 1024 };

void fk_hash_to_id(uint64_t hash, char id[FK_ID_SIZE]) {
    for (int i = FK_ID_SIZE - 2; i >= 0; i--, hash >>= 4) {
        id[i] = "0123456789abcdef"[hash & 15];
    }
    id[FK_ID_SIZE - 1] = '\0';
}

static void destroy_problem(fk_shared_problem *shared) {
    fk_problem_destroy(shared->problem);
    fk_buffer_free(&shared->settings);
    free(shared);
}

static void forget_idle_problems(fk_workshop *workshop, int kept) {
    for (fk_shared_problem **link = &workshop->problems; *link;) {
        fk_shared_problem *shared = *link;
        if (shared->users == 0 && kept-- <= 0) {
            *link = shared->next;
            destroy_problem(shared);
        } else {
            link = &shared->next;
        }
    }
}

void fk_workshop_close(fk_workshop *workshop) {
    forget_idle_problems(workshop, 0);
    fk_buffer_free(&workshop->text);
}

static void open_object(fk_buffer *text) {
    fk_buffer_clear(text);
    fk_append_text(text, "{");
}

/* Turns the last comma into the closing brace. */
static fk_status close_object(fk_buffer *text) {
    if (!text->failed) {
        text->bytes[text->size - 1] = '}';
    }
    return fk_buffer_status(text);
}

/* The id leaves out the data's path and takes in its contents, so data may move but not change. */
static fk_status build_problem(fk_workshop *workshop, const fk_settings *settings,
                               fk_shared_problem *shared) {
    fk_buffer *text = &workshop->text;
    fk_append(&shared->settings, text->bytes, text->size);
    FK_TRY(fk_buffer_status(&shared->settings));
    FK_TRY(fk_problem_create(&settings->problem, &shared->problem));
    open_object(text);
    fk_describe_scope(settings, FK_OF_PROBLEM, false, text);
    FK_TRY(close_object(text));
    fk_hash_to_id(XXH64(text->bytes, text->size, shared->problem->data_hash), shared->id);
    return FK_OK;
}

static fk_status share_problem(fk_workshop *workshop, const fk_settings *settings,
                               fk_shared_problem **result) {
    open_object(&workshop->text);
    fk_describe_scope(settings, FK_OF_PROBLEM, true, &workshop->text);
    FK_TRY(close_object(&workshop->text));
    fk_shared_problem **link = &workshop->problems;
    while (*link && strcmp((*link)->settings.bytes, workshop->text.bytes) != 0) {
        link = &(*link)->next;
    }
    fk_shared_problem *shared = *link;
    if (shared) {
        *link = shared->next;
    } else {
        forget_idle_problems(workshop, KEPT_PROBLEMS);
        shared = calloc(1, sizeof *shared);
        fk_status status = shared ? build_problem(workshop, settings, shared) : fk_out_of_memory();
        if (status != FK_OK && shared) {
            destroy_problem(shared);
        }
        FK_TRY(status);
    }
    shared->next = workshop->problems;
    shared->users++;
    *result = workshop->problems = shared;
    return FK_OK;
}

static fk_status label_run(fk_workshop *workshop, const fk_task *task, const fk_settings *settings,
                           fk_result *result) {
    fk_buffer *text = &workshop->text;
    char id[FK_ID_SIZE];
    uint64_t seed = XXH64(task->shared->id, FK_ID_SIZE - 1, 0);
    open_object(text);
    fk_describe_scope(settings, FK_OF_ARCHITECTURE, false, text);
    size_t architecture = text->size;
    fk_describe_scope(settings, FK_OF_RUN, false, text);
    FK_TRY(close_object(text));
    fk_hash_to_id(XXH64(text->bytes, text->size, seed), id);
    fk_result_set_text(result, FK_COLUMN_ID, id);
    fk_hash_to_id(XXH64(text->bytes, architecture, seed), id);
    fk_result_set_text(result, FK_COLUMN_ARCHITECTURE, id);
    fk_result_set_text(result, FK_COLUMN_PROBLEM, task->shared->id);
    fk_result_set_text(result, FK_COLUMN_SETTINGS, text->bytes);
    return fk_buffer_status(&result->bytes);
}

static fk_status add_run(fk_workshop *workshop, fk_task *task, const fk_settings *settings,
                         int offset) {
    int run = task->group.count++;
    task->group.runs[run] = (fk_run){
        .problem = task->shared->problem, .space = &task->space, .spec = settings->optimizer};
    task->offsets[run] = offset;
    task->results[run] = fk_result_create();
    return task->results[run] ? label_run(workshop, task, settings, task->results[run])
                              : fk_out_of_memory();
}

static fk_status fill_task(fk_workshop *workshop, bool skip, fk_task *task) {
    const fk_config *config = workshop->config;
    fk_settings *settings = &task->settings;
    fk_choice choice;
    int rates = 1;
    FK_TRY(fk_choose_run(config, task->first, &choice, &rates));
    FK_TRY(fk_resolve_problem(&task->pool, config, &choice, settings));
    FK_TRY(share_problem(workshop, settings, &task->shared));
    FK_TRY(fk_resolve_run(&task->pool, config, &choice, &task->shared->problem->domain, settings,
                          &task->space, skip ? &task->skipped : NULL));
    task->group.halving = settings->halving && (settings->optimizer.method == FK_METHOD_ADAM ||
                                                settings->optimizer.method == FK_METHOD_DESCENT);
    task->span = task->group.halving ? rates : 1;
    if (task->span > GROUP_LIMIT) {
        return FK_REFUSE_AT(choice.values[fk_find_option("pruning")]->origin,
                            "pruning: halving takes up to %d learning rates for an architecture",
                            GROUP_LIMIT);
    }
    task->group.runs = FK_NEW(&task->pool, fk_run, task->span);
    task->results = FK_NEW(&task->pool, fk_result *, task->span);
    task->offsets = FK_NEW(&task->pool, int, task->span);
    FK_TRY(fk_pool_status(&task->pool));
    int key = task->span > 1 ? fk_find_option("optimizer.learning_rate") : 0;
    for (int offset = 0; offset < task->span && !task->skipped; offset++) {
        if (offset > 0) {
            FK_TRY(fk_choose_run(config, task->first + (size_t)offset, &choice, &rates));
            FK_TRY(choice.values[key] ? fk_parse_option(&task->pool, &fk_options[key],
                                                        choice.values[key], settings)
                                      : FK_OK);
        }
        FK_TRY(workshop->checking ? FK_OK : add_run(workshop, task, settings, offset));
    }
    return FK_OK;
}

fk_status fk_task_create(fk_workshop *workshop, size_t first, bool skip, fk_task **result) {
    fk_task *task = calloc(1, sizeof *task);
    if (!task) {
        return fk_out_of_memory();
    }
    task->first = first;
    fk_status status = fill_task(workshop, skip, task);
    if (status != FK_OK) {
        fk_task_destroy(task);
    }
    *result = status == FK_OK ? task : NULL;
    return status;
}

void fk_task_drop_run(fk_task *task, int run) {
    fk_result_destroy(task->results[run]);
    task->group.count--;
    for (int i = run; i < task->group.count; i++) {
        task->group.runs[i] = task->group.runs[i + 1];
        task->results[i] = task->results[i + 1];
        task->offsets[i] = task->offsets[i + 1];
    }
}

void fk_task_destroy(fk_task *task) {
    if (task) {
        for (int run = 0; run < task->group.count; run++) {
            fk_result_destroy(task->results[run]);
        }
        if (task->shared) {
            task->shared->users--;
        }
        fk_pool_free(&task->pool);
        free(task);
    }
}
