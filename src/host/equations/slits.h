/* Splines are continuous, so the two sides of a slit that is not Dirichlet need a cell between
 * them. Such a slit is solved, and stored, as a thin solid hole. */
#ifndef FK_EQUATIONS_SLITS_H
#define FK_EQUATIONS_SLITS_H

#include "host/equations/spec.h"

/* Of its axis. It is twice the least gap of knots, and moves a solution by about as much. */
static const double FK_SLIT_SHARE = 1e-6;

/* Copies holes[count] of box[dimension] to `opened`, with each such slit widened upward. Returns
 * the greatest width, or 0. */
double fk_open_slits(const fk_interval *box, int dimension, int count, const fk_hole *holes,
                     fk_hole *opened);

#endif
