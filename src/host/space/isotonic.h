/* The nearest point with a given order, by pooling adjacent violators. */
#ifndef FK_SPACE_ISOTONIC_H
#define FK_SPACE_ISOTONIC_H

#include <stdbool.h>

/* A free knot that a projection is to place. */
typedef struct {
    double target; /* where it was proposed */
    double lower;
    double upper;
    double value; /* where it is put */
    int knot;     /* in the space's flat array */
    int patch;
} fk_placement;

/* Consecutive knots that end up exactly a gap apart. */
typedef struct {
    double sum; /* of the targets */
    double lower;
    double upper;
    double level;
    int first;
    int count;
} fk_isotonic_block;

/* Sets the values that minimise the sum of (value - target)^2, each within its bounds and at least
 * `gap` above the one before. Returns that sum, or infinity if the bounds leave no room. `blocks`
 * is scratch for `count` of them. */
double fk_isotonic_project(fk_placement *placements, int count, double gap,
                           fk_isotonic_block *blocks);

/* Consecutive free knots of one vector, whose bounds leave room for them. */
typedef struct {
    int count;
    double gap;
    double *knots; /* [count], as are the bounds */
    const double *lower;
    const double *upper;
} fk_knot_row;

/* The same projection, of the knots themselves. Those that it need not move cost only a glance. */
void fk_isotonic_project_row(fk_knot_row row, fk_isotonic_block *blocks);

#endif
