/* Bounds the difference of a formula and its field on a box within one piece of each axis.
 *
 * The field is a polynomial there, which interpolation at 16 or more Chebyshev nodes reproduces. So
 * the difference is the interpolant of its samples, plus the formula's own interpolation error, and
 * that is bounded by the formula's drift. */
#ifndef FK_FIELD_COMPARE_H
#define FK_FIELD_COMPARE_H

#include "host/field/field.h"
#include "host/field/memo.h"
#include "host/formula/drift.h"

/* What is compared. It belongs to one thread. */
typedef struct {
    const fk_field *field;
    const fk_interval *domain; /* [dimension]: the user's */
    fk_program program;        /* of the formula */
    fk_drift *drifts;          /* [program.count]: scratch */
    fk_memo *sides[FK_AXES];   /* the nodes of a side, and the factors there */
    double *values[2];         /* scratch for the field at the nodes */
} fk_pair;

/* Completes a pair whose field, domain and program are set. It draws on `pool` while in use. Fails
 * only if memory runs out. */
fk_status fk_pair_prepare(fk_pool *pool, fk_pair *pair);

typedef struct {
    int nodes[FK_AXES];
    double error;        /* of the formula's interpolant, anywhere in the box */
    double noise;        /* of the formula, at one point of the box */
    bool suffices;       /* the error is as small as was asked, or as the noise */
    unsigned rough_axes; /* bit a: the formula may not be analytic along axis a */
    int worst_axis;      /* the one to split */
} fk_interpolation;

/* The fewest nodes with which the error on sides[dimension] is at most `allowed`. */
fk_interpolation fk_plan_interpolation(const fk_pair *pair, const fk_interval *sides,
                                       double allowed);

/* Nodes for a formula with a callback, whose error is unknown and is taken for zero. */
fk_interpolation fk_plan_blindly(const fk_pair *pair, const fk_interval *sides);
/* As fk_program_expect, for the points of that plan and its comparison. */
void fk_expect_blindly(const fk_pair *pair, const fk_interval *sides);

typedef struct {
    double sampled; /* the root mean square of the difference at the nodes; 0 if it may be noise */
    double position[FK_AXES]; /* of the node where it is largest */
    double least_value;       /* of |formula| at the nodes */
    double mean;              /* bounds the difference's root mean square on the box */
    double largest;           /* bounds the difference */
} fk_difference;

/* Where the difference is above `allowed`, the formula's noise is taken off it. Refuses a value
 * that is not finite; the message leaves the place, `position`, to the caller. */
fk_status fk_compare(const fk_pair *pair, const fk_interval *sides, const fk_interpolation *plan,
                     double allowed, fk_difference *difference);

#endif
