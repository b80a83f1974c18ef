/* The derivative of a callback, from the polynomial through ten of its values along the axis.
 *
 * A stencil shrinks until its highest differences are down to rounding. One that looks to one side
 * is tried as well, so that a face, a hole or a kink nearby costs no digits. Stencils stay in the
 * domain, and cross no slit. Each point's result is the same whatever others it is asked with. */
#ifndef FK_FORMULA_DIFFERENCES_H
#define FK_FORMULA_DIFFERENCES_H

#include "host/formula/callback.h"

/* As fk_evaluate_view. A slope is NaN if no stencil had finite values. */
fk_status fk_find_slopes(const fk_symbol *symbol, const fk_callback_view *view, size_t count,
                         const double *points, double *slopes, double *noise);

#endif
