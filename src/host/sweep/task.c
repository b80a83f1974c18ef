#include "host/sweep/task.h"

#include "host/adapt/method.h"
#include "host/config/values.h"

#include <stdlib.h>

/* The runs of a group are all in memory, and in one batch, at the same time. */
enum { GROUP_LIMIT = 1024 };

/* Bytes. The result of a small run then need not move as a worker fills it. */
enum { RESULT_ROOM = 2048 };

static fk_status take_rate(const fk_choice *choice, fk_task *task, fk_settings *settings) {
    const fk_value *rate = choice->values[FK_KEY_LEARNING_RATE];
    if (!rate) {
        return FK_OK;
    }
    return fk_parse_option(&task->pool, &fk_options[FK_KEY_LEARNING_RATE], rate, settings);
}

/* If the choice belongs there, the maker's settings get its rate. A bad rate does not belong, so
 * that it is refused as any other key is. */
static bool fits_cohort(fk_task_maker *maker, const fk_choice *choice, bool may_skip,
                        fk_task *task) {
    const fk_cohort *cohort = maker->cohort;
    return cohort && !cohort->refusal && (may_skip || !cohort->skipped) &&
           fk_agree_but_for(choice, &cohort->choice, FK_KEY_LEARNING_RATE) &&
           take_rate(choice, task, &maker->settings) == FK_OK;
}

/* That of the last task, or else a new one. */
static fk_status join_cohort(fk_task_maker *maker, const fk_choice *choice, bool may_skip,
                             fk_task *task) {
    if (!fits_cohort(maker, choice, may_skip, task)) {
        fk_cohort_release(maker->cohort);
        FK_TRY(fk_cohort_create(maker->config, choice, maker->alarm, may_skip, &maker->cache,
                                &maker->cohort));
        maker->settings = maker->cohort->settings;
    }

    task->cohort = maker->cohort;
    task->cohort->users++;
    return FK_OK;
}

/* With halving, the task covers all the learning rates of its architecture. */
static fk_status choose_span(const fk_choice *choice, int rates, fk_task *task) {
    int method = task->cohort->settings.optimizer.method;
    bool has_rate = method == FK_METHOD_ADAM || method == FK_METHOD_DESCENT;
    task->group.halving = task->cohort->settings.halving && has_rate;
    task->span = task->group.halving ? rates : 1;

    if (task->span > GROUP_LIMIT) {
        return FK_REFUSE_AT(choice->values[fk_find_option("pruning")]->origin,
                            "pruning: halving takes up to %d learning rates for an architecture",
                            GROUP_LIMIT);
    }
    return FK_OK;
}

/* Moves the maker's settings on to a later run of the task, which differs in the rate alone. */
static fk_status resolve_rate(fk_task_maker *maker, int offset, fk_task *task) {
    fk_choice choice;
    int rates = 1;
    FK_TRY(fk_choose_run(maker->config, task->first + (size_t)offset, &choice, &rates));
    return take_rate(&choice, task, &maker->settings);
}

/* The run of the maker's settings as they stand. */
static fk_status add_run(fk_task_maker *maker, int offset, fk_task *task) {
    fk_result *result = fk_result_create();
    if (!result) {
        return fk_out_of_memory();
    }

    (void)fk_make_room(&result->bytes, RESULT_ROOM); /* a failure shows in the bytes */

    const fk_cohort *cohort = task->cohort;
    int run = task->group.count++;
    task->group.runs[run] = (fk_run){.problem = cohort->shared->problem,
                                     .space = &cohort->space,
                                     .spec = maker->settings.optimizer,
                                     .method = fk_method_stage(&maker->settings.optimizer)};
    task->offsets[run] = offset;
    task->results[run] = result;
    return fk_identify_run(&maker->settings, cohort->shared->id, cohort->shared->settings.bytes,
                           &cohort->architecture, &maker->scratch, result);
}

static fk_status fill_task(fk_task_maker *maker, fk_task_purpose purpose, fk_task *task) {
    fk_choice choice;
    int rates = 1;
    FK_TRY(fk_choose_run(maker->config, task->first, &choice, &rates));
    FK_TRY(join_cohort(maker, &choice, purpose != FK_TASK_TO_CHECK_ALONE, task));
    if (task->cohort->refusal) {
        task->span = 1;
        return FK_OK;
    }

    FK_TRY(choose_span(&choice, rates, task));
    if (task->cohort->skipped) {
        return FK_OK;
    }

    if (purpose == FK_TASK_TO_RUN) {
        task->group.runs = FK_NEW(&task->pool, fk_run, task->span);
        task->results = FK_NEW(&task->pool, fk_result *, task->span);
        task->offsets = FK_NEW(&task->pool, int, task->span);
        FK_TRY(fk_pool_status(&task->pool));
    }

    for (int offset = 0; offset < task->span; offset++) {
        if (offset > 0) {
            FK_TRY(resolve_rate(maker, offset, task));
        }
        if (purpose == FK_TASK_TO_RUN) {
            FK_TRY(add_run(maker, offset, task));
        }
    }
    return FK_OK;
}

fk_status fk_task_create(fk_task_maker *maker, size_t first, fk_task_purpose purpose,
                         fk_task **result) {
    *result = NULL;
    fk_task *task = calloc(1, sizeof *task);
    if (!task) {
        return fk_out_of_memory();
    }

    task->first = first;
    fk_status status = fill_task(maker, purpose, task);
    if (status != FK_OK) {
        fk_task_destroy(task);
        return status;
    }
    *result = task;
    return FK_OK;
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
    if (!task) {
        return;
    }

    for (int run = 0; run < task->group.count; run++) {
        fk_result_destroy(task->results[run]);
    }
    fk_cohort_release(task->cohort);
    fk_pool_free(&task->pool);
    free(task);
}

void fk_destroy_tasks(fk_group *list) {
    while (list) {
        fk_group *next = list->next;
        fk_task_destroy(fk_task_of(list));
        list = next;
    }
}

void fk_task_maker_free(fk_task_maker *maker) {
    fk_cohort_release(maker->cohort);
    fk_problem_cache_free(&maker->cache);
    fk_buffer_free(&maker->scratch);
}
