/* Every breakpoint becomes a knot of full multiplicity, so the B-splines of a piece are its
 * Bernstein polynomials. */
#include "host/field/as_spline.h"

#include "host/field/pieces.h"

enum { TERMS = FK_PIECE_TERMS };

/* Legendre coefficients below this share of the largest are rounding. */
static const double NEGLIGIBLE_TERM = 2e-14;

/* An end piece overhangs the box by this share of its width, too little for its polynomial to
 * grow, but at least by a distance that survives rounding. */
static const double OVERHANG_SHARE = 1e-6;
static const double LEAST_OVERHANG = 1e-13;

double fk_overhang(double width) { return fk_greater(OVERHANG_SHARE * width, LEAST_OVERHANG); }

static int significant_degree(const fk_factors *factors) {
    double sizes[TERMS] = {0};
    double largest = 0;
    for (int piece = 0; piece < factors->pieces; piece++) {
        for (int n = 0; n < TERMS; n++) {
            for (int column = 0; column < factors->columns; column++) {
                sizes[n] = fk_greater(sizes[n], fabs(fk_terms_of(factors, piece, n)[column]));
            }
            largest = fk_greater(largest, sizes[n]);
        }
    }

    /* Some evaluators count both steps at a break. */
    int least = factors->pieces > 1 ? 1 : 0;
    int degree = TERMS - 1;
    while (degree > least && sizes[degree] <= NEGLIGIBLE_TERM * largest) {
        degree--;
    }
    return degree;
}

/* Fills the zeroed legendre[n][i] with the Bernstein coefficients of P_n on an interval. This is
 * the Legendre recurrence on those coefficients, with degrees raised as it goes. */
static void legendre_in_bernstein_form(fk_interval interval, int degree,
                                       double legendre[TERMS][TERMS]) {
    legendre[0][0] = 1;
    for (int n = 1; n <= degree; n++) {
        for (int i = n; i >= 0; i--) {
            double left = (double)(n - i) / n;
            double right = (double)i / n;
            int below = fk_max(i - 1, 0);
            double times_s = left * interval.low * legendre[n - 1][i] +
                             right * interval.high * legendre[n - 1][below];

            for (int k = 0; k < n; k++) {
                legendre[k][i] = left * legendre[k][i] + right * legendre[k][below];
            }

            legendre[n][i] = (2.0 * n - 1) / n * times_s;
            if (n > 1) {
                legendre[n][i] -= (n - 1.0) / n * legendre[n - 2][i];
            }
        }
    }
}

/* Writes the piece's knots, and adds to its rows of change[B-spline][column]. */
static void convert_piece(const fk_factors *factors, int piece, int degree, double *knots,
                          double *change) {
    fk_interval own = {.low = factors->breaks[piece], .high = factors->breaks[piece + 1]};
    double overhang = fk_overhang(own.high - own.low);
    double before = piece == 0 ? overhang : 0;
    double after = piece == factors->pieces - 1 ? overhang : 0;
    fk_interval wide = {.low = own.low - before, .high = own.high + after};

    fk_interval local = {.low = fk_to_reference(own, wide.low),
                         .high = fk_to_reference(own, wide.high)};
    double legendre[TERMS][TERMS] = {{0}};
    legendre_in_bernstein_form(local, degree, legendre);

    for (int i = 0; i <= degree; i++) {
        size_t row = (size_t)piece * (degree + 1) + i;
        knots[row] = wide.low;
        knots[row + degree + 1] = wide.high;

        for (int n = 0; n <= degree; n++) {
            const double *terms = fk_terms_of(factors, piece, n);
            for (int column = 0; column < factors->columns; column++) {
                change[row * factors->columns + column] += legendre[n][i] * terms[column];
            }
        }
    }
}

static fk_status make_shape(fk_pool *pool, const fk_field *field, fk_shape *shape) {
    fk_knot_vector *vectors = FK_NEW(pool, fk_knot_vector, field->dimension);
    FK_TRY(fk_pool_status(pool));

    for (int axis = 0; axis < field->dimension; axis++) {
        const fk_factors *factors = &field->axes[axis];
        int degree = significant_degree(factors);
        vectors[axis] =
            (fk_knot_vector){.degree = degree, .count = (factors->pieces + 1) * (degree + 1)};
    }
    *shape = (fk_shape){.dimension = field->dimension, .patch_count = 1, .vectors = vectors};
    return fk_shape_complete(shape);
}

fk_status fk_field_as_spline(fk_pool *pool, const fk_field *field, fk_spline *spline) {
    fk_shape shape;
    FK_TRY(make_shape(pool, field, &shape));
    double *knots = FK_NEW(pool, double, shape.knot_count);
    FK_TRY(fk_pool_status(pool));

    fk_tensor coefficients = field->core;
    for (int axis = 0; axis < field->dimension; axis++) {
        const fk_factors *factors = &field->axes[axis];
        const fk_knot_vector *vector = &shape.vectors[axis];
        int size = fk_vector_size(vector);
        double *change = FK_NEW(pool, double, ((size_t)size * factors->columns));
        FK_TRY(fk_pool_status(pool));

        for (int piece = 0; piece < factors->pieces; piece++) {
            convert_piece(factors, piece, vector->degree, knots + vector->first, change);
        }
        FK_TRY(fk_mode_product(pool, &coefficients, axis, change, size));
    }

    *spline = (fk_spline){.shape = shape, .knots = knots, .coefficients = coefficients.values};
    return FK_OK;
}
