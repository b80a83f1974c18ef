/* Where a solution's domain is: the closure of its box less the solid holes. */
#ifndef FK_RESULTS_HOLES_H
#define FK_RESULTS_HOLES_H

#include "host/results/patch_tree.h"

/* Closed boxes within the solution's, in the user's coordinates. They may overlap. One that is flat
 * along an axis takes nothing away. */
typedef struct {
    int count;
    const fk_bounds *boxes; /* [count] */
} fk_hole_list;

/* How far a point or a knot may lie from a hole's plane by rounding, given the box's interval. */
double fk_plane_slack(fk_interval interval);

/* For a point of box[dimension] that is not in the domain, gives a hole that it lies in. Else gives
 * FK_NONE, and if the point is on a hole's surface moves it just clear of that, into the domain. */
int fk_step_off_holes(fk_hole_list holes, const fk_interval *box, int dimension, double *point);

#endif
