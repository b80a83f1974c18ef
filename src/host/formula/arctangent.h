/* The arctangent without branches, so that a loop over it vectorises. It is within 1.5 ulps. */
#ifndef FK_FORMULA_ARCTANGENT_H
#define FK_FORMULA_ARCTANGENT_H

#include <math.h>

/* The reduction and the rational function for |t| <= 0.66 are those of Moshier's Cephes library. */
static inline double fk_arctangent(double x) {
    const double tan_three_eighths_pi = 2.41421356237309504880;
    const double rest_of_half_pi = 6.123233995736765886130e-17;

    /* atan |x| = turns * pi / 2 + atan t */
    double size = fabs(x);
    double turns = size > 0.66 ? 0.5 : 0;
    double above = size > 0.66 ? size - 1 : size;
    double below = size > 0.66 ? size + 1 : 1;
    turns = size > tan_three_eighths_pi ? 1 : turns;
    above = size > tan_three_eighths_pi ? -1 : above;
    below = size > tan_three_eighths_pi ? size : below;
    double t = above / below;

    double z = t * t;
    double p = -8.750608600031904122785e-1;
    p = p * z - 1.615753718733365076637e1;
    p = p * z - 7.500855792314704667340e1;
    p = p * z - 1.228866684490136173410e2;
    p = p * z - 6.485021904942025371773e1;
    double q = z + 2.485846490142306297962e1;
    q = q * z + 1.650270098316988542046e2;
    q = q * z + 4.328810604912902668951e2;
    q = q * z + 4.853903996359136964868e2;
    q = q * z + 1.945506571482613964425e2;

    double reduced = t * (z * p / q) + t;
    return copysign(turns * M_PI_2 + (reduced + turns * rest_of_half_pi), x);
}

#endif
