/* The unit of a sweep's work: one run, or with halving the runs that compete. The job's thread
 * makes and destroys tasks; in between, a worker may have one to itself. */
#ifndef FK_SWEEP_TASK_H
#define FK_SWEEP_TASK_H

#include "host/optimize/batch.h"
#include "host/sweep/cohort.h"

/* Zero it, but for the config and the alarm, which must outlive it, and the cache's outputs. */
typedef struct {
    const fk_config *config;
    fk_alarm *alarm; /* for the callbacks, or NULL */
    fk_problem_cache cache;
    fk_cohort *cohort;    /* of the last task, or NULL */
    fk_settings settings; /* of that task's last run */
    fk_buffer scratch;
} fk_task_maker;

typedef struct {
    fk_group group; /* first, so that a batch's group is its task; `next` makes lists of tasks */
    fk_pool pool;
    fk_cohort *cohort;
    size_t first;        /* the index in the config of its first run */
    int span;            /* the indices that it covers */
    fk_result **results; /* [group.count], at first with the columns that settings give */
    int *offsets;        /* [group.count]: the run's index less `first` */
} fk_task;

static inline fk_task *fk_task_of(fk_group *group) { return (fk_task *)group; }

typedef enum {
    FK_TASK_TO_RUN,        /* a layout that leaves a patch empty makes its cohort `skipped` */
    FK_TASK_TO_CHECK,      /* the same, but it gets no runs, which saves making their ids */
    FK_TASK_TO_CHECK_ALONE /* no runs either, and such a layout is refused */
} fk_task_purpose;

/* The task that starts at the run `first`. The caller destroys it; on failure `*result` is NULL. */
fk_status fk_task_create(fk_task_maker *maker, size_t first, fk_task_purpose purpose,
                         fk_task **result);
/* Takes a run out before the task starts. Those after it move up. */
void fk_task_drop_run(fk_task *task, int run);
/* With the results that it still has. It accepts NULL. */
void fk_task_destroy(fk_task *task);
/* The same for a list of tasks. */
void fk_destroy_tasks(fk_group *list);

/* Its tasks must be destroyed first. */
void fk_task_maker_free(fk_task_maker *maker);

#endif
