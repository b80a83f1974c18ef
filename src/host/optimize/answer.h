/* A computed spline with what is known of it. */
#ifndef FK_OPTIMIZE_ANSWER_H
#define FK_OPTIMIZE_ANSWER_H

#include "host/equations/samples/tame.h"
#include "host/measure/bound.h"
#include "host/optimize/search.h"

/* What a guarded fit came to. */
typedef enum {
    FK_GUARDED, /* it has not been relaxed, or has no guard */
    FK_LEAST_SQUARES,
    FK_UNDECIDED, /* the samples leave part of it to the guard */
    FK_HELD_IN_RANGE
} fk_restraint;

/* The spline and the verdict are in the solver's units. Errors are NaN where they are not known. */
typedef struct fk_answer {
    fk_spline spline;
    const fk_space *space;
    fk_verdict verdict;
    double error;
    double estimate;
    fk_bound bound;                /* NaN until it is asked for */
    const struct fk_answer *finer; /* the solution in a finer space, if the bound needs one */
    double guard;                  /* the strength that it was solved with */
    fk_restraint restraint;
} fk_answer;

/* Of the search's last evaluation. Knots and coefficients go into the pool, and the shape stays the
 * space's, so the answer outlives the search. Fails for memory or with the back end. */
fk_status fk_fetch_answer(fk_pool *pool, fk_backend *backend, const fk_search *search,
                          fk_answer *answer);

/* The error must have been measured. */
static inline fk_measured_fit fk_as_fit(const fk_answer *answer) {
    return (fk_measured_fit){.spline = &answer->spline, .error = answer->error};
}

/* Sets the true error, unless it is set already or the problem has no known solution. */
fk_status fk_measure_answer(const fk_problem *problem, fk_answer *answer);

static inline fk_solved fk_as_solved(const fk_answer *answer) {
    return (fk_solved){.spline = &answer->spline, .verdict = answer->verdict};
}

/* Sets the bound and the estimate, unless the bound is set already. */
fk_status fk_bound_answer(const fk_problem *problem, fk_answer *answer);

/* In the user's units, with the lifting and without the guard. The error must have been measured.
 */
double fk_answer_energy(const fk_problem *problem, const fk_answer *answer);

#endif
