#include "host/field/algebra.h"

#include "host/field/pieces.h"

#include <float.h>
#include <string.h>

enum {
    TERMS = FK_PIECE_TERMS,
    /* Terms are summed in groups of about this many factors, whose decomposition costs its cube. */
    GROUP_COLUMNS = 64,
    /* Halving a piece divides the high terms of a product by 2^16. */
    MOST_HALVINGS = 4
};

/* Relative to a field's norm, or a factor's size. */
static const double ROUNDING = 2 * DBL_EPSILON;

fk_status fk_scale_field(fk_pool *pool, double scale, fk_field *field) {
    size_t size = fk_tensor_size(&field->core);
    field->core.values = FK_COPY(pool, double, field->core.values, size);
    FK_TRY(fk_pool_status(pool));
    for (size_t i = 0; i < size; i++) {
        field->core.values[i] *= scale;
    }
    return FK_OK;
}

/* The derivative of P_n is the sum of (2k + 1) P_k over k = n - 1, n - 3 and so on. */
fk_status fk_field_slope(fk_pool *pool, const fk_field *field, int axis, fk_field *slope) {
    const fk_factors old = field->axes[axis];
    *slope = *field;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }
    fk_factors *factors = &slope->axes[axis];
    FK_TRY(fk_zero_factors(pool, fk_breaks_of(&old), old.columns, factors));

    for (int piece = 0; piece < old.pieces; piece++) {
        double half = 0.5 * (old.breaks[piece + 1] - old.breaks[piece]);
        for (int column = 0; column < old.columns; column++) {
            double tails[2] = {0, 0};
            for (int k = TERMS - 2; k >= 0; k--) {
                tails[k % 2] += fk_terms_of(&old, piece, k + 1)[column];
                fk_terms_of(factors, piece, k)[column] = (2 * k + 1) * tails[k % 2] / half;
            }
        }
    }
    return FK_OK;
}

fk_status fk_field_trace(fk_pool *pool, const fk_field *field, int axis, int side,
                         fk_field *trace) {
    return fk_field_section(pool, field, axis, side == 0 ? -1 : 1, side, trace);
}

fk_status fk_field_section(fk_pool *pool, const fk_field *field, int axis, double position,
                           int side, fk_field *trace) {
    const fk_factors old = field->axes[axis];
    *trace = *field;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }
    double *values = FK_NEW(pool, double, old.columns);
    FK_TRY(fk_pool_status(pool));
    int piece = fk_count_below(old.breaks + 1, old.pieces - 1, position, side == 0);
    fk_factors_at(&old, &position, 1, values);
    for (int column = 0; position == old.breaks[piece + side] && column < old.columns; column++) {
        values[column] = fk_end_value(&old, piece, side, column);
    }

    const double ends[] = {-1, 1};
    FK_TRY(fk_zero_factors(pool, (fk_list){.count = 2, .values = ends}, 1, &trace->axes[axis]));
    trace->axes[axis].terms[0] = 1;
    return fk_mode_product(pool, &trace->core, axis, values, 1);
}

/* ---- Sums ---- */

/* Orthonormal factors that span some others, and those in their terms. */
typedef struct {
    fk_factors factors;
    double *change; /* [factor][old column] */
    int old_columns;
} span;

static fk_status orthonormalise(fk_pool *pool, span *result) {
    result->old_columns = result->factors.columns;
    return fk_orthonormalise(pool, &result->factors, &result->change);
}

/* Adds a core, whose columns along each axis are those of a span from first[axis] on. */
static fk_status add_core(fk_pool *scratch, int dimension, const span *spans, const int *first,
                          fk_tensor core, fk_tensor *sum) {
    FK_ASSUME(dimension <= FK_AXES);
    for (int axis = 0; axis < dimension; axis++) {
        size_t columns = (size_t)core.extents[axis];
        double *part = FK_NEW(scratch, double, (sum->extents[axis] * columns));
        FK_TRY(fk_pool_status(scratch));
        for (size_t row = 0; row < (size_t)sum->extents[axis]; row++) {
            memcpy(part + row * columns,
                   spans[axis].change + row * spans[axis].old_columns + first[axis],
                   columns * sizeof(double));
        }
        FK_TRY(fk_mode_product(scratch, &core, axis, part, sum->extents[axis]));
    }

    for (size_t i = 0; i < fk_tensor_size(sum); i++) {
        sum->values[i] += core.values[i];
    }
    return FK_OK;
}

static fk_status start_field(fk_pool *pool, int dimension, const span *spans, fk_field *field) {
    *field = (fk_field){.dimension = dimension};
    int extents[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < dimension; axis++) {
        field->axes[axis] = spans[axis].factors;
        extents[axis] = spans[axis].factors.columns;
    }
    return fk_tensor_create(pool, extents, &field->core);
}

