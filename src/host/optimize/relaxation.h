/* The end of a guarded fit. Its knots were found with the guard on, which keeps it tame but moves
 * it a little from the least-squares optimum. Here the guard is weakened as far as the samples bear
 * the result out, or stiffened if the fit leaves the data's range. */
#ifndef FK_OPTIMIZE_RELAXATION_H
#define FK_OPTIMIZE_RELAXATION_H

#include "host/optimize/run.h"

/* Changes the answer's spline, errors and `restraint`, and then goes on with `then`; its verdict
 * stays that of the guarded solve. With `polish`, the knots may move a little too. The answer must
 * last as long as the run, which must have a place for one more search and none running. */
fk_status fk_relax(fk_run *run, fk_answer *answer, bool polish, fk_stage *then);

#endif
