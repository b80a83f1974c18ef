/* What a finished run, and its problem, leave in the store. */
#ifndef FK_SWEEP_RECORD_H
#define FK_SWEEP_RECORD_H

#include "host/results/store.h"
#include "host/sweep/task.h"

/* Fills the task's results from its finished runs. A failure shows in a result's bytes. */
void fk_record_task(fk_task *task, const fk_backend *backend);

/* The record, and all that it points to, lies in the pool. */
fk_status fk_record_problem(fk_pool *pool, const fk_shared_problem *shared,
                            fk_problem_record **result);

/* Takes a result over, even when it fails. */
typedef struct {
    fk_status (*take)(fk_result *result, void *context);
    void *context;
    bool wants_lifting; /* and the problem's settings, for a solution without the store */
} fk_receiver;

/* Hands on the results of a list of recorded tasks, up to the first failure. It destroys all the
 * tasks in any case. */
fk_status fk_deliver_results(fk_group *tasks, const fk_receiver *receiver);

#endif
