/* The last stages of a run: a solve to all digits, a bound on its error, and the final answer.
 */
#ifndef FK_OPTIMIZE_CONCLUSION_H
#define FK_OPTIMIZE_CONCLUSION_H

#include "host/optimize/run.h"

/* Solves to all digits at the search's best knots, sets run->answer with its estimate (and its
 * bound, unless that is dear), and goes on
 * with `then`. The search remains, as run->concluded; all others are dropped. A run may conclude
 * many times. */
fk_status fk_run_conclude(fk_run *run, fk_search *search, fk_stage *then);

/* Ends a run that has concluded: measures and bounds the answer's error, and drops every search. */
fk_stage fk_run_finish;

#endif
