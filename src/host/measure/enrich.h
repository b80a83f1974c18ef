/* The finer space in which one solve sharpens a solution's bound. */
#ifndef FK_MEASURE_ENRICH_H
#define FK_MEASURE_ENRICH_H

#include "host/equations/problem.h"

/* One patch over the whole domain, which has a direct solver and sees what patches leave bare.
 * It has a higher degree. Its knots are the spline's, cuts of its cells, and the breakpoints of the
 * problem's tables, which mark the features that the spline may have missed. All of them are fixed.
 * The space lives in the pool. Fails for lack of memory, or if it would have too many DOFs. */
fk_status fk_enrich(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                    fk_space *space);

#endif
