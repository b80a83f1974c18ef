/* A fit of one patch that finds its own size; docs/method.md tells the algorithm. */
#ifndef FK_ADAPT_SIZING_H
#define FK_ADAPT_SIZING_H

#include "host/optimize/run.h"

/* The stage for fk_run.method, on samples and one whole patch. It takes the size at which further
 * knots would follow the noise, or a smaller one that meets the run's target. */
fk_stage fk_sizing_begin;

#endif
