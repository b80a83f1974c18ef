/* The problems that tasks share. Setting one up can cost more than its runs, so the last few are
 * kept. Only the thread that makes and destroys tasks may call these. */
#ifndef FK_SWEEP_CACHE_H
#define FK_SWEEP_CACHE_H

#include "host/base/parallel.h"
#include "host/sweep/identity.h"
#include "host/sweep/outputs.h"

/* Other threads may read all but `next` and `users`. */
typedef struct fk_shared_problem {
    struct fk_shared_problem *next;
    fk_problem *problem;
    fk_problem_outputs outputs;
    fk_buffer settings; /* JSON */
    /* These change how its formulas are compressed, but not its id. */
    bool tolerance_given;
    double target_error;
    const fk_samples *samples; /* of the config, which the settings leave out */
    char id[FK_PROBLEM_ID_SIZE];
    int users;
} fk_shared_problem;

/* Zero it to start, but for the outputs. */
typedef struct {
    const fk_written_outputs *outputs;
    fk_shared_problem *problems; /* the most recent first */
    fk_watch watch;              /* of a set-up */
    fk_buffer scratch;
} fk_problem_cache;

/* Finds or makes the problem of these settings. The cache owns it, and keeps it at least until it
 * is released. On failure `*result` is left as it was. */
fk_status fk_share_problem(fk_problem_cache *cache, const fk_settings *settings,
                           fk_shared_problem **result);
void fk_release_problem(fk_shared_problem *shared);

/* Every problem must have been released. */
void fk_problem_cache_free(fk_problem_cache *cache);

#endif
