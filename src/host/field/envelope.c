#include "host/field/envelope.h"

#include "host/field/boxes.h"

enum { TERMS = FK_PIECE_TERMS };

/* A Legendre polynomial of degree k is at most 1, and its slope at most k (k + 1) / 2. */
static void bound_pieces(const fk_factors *factors, double *spreads, double *slopes) {
    size_t columns = (size_t)factors->columns;
    for (size_t piece = 0; piece < (size_t)factors->pieces; piece++) {
        for (int degree = 1; degree < TERMS; degree++) {
            const double *terms = factors->terms + (piece * TERMS + degree) * columns;
            for (size_t column = 0; column < columns; column++) {
                spreads[piece * columns + column] += fabs(terms[column]);
                slopes[piece * columns + column] +=
                    0.5 * degree * (degree + 1) * fabs(terms[column]);
            }
        }
    }
}

fk_status fk_envelope_create(fk_pool *pool, const fk_field *field, fk_envelope *envelope) {
    *envelope = (fk_envelope){.field = field};
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    for (int axis = 0; axis < field->dimension; axis++) {
        const fk_factors *factors = &field->axes[axis];
        size_t size = (size_t)factors->pieces * factors->columns;
        envelope->middles[axis] = FK_NEW(pool, double, factors->columns);
        envelope->radii[axis] = FK_NEW(pool, double, factors->columns);
        envelope->spreads[axis] = FK_NEW(pool, double, size);
        envelope->slopes[axis] = FK_NEW(pool, double, size);
        FK_TRY(fk_pool_status(pool));
        bound_pieces(factors, envelope->spreads[axis], envelope->slopes[axis]);
    }
    return FK_OK;
}

static fk_interval over_pieces(const fk_envelope *envelope, int axis, fk_piece_span span,
                               int column) {
    const fk_factors *factors = &envelope->field->axes[axis];
    size_t columns = (size_t)factors->columns;
    fk_interval range = {.low = INFINITY, .high = -INFINITY};
    for (int piece = span.first; piece <= span.last; piece++) {
        double mean = factors->terms[piece * columns * TERMS + column];
        double spread = envelope->spreads[axis][piece * columns + column];
        range.low = fk_lesser(range.low, mean - spread);
        range.high = fk_greater(range.high, mean + spread);
    }
    return range;
}

/* Fills the middles and radii of an axis. */
static void enclose_factors(const fk_envelope *envelope, int axis, fk_interval side) {
    const fk_factors *factors = &envelope->field->axes[axis];
    double *middles = envelope->middles[axis];
    double *radii = envelope->radii[axis];
    fk_piece_span span = fk_pieces_under(factors, side);
    fk_interval piece = fk_factors_piece(factors, span.first);
    double part = (side.high - side.low) / (piece.high - piece.low);

    bool within = span.first == span.last && part < 1;
    if (within) {
        double middle = 0.5 * (side.low + side.high);
        fk_factors_at(factors, &middle, 1, middles);
    }

    const double *slopes = envelope->slopes[axis] + (size_t)span.first * factors->columns;
    for (int column = 0; column < factors->columns; column++) {
        fk_interval range = over_pieces(envelope, axis, span, column);
        if (within) {
            range.low = fk_greater(range.low, middles[column] - part * slopes[column]);
            range.high = fk_lesser(range.high, middles[column] + part * slopes[column]);
        }
        middles[column] = 0.5 * (range.low + range.high);
        radii[column] = 0.5 * fabs(range.high - range.low);
    }
}

typedef struct {
    double middle;
    double radius;
} ball;

static void add_product(ball *sum, ball a, double middle, double radius) {
    sum->middle += a.middle * middle;
    sum->radius += a.radius * (fabs(middle) + radius) + fabs(a.middle) * radius;
}

/* Contracts the core's entries from `core` on with the factors of this axis and the later ones. */
static ball contract(const fk_envelope *envelope, int axis, const double *core) {
    const fk_field *field = envelope->field;
    const double *middles = envelope->middles[axis];
    const double *radii = envelope->radii[axis];
    int count = field->core.extents[axis];

    if (axis + 1 >= fk_min(field->dimension, FK_AXES)) {
        double middle = 0;
        double radius = 0;
#pragma omp simd reduction(+ : middle, radius)
        for (int i = 0; i < count; i++) {
            middle += core[i] * middles[i];
            radius += fabs(core[i]) * radii[i];
        }
        return (ball){.middle = middle, .radius = radius};
    }

    size_t stride = (size_t)field->core.extents[2] * (axis == 0 ? field->core.extents[1] : 1);
    ball sum = {0};
    for (int i = 0; i < count; i++) {
        add_product(&sum, contract(envelope, axis + 1, core + i * stride), middles[i], radii[i]);
    }
    return sum;
}

fk_interval fk_envelope_on(const fk_envelope *envelope, const fk_interval *sides) {
    const fk_field *field = envelope->field;
    if (fk_field_is_zero(field)) {
        return (fk_interval){0};
    }

    for (int axis = 0; axis < field->dimension; axis++) {
        enclose_factors(envelope, axis, sides[axis]);
    }
    ball values = contract(envelope, 0, field->core.values);
    return (fk_interval){.low = values.middle - values.radius,
                         .high = values.middle + values.radius};
}
