/* The one place where a bound is extrapolated: a box of the size of rounding, on which intervals
 * are unbounded. The formula is taken to go on as it does on three shells around the box, like a
 * power of the distance. */
#ifndef FK_FIELD_SINGULARITY_H
#define FK_FIELD_SINGULARITY_H

#include "host/field/compare.h"

typedef struct {
    double power; /* over the number of thin axes: |d|^q is integrable if q power > -1 */
    double size;  /* of the growing part of the difference d, at the box's surface */
    double rest;  /* of its bounded part; infinite if the shells do not fit in the domain */
} fk_singularity;

/* Bit a of `thin`: the box is that small along axis a. Fails only if memory runs out. */
fk_status fk_examine_singularity(const fk_pair *pair, const fk_interval *sides, unsigned thin,
                                 fk_singularity *singularity);

/* Whether |d|^q is. */
bool fk_is_integrable(fk_singularity singularity, double q);

/* (The mean of |d|^q on the box)^(1/q). It may be infinite. */
double fk_singular_mean(fk_singularity singularity, double q);

#endif
