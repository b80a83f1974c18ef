/* A space is nested if its first patch covers the box, and no other spans more than two thirds of
 * any axis. Their functions then differ too much in scale to be nearly dependent. */
#ifndef FK_KERNELS_NESTING_H
#define FK_KERNELS_NESTING_H

#include "kernels/math/portable.h"

/* Of one knot vector. */
static inline bool fk_suits_nesting(const double *knots, int count, bool of_first_patch) {
    double span = fk_lesser(knots[count - 1], 1) - fk_greater(knots[0], -1);
    return of_first_patch ? span == 2 : span <= 4.0 / 3;
}

#endif
