/* The methods that need only a run's first search. Each is a stage for fk_run.method. */
#ifndef FK_OPTIMIZE_SINGLE_H
#define FK_OPTIMIZE_SINGLE_H

#include "host/optimize/run.h"

/* Leaves the knots where they start. */
fk_stage fk_none_begin;

/* With the learning rate, tolerance and limit of steps of the run's settings. */
fk_stage fk_adam_begin;
fk_stage fk_descent_begin;

#endif
