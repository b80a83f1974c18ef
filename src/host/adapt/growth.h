/* Grows a space until its error estimate meets a target. Each round optimises, estimates, and from
 * the known rate of convergence tells how many knots each vector should gain. */
#ifndef FK_ADAPT_GROWTH_H
#define FK_ADAPT_GROWTH_H

#include "host/optimize/run.h"

/* The stage for fk_run.method; it takes over run->adaptation_state. A run that misses its target
 * does not fail: it ends with its best answer, and says why in its note. */
fk_stage fk_growth_begin;

#endif