fk_status fk_join_factors(fk_pool *pool, const fk_factors *factors, int count, fk_factors *joined) {
    fk_list breaks = {0};
    int columns = 0;
    for (int i = 0; i < count; i++) {
        FK_TRY(fk_merge_breaks(pool, breaks, fk_breaks_of(&factors[i]), &breaks));
        columns += factors[i].columns;
    }
    FK_TRY(fk_zero_factors(pool, breaks, columns, joined));

    double *first = joined->terms;
    for (int i = 0; i < count; i++) {
        fk_factors own;
        FK_TRY(fk_refine_factors(pool, &factors[i], breaks, &own));
        for (size_t row = 0; row < (size_t)own.pieces * TERMS; row++) {
            memcpy(first + row * columns, own.terms + row * own.columns,
                   (size_t)own.columns * sizeof(double));
        }
        first += own.columns;
    }
    return FK_OK;
}

static fk_status join_factors(fk_pool *pool, const fk_field *terms, int count, int axis,
                              span *joined) {
    fk_factors *along = FK_NEW(pool, fk_factors, count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < count; i++) {
        along[i] = terms[i].axes[axis];
    }
    FK_TRY(fk_join_factors(pool, along, count, &joined->factors));
    return orthonormalise(pool, joined);
}

static fk_status sum_group(fk_pool *pool, const fk_field *terms, int count, fk_field *sum) {
    int dimension = terms[0].dimension;
    span spans[FK_AXES];
    for (int axis = 0; axis < dimension; axis++) {
        FK_TRY(join_factors(pool, terms, count, axis, &spans[axis]));
    }
    FK_TRY(start_field(pool, dimension, spans, sum));

    int first[FK_AXES] = {0};
    for (int i = 0; i < count; i++) {
        fk_pool scratch = {0};
        fk_status status = add_core(&scratch, dimension, spans, first, terms[i].core, &sum->core);
        fk_pool_free(&scratch);
        FK_TRY(status);
        for (int axis = 0; axis < dimension; axis++) {
            first[axis] += terms[i].axes[axis].columns;
        }
    }
    return FK_OK;
}

/* Each singular value that goes is below the threshold. */
static fk_status truncate(fk_pool *pool, double threshold, fk_field *field, double *dropped) {
    fk_tensor before = field->core;
    FK_TRY(fk_field_truncate(pool, field, threshold));
    int lost = 0;
    for (int axis = 0; axis < field->dimension; axis++) {
        lost += before.extents[axis] - field->core.extents[axis];
    }
    *dropped += threshold * sqrt(lost);
    return FK_OK;
}

static fk_status keep_field(fk_pool *pool, fk_field *field) {
    if (fk_field_is_zero(field)) {
        *field = (fk_field){.defect = field->defect};
        return FK_OK;
    }
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(fk_factors_move(pool, &field->axes[axis]));
    }
    return fk_scale_field(pool, 1, field);
}

static fk_status largest_norm(const fk_field *terms, int count, double *largest) {
    *largest = 0;
    for (int i = 0; i < count; i++) {
        double square = 0;
        FK_TRY(fk_field_inner(&terms[i], &terms[i], &square));
        *largest = fk_greater(*largest, sqrt(fabs(square)));
    }
    return FK_OK;
}

static fk_status sum_in_groups(fk_pool *scratch, const fk_field *terms, int count, double tolerance,
                               fk_field *sum) {
    double size = 0;
    FK_TRY(largest_norm(terms, count, &size));
    fk_field *group = FK_NEW(scratch, fk_field, count + 1);
    FK_TRY(fk_pool_status(scratch));

    *sum = (fk_field){0};
    double dropped = 0;
    for (int next = 0; next < count;) {
        int members = 0;
        if (!fk_field_is_zero(sum)) {
            group[members++] = *sum;
        }
        for (int columns = 0; next < count && columns < GROUP_COLUMNS; next++) {
            if (!fk_field_is_zero(&terms[next])) {
                group[members++] = terms[next];
                columns += fk_field_rank(&terms[next]);
            }
        }
        if (members > 0) {
            FK_TRY(sum_group(scratch, group, members, sum));
            FK_TRY(truncate(scratch, fk_greater(tolerance, ROUNDING) * size, sum, &dropped));
        }
    }
    sum->defect.l2 = dropped;
    return FK_OK;
}

fk_status fk_field_sum(fk_pool *pool, const fk_field *terms, int count, double tolerance,
                       fk_field *sum) {
    fk_pool scratch = {0};
    fk_status status = sum_in_groups(&scratch, terms, count, tolerance, sum);
    if (status == FK_OK) {
        status = keep_field(pool, sum);
    }
    fk_pool_free(&scratch);
    return status;
}

/* ---- Products ---- */

/* Fills sizes[degree] with the largest term of any column, over the largest of all. */
static void measure_terms(const fk_factors *factors, int piece, double *sizes) {
    double largest = DBL_MIN;
    for (int degree = 0; degree < TERMS; degree++) {
        sizes[degree] = 0;
        for (int column = 0; column < factors->columns; column++) {
            double size = fabs(fk_terms_of(factors, piece, degree)[column]);
            sizes[degree] = fk_greater(sizes[degree], size);
        }
        largest = fk_greater(largest, sizes[degree]);
    }
    for (int degree = 0; degree < TERMS; degree++) {
        sizes[degree] /= largest;
    }
}

