/* Method auto for a fit that has degree 0 along some axis: its knots there go to the data's steps.
 */
#ifndef FK_ADAPT_STAIRCASE_H
#define FK_ADAPT_STAIRCASE_H

#include "host/optimize/run.h"

/* Whether every patch has degree 0 along some axis, and no knot is pinned. */
bool fk_is_staircase(const fk_space *space);

/* The stage for fk_run.method, on samples and such a space. */
fk_stage fk_staircase_begin;

#endif
