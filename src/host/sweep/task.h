/* The unit of a sweep's work: one run, or with halving the runs that compete. */
#ifndef FK_SWEEP_TASK_H
#define FK_SWEEP_TASK_H

#include "host/config/resolve.h"
#include "host/optimize/batch.h"
#include "host/results/store.h"

enum { FK_ID_SIZE = 17 };

/* A problem that tasks share. Only the thread that makes tasks touches `users`. */
typedef struct fk_shared_problem {
    struct fk_shared_problem *next;
    fk_problem *problem;
    fk_buffer settings; /* JSON */
    char id[FK_ID_SIZE];
    int users;
} fk_shared_problem;

/* Makes tasks, and keeps the last few problems. Zero it, but for the config. */
typedef struct {
    const fk_config *config;
    fk_shared_problem *problems; /* the most recent first */
    fk_buffer text;
    bool checking; /* the tasks will not be run, so their results need no ids */
} fk_workshop;

typedef struct {
    fk_group group; /* first, so that a batch's group is its task */
    fk_pool pool;
    fk_shared_problem *shared;
    size_t first; /* the index of its first run */
    int span;     /* the indices that it covers */
    bool skipped; /* its layout would leave a patch empty */
    fk_settings settings;
    fk_space space;
    fk_result **results; /* [run], with the columns that settings give */
    int *offsets;        /* [run]: its index less `first` */
} fk_task;

/* The task that starts at this run. With `skip`, a layout that leaves a patch empty is no error. */
fk_status fk_task_create(fk_workshop *workshop, size_t first, bool skip, fk_task **result);
/* Takes a run out before the task starts. */
void fk_task_drop_run(fk_task *task, int run);
/* Fills the results from the finished runs, and frees what the runs hold. */
void fk_task_record(fk_task *task, const fk_backend *backend, bool finished);
void fk_task_destroy(fk_task *task);

/* The record lies in the pool. */
fk_status fk_record_problem(fk_pool *pool, const fk_shared_problem *shared,
                            fk_problem_record **result);
void fk_hash_to_id(uint64_t hash, char id[FK_ID_SIZE]);
/* Its tasks must be destroyed first. */
void fk_workshop_close(fk_workshop *workshop);

#endif
