/* Method auto; docs/auto.md tells the algorithm and the evidence for it. */
#ifndef FK_OPTIMIZE_AUTO_H
#define FK_OPTIMIZE_AUTO_H

#include "host/optimize/run.h"

/* First stages, for a run whose searches[0] has evaluated the start: for a space of a given size,
 * and for one that grows to a target error. */
fk_stage fk_auto_begin;
fk_stage fk_growth_begin;

/* Optimises from a search that has a best iterate, in about `budget` steps, then concludes the
 * run and goes on with `then`. Unless `explore` is set, it only equidistributes and polishes. */
fk_status fk_auto_optimise(fk_run *run, fk_search *search, int budget, bool explore,
                           fk_stage *then);

#endif
