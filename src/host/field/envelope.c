#include "host/field/envelope.h"

#include "host/field/boxes.h"

enum {
    TERMS = FK_PIECE_TERMS,
    SIDES_PER_PIECE = 8 /* a search meets unions of pieces, and their halves and quarters */
};

/* How many enclosures a side has. */
static size_t count_on_side(const fk_field *field, int axis) {
    size_t columns = (size_t)field->axes[axis].columns;
    return axis == field->dimension - 1 ? fk_tensor_size(&field->core) / columns : columns;
}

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
        envelope->sides[axis] =
            fk_memo_create(pool, 2 * count_on_side(field, axis), SIDES_PER_PIECE * factors->pieces);
        envelope->spreads[axis] = FK_NEW(pool, double, size);
        envelope->slopes[axis] = FK_NEW(pool, double, size);
        FK_TRY(fk_pool_status(pool));
        bound_pieces(factors, envelope->spreads[axis], envelope->slopes[axis]);
    }

    size_t columns = (size_t)field->axes[field->dimension - 1].columns;
    envelope->last_factors = FK_NEW(pool, double, (2 * columns));
    return fk_pool_status(pool);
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

/* Fills middles[column], and the radii after them. */
static void enclose_factors(const fk_envelope *envelope, int axis, fk_interval side,
                            double *middles) {
    const fk_factors *factors = &envelope->field->axes[axis];
    double *radii = middles + factors->columns;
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

static void add_product(ball *sum, ball a, ball b) {
    sum->middle += a.middle * b.middle;
    sum->radius += a.radius * (fabs(b.middle) + b.radius) + fabs(a.middle) * b.radius;
}

/* The same for the core's products with the factors of the last axis. */
static void enclose_products(const fk_envelope *envelope, fk_interval side, double *products) {
    const fk_field *field = envelope->field;
    int last = field->dimension - 1;
    int columns = field->axes[last].columns;
    const double *middles = envelope->last_factors;
    const double *radii = middles + columns;
    enclose_factors(envelope, last, side, envelope->last_factors);

    size_t count = count_on_side(field, last);
    for (size_t row = 0; row < count; row++) {
        const double *core = field->core.values + row * columns;
        double middle = 0;
        double radius = 0;
#pragma omp simd reduction(+ : middle, radius)
        for (int i = 0; i < columns; i++) {
            middle += core[i] * middles[i];
            radius += fabs(core[i]) * radii[i];
        }
        products[row] = middle;
        products[count + row] = radius;
    }
}

typedef struct {
    size_t count;
    const double *middles; /* [count], and the radii after them */
} ball_list;

static ball_list enclose_side(const fk_envelope *envelope, int axis, fk_interval side) {
    size_t count = count_on_side(envelope->field, axis);
    bool known = false;
    double *middles = fk_memo_find(envelope->sides[axis], side, 2 * count, &known);
    if (!known && axis == envelope->field->dimension - 1) {
        enclose_products(envelope, side, middles);
    } else if (!known) {
        enclose_factors(envelope, axis, side, middles);
    }
    return (ball_list){.count = count, .middles = middles};
}

static ball ball_at(const ball_list *list, size_t i) {
    return (ball){.middle = list->middles[i], .radius = list->middles[list->count + i]};
}

/* Contracts a slice of the last of lists[count] with the others. */
static ball contract(const ball_list *lists, int count, size_t slice) {
    if (count <= 1) {
        return ball_at(lists, slice);
    }

    ball sum = {0};
    for (size_t i = 0; i < lists->count; i++) {
        size_t part = slice * lists->count + i;
        ball rest = count == 2 ? ball_at(lists + 1, part) : contract(lists + 1, count - 1, part);
        add_product(&sum, rest, ball_at(lists, i));
    }
    return sum;
}

fk_interval fk_envelope_on(const fk_envelope *envelope, const fk_interval *sides) {
    const fk_field *field = envelope->field;
    if (fk_field_is_zero(field)) {
        return (fk_interval){0};
    }

    FK_ASSUME(field->dimension >= 1 && field->dimension <= FK_AXES);
    ball_list lists[FK_AXES];
    for (int axis = 0; axis < field->dimension; axis++) {
        lists[axis] = enclose_side(envelope, axis, sides[axis]);
    }
    ball values = contract(lists, field->dimension, 0);
    return (fk_interval){.low = values.middle - values.radius,
                         .high = values.middle + values.radius};
}
