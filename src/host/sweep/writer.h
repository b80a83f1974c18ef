/* Takes a job's results in, counts them, writes them to the store in batches, and then shows them
 * to the job's caller. Only the job's thread on rank 0 gives it any. */
#ifndef FK_SWEEP_WRITER_H
#define FK_SWEEP_WRITER_H

#include "host/sweep/audience.h"
#include "host/sweep/record.h"

/* Zero it, but for the job. It must not move once it is open. */
typedef struct {
    fk_job *job;
    fk_store *store; /* or NULL; others may look runs up in it */
    fk_audience audience;
    char config_id[FK_ID_SIZE];
    char last_problem[FK_PROBLEM_ID_SIZE];
    fk_output_definition outputs[FK_MAX_OUTPUTS]; /* the config's */
    double committed;                             /* when the lists were last stored */
    int put_off;                                  /* attempts since then that met a lock */

    /* The two lists that are yet to be stored, each with the link at its end. */
    fk_pool problem_pool;
    fk_problem_record *problems;
    fk_problem_record **problems_end;
    fk_result *results;
    fk_result **results_end;
} fk_writer;

/* Opens the store, if the job has a directory. A dry run neither creates nor changes one. */
fk_status fk_writer_open(fk_writer *writer);

/* A problem must be added before the results of its runs; adding it again does no harm. */
fk_status fk_writer_add_problem(fk_writer *writer, const fk_shared_problem *shared);
/* Takes a finished result over, even when it fails. */
fk_status fk_writer_add_result(fk_writer *writer, fk_result *result);
/* The same for the results of a list of recorded tasks, which it destroys. */
fk_status fk_writer_add_tasks(fk_writer *writer, fk_group *tasks);

/* Stores what was added. On failure that is lost. */
fk_status fk_writer_commit(fk_writer *writer);
/* The same, if some time has passed since it last did. While another process locks the store, it
 * keeps what was added for the next time. */
fk_status fk_writer_commit_if_due(fk_writer *writer);

/* Stores the rest, writes the CSV, and frees all. The writer need not have been opened. */
fk_status fk_writer_close(fk_writer *writer);

#endif
