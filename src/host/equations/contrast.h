/* Coefficients of very different sizes. Rounding a stiff region's equations ties it to zero by a
 * weak spring, which decides its level if all that should hold it is weaker still: a far softer
 * material, or a tiny reaction. */
#ifndef FK_EQUATIONS_CONTRAST_H
#define FK_EQUATIONS_CONTRAST_H

#include "host/equations/medium.h"

/* For a problem that has a Dirichlet face or a reaction. Refuses coefficients that rounding would
 * defeat in any space, and names their input. For those that it may defeat in a fine space, it sets
 * the problem's `contrast`. */
fk_status fk_check_contrast(fk_setup *setup, const fk_medium *medium);

#endif
