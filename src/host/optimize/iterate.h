/* A set of knots with its evaluation, and what that tells of the error. */
#ifndef FK_OPTIMIZE_ITERATE_H
#define FK_OPTIMIZE_ITERATE_H

#include "host/space/spline.h"

typedef struct {
    double *knots; /* [knot], as are the next two */
    double *gradient;
    double *curvature;
    fk_verdict verdict;
    double indicator; /* the sum of fk_knot_error, which has no noise floor */
} fk_iterate;

/* The arrays go into the pool, which the caller must check. */
fk_iterate fk_allocate_iterate(fk_pool *pool, int knot_count);
void fk_copy_iterate(fk_iterate *to, const fk_iterate *from, const fk_shape *shape);

/* By energy; where the difference is rounding, by the indicator. */
bool fk_is_better(const fk_iterate *a, const fk_iterate *b);

/* The distance from one knot of a vector to another; an index beyond an end means that end. */
static inline double fk_knot_distance(const fk_iterate *iterate, const fk_knot_vector *vector,
                                      int from, int to) {
    const double *t = iterate->knots + vector->first;
    return t[fk_min(to, vector->count - 1)] - t[fk_max(from, 0)];
}

/* The squared error near knot j of a vector, up to a constant: what removing it would cost. */
static inline double fk_knot_error(const fk_iterate *iterate, const fk_knot_vector *vector, int j) {
    double width = 0.5 * fk_knot_distance(iterate, vector, j - 1, j + 1);
    return iterate->curvature[vector->first + j] * width * width;
}

/* What belongs in `indicator`, from the knots and the curvature. */
double fk_sum_knot_errors(const fk_iterate *iterate, const fk_shape *shape);

#endif
