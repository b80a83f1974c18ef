#include "host/sweep/check.h"

#include "host/base/number.h"
#include "host/config/describe.h"
#include "host/results/columns.h"

#include <string.h>
#include <xxhash.h>

/* Of each kind; a large sweep would fill the screen with them. */
enum { NOTICE_LIMIT = 5 };

/* The runs of a problem, and those of a space, follow each other, and get one notice. */
typedef struct {
    char last_problem[FK_PROBLEM_ID_SIZE];
    int problems_with_notes;

    int last_degree;
    int last_layout;
    int last_cells;
    int skipped_spaces;

    /* These are told once for a job. */
    bool left_out_patches;
    bool unpinned_jumps;
} notices;

static void tell_of_problem(const fk_job *job, const fk_shared_problem *shared, notices *told) {
    if (strcmp(told->last_problem, shared->id) == 0) {
        return;
    }
    memcpy(told->last_problem, shared->id, sizeof told->last_problem);

    const char *notes = fk_buffer_text(&shared->problem->notes);
    if (!*notes || told->problems_with_notes == NOTICE_LIMIT) {
        return;
    }
    told->problems_with_notes++;

    for (const char *line = notes; *line; line = strchr(line, '\n') + 1) {
        fk_notify(job, "%.*s", (int)strcspn(line, "\n"), line);
    }
}

static void tell_of_skip(const fk_job *job, const fk_space_spec *space, notices *told) {
    bool repeated = space->degree[0] == told->last_degree &&
                    space->layout[0] == told->last_layout && space->cells[0] == told->last_cells;
    if (repeated || told->skipped_spaces == NOTICE_LIMIT) {
        return;
    }

    told->last_degree = space->degree[0];
    told->last_layout = space->layout[0];
    told->last_cells = space->cells[0];
    told->skipped_spaces++;
    fk_notify(job, "skipping degree %d, layout %d, cells %d: a patch would be empty",
              space->degree[0], space->layout[0], space->cells[0]);
}

static void tell_of_space(const fk_job *job, const fk_space_spec *space, notices *told) {
    if (space->left_out > 0 && !told->left_out_patches) {
        told->left_out_patches = true;
        fk_notify(job,
                  "space.patches: left out %d of %d, for boundary data or the mean of a fit, "
                  "which the problem adds itself",
                  space->left_out, space->left_out + space->patch_count);
    }

    if (space->unpinned_jumps > 0 && !told->unpinned_jumps) {
        told->unpinned_jumps = true;
        fk_notify(job,
                  "%d jumps or kinks are left unpinned: their knots would pass "
                  "optimizer.max_dofs, space.min_gap or the limits of a space",
                  space->unpinned_jumps);
    }
}

/* What a walk through the tasks has found. */
typedef struct {
    notices told;
    fk_workload *work;
    bool any_runs;
    size_t first_skipped;          /* plus one, or 0 */
    char refusal[FK_MESSAGE_SIZE]; /* the first of a space, for a curve that is itself good */
} findings;

static void inspect_task(const fk_job *job, const fk_task *task, findings *found) {
    const fk_cohort *cohort = task->cohort;
    if (cohort->refusal) {
        if (cohort->shared && !*found->refusal) {
            fk_format(found->refusal, sizeof found->refusal, "%s", cohort->refusal);
        }
        return;
    }

    tell_of_problem(job, cohort->shared, &found->told);
    if (cohort->skipped) {
        tell_of_skip(job, &cohort->settings.space, &found->told);
        found->first_skipped = found->first_skipped ? found->first_skipped : task->first + 1;
        return;
    }

    tell_of_space(job, &cohort->settings.space, &found->told);
    fk_add_runs(found->work, &cohort->space.shape, &cohort->settings.optimizer, task->span,
                task->group.halving);
    found->any_runs = true;
}

/* With nothing left to run, the reason for skipping is an error, and so is a space that no curve
 * takes. */
static fk_status refuse_idle_job(fk_task_maker *maker, const findings *found) {
    if (!found->first_skipped) {
        return *found->refusal ? FK_REFUSE("%s", found->refusal) : FK_OK;
    }

    fk_task *task = NULL;
    FK_TRY(fk_task_create(maker, found->first_skipped - 1, FK_TASK_TO_CHECK_ALONE, &task));
    fk_status status = task->cohort->refusal ? FK_REFUSE("%s", task->cohort->refusal) : FK_OK;
    fk_task_destroy(task);
    return status;
}

static fk_status check_config(const fk_job *job) {
    const fk_config *config = job->config;
    if (job->directory && config->function_count > 0) {
        return FK_REFUSE("a config with a callback cannot use a directory: a store could not tell "
                         "when the function has changed");
    }

    for (int i = 0; config->curve_count > 0 && i < config->outputs.count; i++) {
        const fk_written_output *output = &config->outputs.items[i];
        if (strcmp(output->name, FK_CURVE_COLUMN) == 0) {
            fk_status status = FK_REFUSE("that column tells the curves apart; choose another name");
            return fk_blame_output(status, output->name, output->origin);
        }
    }
    return fk_check_output_names(&config->outputs);
}

/* Spelling and the data's path do not count, as in a run's id. The task is the maker's last. */
static fk_status add_to_digest(fk_task_maker *maker, const fk_task *task, uint64_t *digest) {
    if (task->cohort->refusal) {
        *digest = XXH64(task->cohort->refusal, strlen(task->cohort->refusal), *digest);
        return FK_OK;
    }

    fk_buffer *text = &maker->scratch;
    fk_buffer_clear(text);
    fk_print(text, "%s %d ", task->cohort->shared->id, task->span);
    fk_describe_scope(&maker->settings, FK_OF_ARCHITECTURE, false, text);
    fk_describe_scope(&maker->settings, FK_OF_RUN, false, text);
    *digest = XXH64(text->bytes, text->size, *digest + task->cohort->shared->outputs.hash);
    return fk_buffer_status(text);
}

fk_status fk_check_job(fk_job *job, fk_task_maker *maker, size_t total, fk_workload *work,
                       uint64_t *digest) {
    FK_TRY(check_config(job));

    fk_task_purpose purpose = total > 1 ? FK_TASK_TO_CHECK : FK_TASK_TO_CHECK_ALONE;
    findings found = {.work = work};
    size_t next_run = 0;
    for (size_t task_number = 0; next_run < total; task_number++) {
        if (job->cancelled) {
            return FK_OK;
        }
        fk_task *task = NULL;
        FK_TRY(fk_task_create(maker, next_run, purpose, &task));

        inspect_task(job, task, &found);
        if (fk_in_shard(job, task_number)) {
            job->counters[task->cohort->skipped ? FK_COUNT_SKIPPED : FK_COUNT_RUNS] += task->span;
        }

        next_run += (size_t)task->span;
        fk_status status = digest ? add_to_digest(maker, task, digest) : FK_OK;
        fk_task_destroy(task);
        FK_TRY(status);
    }
    return found.any_runs ? FK_OK : refuse_idle_job(maker, &found);
}
