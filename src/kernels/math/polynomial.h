/* Integrals of polynomials over a part of their interval, in closed form. About the part's centre
 * the odd powers vanish, and moving a polynomial there costs less than its values at Gauss points
 * would. Since the part lies within the interval, that amplifies no rounding. */
#ifndef FK_MATH_POLYNOMIAL_H
#define FK_MATH_POLYNOMIAL_H

#include "kernels/form.h"
#include "kernels/math/portable.h"

/* A part of an interval, in the variable that runs over that from -1 to 1. */
typedef struct {
    fk_lanes centre;
    fk_lanes half;
} fk_subinterval;

/* Rewrites terms[degree + 1] in powers of the distance from the part's centre. */
FK_INLINE void fk_centre_terms(fk_lanes *terms, int degree, fk_subinterval part) {
    FK_UNROLL
    for (int low = 0; low < degree; low++) {
        FK_UNROLL
        for (int power = degree - 1; power >= low; power--) {
            terms[power] += part.centre * terms[power + 1];
        }
    }
}

/* Fills means[highest + 1] with the means over the part of derivative `order` of a centred
 * polynomial, times the powers of the part's own variable. */
FK_INLINE void fk_find_means(const fk_lanes *terms, int degree, int order, fk_subinterval part,
                             int highest, fk_lanes *means) {
    FK_UNROLL
    for (int power = 0; power <= highest; power++) {
        means[power] = fk_splat(-0.0);
    }

    fk_lanes scale = fk_splat(1);
    FK_UNROLL
    for (int own = 0; own <= degree - order; own++) {
        fk_lanes term = terms[own + order] * scale;
        scale *= part.half;
        FK_UNROLL
        for (int power = own % 2; power <= highest; power += 2) {
            means[power] += term * ((order ? own + 1.0 : 1.0) / (own + power + 1));
        }
    }
}

/* Turns such means into `scale` times those with the powers of the whole interval's variable. */
FK_INLINE void fk_widen_means(fk_lanes *means, int highest, fk_subinterval part, fk_lanes scale) {
    FK_UNROLL
    for (int power = 0; power <= highest; power++) {
        means[power] *= scale;
        scale *= part.half;
    }

    FK_UNROLL
    for (int low = highest - 1; low >= 0; low--) {
        FK_UNROLL
        for (int power = low; power < highest; power++) {
            means[power + 1] += part.centre * means[power];
        }
    }
}

#endif
