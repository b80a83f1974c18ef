/* Hands a job's results to its caller: new ones, those of refused curves, and on request those that
 * the store had. */
#ifndef FK_SWEEP_AUDIENCE_H
#define FK_SWEEP_AUDIENCE_H

#include "host/results/columns.h"
#include "host/results/store.h"
#include "host/sweep/job.h"

/* Zero it to start, and close it whether or not it was opened. */
typedef struct {
    fk_job *job;
    fk_column_names names;
    fk_buffer stored; /* the runs to replay */
} fk_audience;

fk_status fk_audience_open(fk_audience *audience, fk_job *job);
void fk_audience_close(fk_audience *audience);

/* The result gains its named columns. */
fk_status fk_show_result(const fk_audience *audience, fk_result *result);

/* Counts and shows the failed run of a curve that was refused. With no problem, it has no id and no
 * place in a store. */
fk_status fk_show_refusal(const fk_audience *audience, size_t sequence, const char *reason);

/* Stored runs are shown last, when they have all their outputs, and not after an interrupt. */
fk_status fk_note_stored_run(fk_audience *audience, size_t sequence, const char *id);
fk_status fk_replay_runs(const fk_audience *audience, fk_store *store);

#endif
