/* A computed spline with what is known of it. */
#ifndef FK_OPTIMIZE_ANSWER_H
#define FK_OPTIMIZE_ANSWER_H

#include "host/equations/problem.h"
#include "host/optimize/search.h"

/* Errors are NaN where they are not known. */
typedef struct {
    fk_spline spline;
    const fk_space *space;
    fk_verdict verdict;
    double error;
    double estimate;
} fk_answer;

/* Of the search's last evaluation. Knots and coefficients go into the pool, and the shape stays the
 * space's, so the answer outlives the search. Fails for memory or with the back end. */
fk_status fk_fetch_answer(fk_pool *pool, fk_backend *backend, const fk_search *search,
                          fk_answer *answer);

/* Sets the true error, unless it is set already or the problem has no known solution. */
fk_status fk_measure_answer(const fk_problem *problem, fk_answer *answer);

#endif
