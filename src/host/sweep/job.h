/* A job: the options and counters of one sweep, and the parts that carry it out.
 *
 * The job's thread reads the config, makes tasks, and alone writes the store; workers compute.
 * Under MPI that is rank 0. The other ranks ask it for tasks and send it their results. */
#ifndef FK_SWEEP_JOB_H
#define FK_SWEEP_JOB_H

#include "host/sweep/parallel/workers.h"

#include <stdatomic.h>

typedef enum {
    FK_COUNT_RUNS,
    FK_COUNT_STORED,
    FK_COUNT_DONE,
    FK_COUNT_PRUNED,
    FK_COUNT_FAILED,
    FK_COUNT_SKIPPED,
    FK_COUNT_IPOPT_CALLS,
    FK_COUNT_SECONDS,
    FK_COUNT_SOLVER_SECONDS,
    FK_COUNT_RANK,
    FK_COUNTERS
} fk_counter;

struct fk_job {
    fk_pool pool;
    const fk_config *config;
    const char *backend;
    const char *directory;
    int threads;
    int shard;
    int shard_count;
    bool retry;
    bool dry_run;
    bool mpi;
    fk_result_callback *on_result;
    fk_progress_callback *on_progress;
    fk_text_callback *on_notice;
    void *context;
    atomic_bool cancelled;
    double counters[FK_COUNTERS];
};

FK_PRINTF(2, 3) void fk_notify(const fk_job *job, const char *format, ...);

/* Walks the runs of a config, and keeps the books of the job. */
typedef struct {
    fk_job *job;
    fk_workshop workshop;
    fk_store *store; /* or NULL */
    size_t total;
    size_t next;
    size_t ordinal; /* of the next task, which decides its shard */
    char config_id[FK_ID_SIZE];
    char last_problem[FK_ID_SIZE];
    fk_pool record_pool;
    fk_problem_record *problems; /* these two lists are yet to be stored */
    fk_problem_record *last_record;
    fk_result *results;
    fk_result **results_end;
    double committed; /* when they last were */
    double started;
} fk_ledger;

/* Makes every task once, so that any bad input shows before any work. */
fk_status fk_ledger_check(fk_job *job, fk_ledger *ledger);
/* Opens the store, if the job has a directory. */
fk_status fk_ledger_open(fk_ledger *ledger);
/* Hands `deal` tasks of about `wanted` runs in all that the store lacks; fewer at the end. */
typedef fk_status fk_dealer(fk_task *task, void *context);
fk_status fk_ledger_deal(fk_ledger *ledger, int wanted, fk_dealer *deal, void *context);
static inline bool fk_ledger_exhausted(const fk_ledger *ledger) {
    return ledger->next >= ledger->total;
}
/* Takes a finished result over, even when it fails. */
fk_status fk_ledger_enter(fk_ledger *ledger, fk_result *result);
/* Stores what was entered; without `now`, only if some time has passed since the last call did. */
fk_status fk_ledger_commit(fk_ledger *ledger, bool now);
/* Commits, writes the CSV, frees the ledger, and passes a status on. */
fk_status fk_ledger_close(fk_ledger *ledger, fk_status status);

/* Passes the results of a list of tasks to `enter`, which takes them over, and destroys the tasks.
 * If `whole` is set, each result gets its problem's lifting. */
typedef fk_status fk_receiver(void *context, fk_result *result);
fk_status fk_unload_tasks(fk_task *task, bool whole, fk_receiver *enter, void *context);

#endif
