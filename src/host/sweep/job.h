/* A job's handle: the options, callbacks and counters of one sweep. */
#ifndef FK_SWEEP_JOB_H
#define FK_SWEEP_JOB_H

#include "host/formula/callback.h"

#include <stdatomic.h>

typedef enum {
    FK_COUNT_RUNS,
    FK_COUNT_STORED,
    FK_COUNT_DONE,
    FK_COUNT_PRUNED,
    FK_COUNT_UNFINISHED,
    FK_COUNT_FAILED,
    FK_COUNT_MISSED,
    FK_COUNT_SKIPPED,
    FK_COUNT_IPOPT_CALLS,
    FK_COUNT_SECONDS,
    FK_COUNT_SOLVER_SECONDS,
    FK_COUNT_RANK,
    FK_COUNTERS
} fk_counter;

enum { FK_ACTIVITY_SIZE = 128 };

/* Only the thread that runs the job touches it, but for `cancelled` and the alarm. */
struct fk_job {
    fk_pool pool; /* owns the text of the options */
    const fk_config *config;

    const char *backend;
    const char *directory; /* NULL if nothing is stored */
    int threads;           /* 0 leaves the choice to the job */
    int shard;
    int shard_count;
    bool retry;
    bool dry_run;
    bool mpi;
    bool has_communicator;
    int communicator; /* as Fortran knows it */
    bool replay;

    fk_result_callback *on_result;
    fk_progress_callback *on_progress;
    fk_text_callback *on_notice;
    void *context;

    atomic_bool cancelled;
    fk_alarm alarm; /* it cancels the job */
    double counters[FK_COUNTERS];
    char activity[FK_ACTIVITY_SIZE];
};

/* Gives the caller a line of news. Only rank 0 does, since all would say the same. */
FK_PRINTF(2, 3) void fk_notify(const fk_job *job, const char *format, ...);

/* Fails with FK_CANCELLED once fk_job_cancel has been called. */
fk_status fk_check_cancelled(const fk_job *job);

/* Passes on how the job ended, unless a callback has failed, which all else then follows from. */
fk_status fk_heed_alarm(const fk_job *job, fk_status status);

/* Whether the task with this place in the sweep belongs to the job's shard. */
bool fk_in_shard(const fk_job *job, size_t task_number);

#endif
