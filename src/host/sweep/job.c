#include "host/sweep/job.h"

#include "host/base/guest.h"
#include "host/base/number.h"
#include "host/base/spelling.h"
#include "host/config/document.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    THREAD_LIMIT = 4096, /* more than any machine has cores, so it can only be a slip */
    MOST_DIGITS = 9      /* that always fit an int */
};

fk_status fk_job_create(const fk_config *config, fk_job **result) {
    fk_job *job = calloc(1, sizeof *job);
    *result = job;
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
    size_t digits = strspn(text, "0123456789");
    if (digits == 0 || digits > MOST_DIGITS || text[digits] != mark) {
        return NULL;
    }
    *count = (int)strtol(text, NULL, 10);
    return text + digits + 1;
}

static fk_status set_text(fk_job *job, const char **option, const char *value) {
    const char *copy = fk_copy_text(&job->pool, value);
    FK_TRY(fk_pool_status(&job->pool));
    *option = copy;
    return FK_OK;
}

static fk_status set_flag(const char *option, bool *flag, const char *value) {
    if (strcmp(value, "true") != 0 && strcmp(value, "false") != 0) {
        return FK_REFUSE("%s: '%s' is neither true nor false", option, value);
    }
    *flag = strcmp(value, "true") == 0;
    return FK_OK;
}

static fk_status set_threads(fk_job *job, const char *value) {
    int threads = 0;
    if (!read_count(value, '\0', &threads) || threads < 1 || threads > THREAD_LIMIT) {
        return FK_REFUSE("threads: '%s' is not a whole number from 1 to %d", value, THREAD_LIMIT);
    }
    job->threads = threads;
    return FK_OK;
}

static fk_status set_shard(fk_job *job, const char *value) {
    int shard = 0;
    int count = 0;
    const char *rest = read_count(value, '/', &shard);
    if (!rest || !read_count(rest, '\0', &count) || shard >= count) {
        return FK_REFUSE("shard: '%s' is not I/N with I from 0 to N - 1", value);
    }

    job->shard = shard;
    job->shard_count = count;
    return FK_OK;
}

/* MPICH's handles take all the bits of an int. */
static fk_status set_communicator(fk_job *job, const char *value) {
    double handle = 0;
    if (!fk_parse_real(value, &handle) || handle < INT_MIN || handle > INT_MAX ||
        handle != (int)handle) {
        return FK_REFUSE("communicator: '%s' is not a whole number, as from MPI_Comm_c2f", value);
    }
    job->communicator = (int)handle;
    job->has_communicator = job->mpi = true;
    return FK_OK;
}

fk_status fk_job_set(fk_job *job, const char *option, const char *value) {
    FK_IN_OWN_STATE;
    if (strcmp(option, "backend") == 0) {
        return set_text(job, &job->backend, value);
    }
    if (strcmp(option, "directory") == 0) {
        return set_text(job, &job->directory, value);
    }
    if (strcmp(option, "retry") == 0) {
        return set_flag(option, &job->retry, value);
    }
    if (strcmp(option, "dry_run") == 0) {
        return set_flag(option, &job->dry_run, value);
    }
    if (strcmp(option, "mpi") == 0) {
        return set_flag(option, &job->mpi, value);
    }
    if (strcmp(option, "replay") == 0) {
        return set_flag(option, &job->replay, value);
    }
    if (strcmp(option, "communicator") == 0) {
        return set_communicator(job, value);
    }
    if (strcmp(option, "threads") == 0) {
        return set_threads(job, value);
    }
    if (strcmp(option, "shard") == 0) {
        return set_shard(job, value);
    }

    static const char *const names[] = {"backend", "directory", "retry",        "dry_run", "mpi",
                                        "threads", "shard",     "communicator", "replay",  NULL};
    return FK_REFUSE("unknown option '%s' (did you mean '%s'?)", option,
                     fk_nearest_name(option, names));
}

void fk_job_set_callbacks(fk_job *job, fk_result_callback *result, fk_progress_callback *progress,
                          fk_text_callback *notice, void *context) {
    job->on_result = result;
    job->on_progress = progress;
    job->on_notice = notice;
    job->context = context;
}

void fk_job_cancel(fk_job *job) { job->cancelled = true; }

fk_status fk_check_cancelled(const fk_job *job) {
    if (job->cancelled) {
        return FK_FAIL(FK_CANCELLED, "interrupted");
    }
    return FK_OK;
}

fk_status fk_heed_alarm(const fk_job *job, fk_status status) {
    if (job->alarm.raised) {
        return FK_FAIL(FK_CALLBACK_ERROR, "the callback '%s' has failed", job->alarm.name);
    }
    return status;
}

bool fk_in_shard(const fk_job *job, size_t task_number) {
    return task_number % (size_t)job->shard_count == (size_t)job->shard;
}

double fk_job_count(const fk_job *job, const char *counter) {
    static const char *const names[FK_COUNTERS] = {
        [FK_COUNT_RUNS] = "runs",       [FK_COUNT_STORED] = "stored",
        [FK_COUNT_DONE] = "done",       [FK_COUNT_PRUNED] = "pruned",
        [FK_COUNT_FAILED] = "failed",   [FK_COUNT_MISSED] = "missed",
        [FK_COUNT_SKIPPED] = "skipped", [FK_COUNT_IPOPT_CALLS] = "ipopt_calls",
        [FK_COUNT_SECONDS] = "seconds", [FK_COUNT_SOLVER_SECONDS] = "solver_seconds",
        [FK_COUNT_RANK] = "rank",       [FK_COUNT_UNFINISHED] = "unfinished",
    };
    for (int i = 0; i < FK_COUNTERS; i++) {
        if (strcmp(names[i], counter) == 0) {
            return job->counters[i];
        }
    }
    return NAN;
}

const char *fk_job_activity(const fk_job *job) { return job->activity; }

void fk_notify(const fk_job *job, const char *format, ...) {
    if (!job->on_notice || job->counters[FK_COUNT_RANK] != 0) {
        return;
    }

    char text[FK_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    fk_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    fk_hand_text(job->on_notice, text, job->context);
}
