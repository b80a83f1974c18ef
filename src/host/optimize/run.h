/* One run, from its starting space to a solution with its errors. It is a chain of stages: each
 * starts some searches and names the stage to follow once they have all finished. */
#ifndef FK_OPTIMIZE_RUN_H
#define FK_OPTIMIZE_RUN_H

#include "host/config/options.h"
#include "host/optimize/search.h"

typedef struct fk_run fk_run;
typedef fk_status fk_stage(fk_run *run);

enum { FK_MAX_SEARCHES = 8 };

/* A spline with what is known of it; errors are NaN where they are not. */
typedef struct {
    fk_spline spline;
    const fk_space *space;
    fk_verdict verdict;
    double error;
    double estimate;
} fk_answer;

struct fk_run {
    /* Set these three, and zero the rest. */
    const fk_problem *problem;
    const fk_space *space;
    fk_optimizer_spec spec;

    fk_pool pool;
    fk_backend *backend;
    fk_search *searches[FK_MAX_SEARCHES]; /* NULL where unused */
    fk_stage *next;                       /* NULL once the run has ended */
    fk_stage *after_conclusion;
    fk_search *concluded; /* the search that the answer comes from */
    fk_search *enriched;
    struct fk_portfolio *portfolio;
    struct fk_growth *growth;
    int pause_at;    /* if positive, the step at which it waits to be judged */
    int next_record; /* the step at which the history gets its next frame */

    fk_answer start;
    fk_answer answer;
    bool failed;
    bool pruned;
    char note[FK_NOTE_SIZE];
    int steps;
    int evaluations;
    int ipopt_calls;
    double seconds;
    fk_buffer history; /* frames of int32 step and count, a double energy, and count float knots */
};

/* Starts it, or starts it again. */
void fk_run_begin(fk_run *run, fk_backend *backend);
/* Calls stages until a search is running or the run has ended. A stage that fails ends the run. */
void fk_run_advance(fk_run *run);
/* Takes in the evaluation of one of its searches. */
void fk_run_update(fk_run *run, fk_search *search);
/* Ends the searches early; the run goes on to its conclusion. */
void fk_run_prune(fk_run *run);
void fk_run_fail(fk_run *run, const char *reason);
/* Frees all but the three settings. */
void fk_run_reset(fk_run *run);

/* For stages. */
fk_status fk_run_add_search(fk_run *run, const fk_space *space, fk_search **result);
void fk_run_drop_search(fk_run *run, fk_search *search);
/* Solves to all digits at the search's best knots, sets the answer with its estimate, and goes on
 * with `then`. The search remains; all others are dropped. */
fk_status fk_run_conclude(fk_run *run, fk_search *search, fk_stage *then);
/* The last stage. */
fk_stage fk_run_finish;

#endif
