/* One run, from its starting space to a solution with its errors. It is a chain of stages: each
 * starts some searches and names the stage to follow once they have all finished. */
#ifndef FK_OPTIMIZE_RUN_H
#define FK_OPTIMIZE_RUN_H

#include "host/config/options.h"
#include "host/optimize/answer.h"

typedef struct fk_run fk_run;

/* Sets run->next, or else is called again. If it fails, the run fails with its message. */
typedef fk_status fk_stage(fk_run *run);

enum { FK_MAX_SEARCHES = 8, FK_RUN_NOTE_SIZE = 512 };

/* Knots are found with a form's guard at this strength. A spike at one sample then costs more than
 * it gains unless it is as wide as the gaps beside it, while a well-posed fit moves by a few per
 * cent of its residual. */
#define FK_GUARD_STRENGTH 0.1

struct fk_run {
    /* Set these four, and zero the rest. The problem and the space must outlive the run. */
    const fk_problem *problem;
    const fk_space *space;
    fk_optimizer_spec spec;
    fk_stage *method; /* follows once searches[0] has evaluated the start */

    fk_pool pool;
    fk_backend *backend;
    fk_search *searches[FK_MAX_SEARCHES]; /* NULL where unused */
    int search_places;                    /* how many of those it has ever used */
    int round;                            /* how many checkpoints it has passed */
    fk_answer checkpoint;                 /* the last of those */
    fk_stage *next;                       /* NULL once the run has ended */
    fk_stage *on_failure;                 /* if set, a failed search leads there */

    /* What the stages keep between calls, in the pool. */
    void *optimizer_state;  /* of those that move knots */
    void *adaptation_state; /* of those that change the space, and call on the former */

    /* Of its conclusion. */
    double start_indicator;
    fk_search *concluded; /* the search that the answer comes from */
    fk_search *enriched;
    fk_stage *after_conclusion;
    struct fk_relaxation *relaxation;

    fk_buffer history; /* see history.h */
    int pause_at;      /* if positive, the step at which it waits to be judged */
    int next_record;   /* the step at which it gets its next frame */
    bool records_best; /* of all searches, and not the iterate of the one that stepped */

    /* The outcome, which lasts until the run is reset. */
    bool failed;
    bool pruned;
    bool unfinished;
    int steps;
    fk_answer start;
    fk_answer answer;
    double noise; /* the level that a fit found in its samples; positive if it found one */
    double seconds;
    int evaluations;
    int ipopt_calls;
    char note[FK_RUN_NOTE_SIZE];
};

/* Starts it, or starts it again. The back end must stay open until the run ends or is reset. */
void fk_run_begin(fk_run *run, fk_backend *backend);
/* Calls stages until a search is running or the run has ended. A stage that fails ends the run. */
void fk_run_advance(fk_run *run);
/* Readies the evaluation of a search that is running, and gives it a slot if there is room. A
 * failure here or in the next ends the run. */
void fk_run_prepare(fk_run *run, fk_search *search);
/* Takes in the evaluation of one of its searches. */
void fk_run_update(fk_run *run, fk_search *search);
/* Ends its one search early; the run goes on to its conclusion. */
void fk_run_prune(fk_run *run);
/* Ends it at once, with a copy of the reason as its note. */
void fk_run_fail(fk_run *run, const char *reason);
/* Frees all but the four settings. */
void fk_run_reset(fk_run *run);

static inline bool fk_run_has_ended(const fk_run *run) { return !run->next; }

static inline bool fk_run_is_paused(const fk_run *run) {
    return run->pause_at > 0 && run->steps >= run->pause_at;
}

/* Whether one of its searches waits for an evaluation. */
bool fk_run_is_searching(const fk_run *run);

/* The rest is for stages. */

/* The run owns the search, and must have a place for it. Fails only for memory. */
fk_status fk_run_add_search(fk_run *run, const fk_space *space, fk_search **result);
/* Destroys it. Both take NULL. */
void fk_run_drop_search(fk_run *run, fk_search *search);
void fk_run_drop_searches_but(fk_run *run, const fk_search *kept);
/* Adds a clause to the note. */
FK_PRINTF(2, 3) void fk_run_note(fk_run *run, const char *format, ...);
/* Adds a frame to the history. */
void fk_run_record(fk_run *run, const fk_shape *shape, const double *knots,
                   const fk_verdict *verdict);

#endif