/* Whether the terms of the products that a piece cannot hold are more than rounding. */
static bool overflows(const fk_factors *a, const fk_factors *b, int piece) {
    double of_a[TERMS];
    double of_b[TERMS];
    measure_terms(a, piece, of_a);
    measure_terms(b, piece, of_b);
    for (int i = 1; i < TERMS; i++) {
        for (int j = TERMS - i; j < TERMS; j++) {
            if (of_a[i] * of_b[j] > ROUNDING) {
                return true;
            }
        }
    }
    return false;
}

/* Moves both to common pieces that can hold their products. */
static fk_status share_pieces(fk_pool *pool, fk_factors *a, fk_factors *b) {
    fk_list more = fk_breaks_of(b);
    for (int round = 0; round <= MOST_HALVINGS && more.count > 0; round++) {
        fk_list breaks;
        FK_TRY(fk_merge_breaks(pool, fk_breaks_of(a), more, &breaks));
        FK_TRY(fk_refine_factors(pool, a, breaks, a));
        FK_TRY(fk_refine_factors(pool, b, breaks, b));

        double *middles = FK_NEW(pool, double, a->pieces);
        FK_TRY(fk_pool_status(pool));
        more = (fk_list){.values = middles};
        for (int piece = 0; piece < a->pieces; piece++) {
            fk_interval own = fk_factors_piece(a, piece);
            if (own.high - own.low > FK_SAME_POINT && overflows(a, b, piece)) {
                middles[more.count++] = fk_from_reference(own, 0);
            }
        }
    }
    return FK_OK;
}

static double value_on(const fk_factors *factors, int piece, int column, const double *legendre) {
    double value = 0;
    for (int degree = TERMS - 1; degree >= 0; degree--) {
        value += legendre[degree] * fk_terms_of(factors, piece, degree)[column];
    }
    return value;
}

/* Column i * b.columns + j is the product of a's column i and b's column j. */
static fk_status multiply_factors(fk_pool *pool, fk_factors a, fk_factors b, span *products) {
    FK_TRY(share_pieces(pool, &a, &b));
    FK_TRY(fk_zero_factors(pool, fk_breaks_of(&a), a.columns * b.columns, &products->factors));

    const fk_rule *rule = &fk_gauss_rules()[TERMS];
    for (int q = 0; q < TERMS; q++) {
        double legendre[TERMS];
        fk_legendre(rule->nodes[q], TERMS, legendre);
        for (int piece = 0; piece < a.pieces; piece++) {
            for (int column = 0; column < a.columns * b.columns; column++) {
                double mass = rule->weights[q] * value_on(&a, piece, column / b.columns, legendre) *
                              value_on(&b, piece, column % b.columns, legendre);
                for (int k = 0; k < TERMS; k++) {
                    fk_terms_of(&products->factors, piece, k)[column] +=
                        (k + 0.5) * legendre[k] * mass;
                }
            }
        }
    }
    return orthonormalise(pool, products);
}

static fk_status add_scaled_core(fk_pool *scratch, const fk_field *field, double scale,
                                 const span *spans, const int *first, fk_tensor *sum) {
    fk_field scaled = *field;
    FK_TRY(fk_scale_field(scratch, scale, &scaled));
    return add_core(scratch, field->dimension, spans, first, scaled.core, sum);
}

static fk_status multiply(fk_pool *pool, const fk_field *a, const fk_field *b, fk_field *product) {
    FK_ASSUME(a->dimension == b->dimension);
    span spans[FK_AXES];
    for (int axis = 0; axis < a->dimension; axis++) {
        FK_TRY(multiply_factors(pool, a->axes[axis], b->axes[axis], &spans[axis]));
    }
    FK_TRY(start_field(pool, a->dimension, spans, product));

    for (size_t entry = 0; entry < fk_tensor_size(&a->core); entry++) {
        int first[FK_AXES];
        int rest = (int)entry;
        for (int axis = FK_AXES - 1; axis >= 0; axis--) {
            first[axis] = rest % a->core.extents[axis] * b->core.extents[axis];
            rest /= a->core.extents[axis];
        }

        fk_pool scratch = {0};
        fk_status status =
            add_scaled_core(&scratch, b, a->core.values[entry], spans, first, &product->core);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    return truncate(pool, ROUNDING * fk_field_norm(product), product, &product->defect.l2);
}

fk_status fk_field_product(fk_pool *pool, const fk_field *a, const fk_field *b, fk_field *product) {
    *product = (fk_field){0};
    if (fk_field_is_zero(a) || fk_field_is_zero(b)) {
        return FK_OK;
    }

    /* The larger core is expanded once for each entry of the smaller. */
    bool in_order = fk_tensor_size(&a->core) <= fk_tensor_size(&b->core);
    fk_pool scratch = {0};
    fk_status status = multiply(&scratch, in_order ? a : b, in_order ? b : a, product);
    if (status == FK_OK) {
        status = keep_field(pool, product);
    }
    fk_pool_free(&scratch);
    return status;
}
