/* The knots of a fit of degree 0. Its residual changes only when a knot passes a sample, so there
 * is no gradient to follow, and the gaps between samples are searched instead. */
#ifndef FK_SIZING_STEPS_H
#define FK_SIZING_STEPS_H

#include "host/equations/problem.h"

/* Fills knots[count], ascending and `gap` apart on the reference axis. They lie midway between
 * samples, as long as there are enough of those, and data that is constant between that many steps
 * gets exactly those. Fails only for lack of memory. */
fk_status fk_find_steps(const fk_grid *grid, int axis, int count, double gap, double *knots);

#endif
