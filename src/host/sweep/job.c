/* A job's handle and options, and the one-run shortcut. */
#include "host/sweep/job.h"

#include "host/base/number.h"

#include <stdlib.h>
#include <string.h>

enum { THREAD_LIMIT = 4096 };

fk_status fk_job_create(const fk_config *config, fk_job **result) {
    fk_job *job = *result = calloc(1, sizeof *job);
    if (!job) {
        return fk_out_of_memory();
    }
    job->config = config;
    job->backend = "auto";
    job->shard_count = 1;
    return FK_OK;
}

void fk_job_destroy(fk_job *job) {
    if (job) {
        fk_pool_free(&job->pool);
        free(job);
    }
}

/* Reads digits up to the given end mark, and returns what follows it or NULL. */
static const char *read_count(const char *text, char mark, int *count) {
    size_t digits = text ? strspn(text, "0123456789") : 0;
    if (digits == 0 || digits > 9 || text[digits] != mark) {
        return NULL;
    }
    *count = (int)strtol(text, NULL, 10);
    return text + digits + 1;
}

static fk_status set_text(fk_job *job, const char **option, const char *value) {
    const char *copy = fk_copy_text(&job->pool, value);
    *option = copy ? copy : *option;
    return fk_pool_status(&job->pool);
}

static fk_status set_flag(const char *option, bool *flag, const char *value) {
    if (strcmp(value, "true") != 0 && strcmp(value, "false") != 0) {
        return FK_REFUSE("%s: '%s' is neither true nor false", option, value);
    }
    *flag = *value == 't';
    return FK_OK;
}

fk_status fk_job_set(fk_job *job, const char *option, const char *value) {
    static const char *const names[] = {"backend", "directory", "retry", "dry_run",
                                        "mpi",     "threads",   "shard", NULL};
    int index = 0;
    int numbers[2] = {0};
    while (names[index] && strcmp(names[index], option) != 0) {
        index++;
    }
    if (index < 2) {
        return set_text(job, index == 0 ? &job->backend : &job->directory, value);
    }
    if (index < 5) {
        return set_flag(option, (bool *[]){&job->retry, &job->dry_run, &job->mpi}[index - 2],
                        value);
    }
    if (strcmp(option, "threads") == 0) {
        if (!read_count(value, '\0', numbers) || numbers[0] < 1 || numbers[0] > THREAD_LIMIT) {
            return FK_REFUSE("threads: '%s' is not a whole number from 1 to %d", value,
                             THREAD_LIMIT);
        }
        job->threads = numbers[0];
    } else if (strcmp(option, "shard") == 0) {
        if (!read_count(read_count(value, '/', &numbers[0]), '\0', &numbers[1]) ||
            numbers[0] >= numbers[1]) {
            return FK_REFUSE("shard: '%s' is not I/N with I from 0 to N - 1", value);
        }
        job->shard = numbers[0];
        job->shard_count = numbers[1];
    } else {
        return FK_REFUSE("unknown option '%s' (did you mean '%s'?)", option,
                         fk_nearest_name(option, names));
    }
    return FK_OK;
}

void fk_job_set_callbacks(fk_job *job, fk_result_callback *result, fk_progress_callback *progress,
                          fk_text_callback *notice, void *context) {
    job->on_result = result;
    job->on_progress = progress;
    job->on_notice = notice;
    job->context = context;
}

void fk_job_cancel(fk_job *job) { job->cancelled = true; }

double fk_job_count(const fk_job *job, const char *counter) {
    static const char *const names[FK_COUNTERS] = {
        "runs",    "stored",      "done",    "pruned",         "failed",
        "skipped", "ipopt_calls", "seconds", "solver_seconds", "rank"};
    for (int i = 0; i < FK_COUNTERS; i++) {
        if (strcmp(names[i], counter) == 0) {
            return job->counters[i];
        }
    }
    return NAN;
}

void fk_notify(const fk_job *job, const char *format, ...) {
    if (job->on_notice && job->counters[FK_COUNT_RANK] == 0) {
        char text[FK_MESSAGE_SIZE];
        va_list arguments;
        va_start(arguments, format);
        fk_vformat(text, sizeof text, format, arguments);
        va_end(arguments);
        job->on_notice(text, job->context);
    }
}

static void keep_result(const fk_result *result, void *copy) {
    *(fk_result **)copy = fk_result_copy(result);
}

fk_status fk_solve(const fk_config *config, fk_result **result) {
    size_t runs = 0;
    *result = NULL;
    FK_TRY(fk_count_runs(config, &runs));
    if (runs != 1) {
        return FK_REFUSE("%s: it has %zu runs; use a job for a sweep", config->name, runs);
    }
    fk_job job = {.config = config,
                  .backend = "cpu",
                  .shard_count = 1,
                  .on_result = keep_result,
                  .context = (void *)result};
    fk_status status = fk_job_run(&job);
    if (status != FK_OK) {
        fk_result_destroy(*result);
        *result = NULL;
    }
    return status == FK_OK && !*result ? fk_out_of_memory() : status;
}
