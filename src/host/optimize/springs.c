#include "host/optimize/springs.h"

/* Every cell counts as having at least this share of the typical error, or else the knots where
 * the error happens to vanish would fly off. */
static const double FLOOR_SHARE = 0.5;
static const double LEAST_ERROR = 1e-290; /* keeps the matrix regular where all errors vanish */

/* Two knots that meet must be able to part again, so a cell counts as wider by this share of the
 * three cells around it. */
static const double WIDENING = 0.05;

fk_springs fk_allocate_springs(fk_pool *pool, int knot_count) {
    return (fk_springs){.count = knot_count,
                        .stiffness = FK_NEW(pool, double, knot_count),
                        .inverse_pivots = FK_NEW(pool, double, knot_count)};
}

/* Fixed and inert knots have no gradient; others may be pressed against a bound. */
static bool is_stuck(const fk_space *space, const fk_iterate *at, int k) {
    return at->curvature[k] == 0 || (at->knots[k] <= space->lower[k] && at->gradient[k] > 0) ||
           (at->knots[k] >= space->upper[k] && at->gradient[k] < 0);
}

/* The geometric mean, which the few knots at a kink or a jump do not dominate. */
static double typical_error(const fk_shape *shape, const fk_iterate *at) {
    double sum = 0;
    int count = 0;
    for (int number = 0; number < fk_vector_count(shape); number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        for (int j = 0; j < vector->count; j++) {
            double error = fk_knot_error(at, vector, j);
            if (error > 0) {
                sum += log(error);
                count++;
            }
        }
    }
    return count > 0 ? exp(sum / count) : 0;
}

/* Of the spring from knot j to the next. */
static double cell_stiffness(const fk_iterate *at, const fk_knot_vector *vector, int j,
                             double error_floor) {
    if (j + 1 == vector->count) {
        return 0;
    }

    double width = fk_knot_distance(at, vector, j, j + 1) +
                   WIDENING * fk_knot_distance(at, vector, j - 1, j + 2);
    if (width <= 0) {
        return 0;
    }

    double error = 0.5 * (fk_knot_error(at, vector, j) + fk_knot_error(at, vector, j + 1));
    return (error + error_floor) / (width * width);
}

/* Of the spring that ties knot j to its place, without which a chain could drift as a whole. */
static double anchor_stiffness(const fk_iterate *at, const fk_knot_vector *vector, int j,
                               double error_floor) {
    double reach = fk_knot_distance(at, vector, j - 1, j + 1);
    return (fk_knot_error(at, vector, j) + error_floor) / (reach * reach);
}

static void build_chain(fk_springs *springs, const fk_space *space, const fk_iterate *at,
                        const fk_knot_vector *vector, double error_floor) {
    double *stiffness = springs->stiffness + vector->first;
    double *inverse_pivots = springs->inverse_pivots + vector->first;

    for (int j = 0; j < vector->count; j++) {
        stiffness[j] = cell_stiffness(at, vector, j, error_floor);
        if (is_stuck(space, at, vector->first + j)) {
            inverse_pivots[j] = 0;
            continue;
        }

        double pivot = anchor_stiffness(at, vector, j, error_floor) + stiffness[j];
        if (j > 0) {
            pivot += stiffness[j - 1] * (1 - stiffness[j - 1] * inverse_pivots[j - 1]);
        }
        inverse_pivots[j] = 1 / pivot;
    }
}

void fk_springs_build(fk_springs *springs, const fk_space *space, const fk_iterate *at) {
    const fk_shape *shape = &space->shape;
    springs->typical_error = typical_error(shape, at);

    double error_floor = FLOOR_SHARE * springs->typical_error + LEAST_ERROR;
    for (int number = 0; number < fk_vector_count(shape); number++) {
        build_chain(springs, space, at, &shape->vectors[number], error_floor);
    }
}

/* No spring joins two vectors, so all of them are solved as one chain. */
void fk_springs_solve(const fk_springs *springs, double *x) {
    int count = springs->count;
    for (int k = 1; k < count; k++) {
        x[k] += springs->stiffness[k - 1] * springs->inverse_pivots[k - 1] * x[k - 1];
    }

    for (int k = count - 1; k >= 0; k--) {
        double pull = k + 1 < count ? springs->stiffness[k] * x[k + 1] : 0;
        x[k] = springs->inverse_pivots[k] * (x[k] + pull);
    }
}
