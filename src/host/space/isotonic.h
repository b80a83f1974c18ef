/* The nearest point with a given order, by pooling adjacent violators. */
#ifndef FK_SPACE_ISOTONIC_H
#define FK_SPACE_ISOTONIC_H

#include <stdbool.h>

typedef struct {
    double target;
    double lower;
    double upper;
    double value; /* out */
    int knot;
    int patch;
} fk_bead;

typedef struct {
    double sum;
    double lower;
    double upper;
    double level;
    int count;
} fk_bead_block;

/* Minimises the sum of (value - target)^2 with each value within its bounds and at least `gap`
 * above the one before. Returns that sum, or infinity if the bounds leave no room. `blocks` is
 * scratch for `count` of them. */
double fk_pool_beads(fk_bead *beads, int count, double gap, fk_bead_block *blocks);

#endif
