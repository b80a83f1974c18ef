/* With T the inverse of 1 - width^2 D^2, by finite elements on the pieces, the smoother is
 * 5 T^4 - 4 T^5. That changes a smooth function only by width^4, and leaves a kink with eight
 * derivatives. */
#include "host/field/smoothing.h"

#include "host/base/band.h"

enum {
    TERMS = FK_PIECE_TERMS,
    /* The elements of a piece are its left hat, P_n - P_(n-2) for n from 2, and its right hat. */
    STRIDE = TERMS - 1,
    PASSES = 5
};

/* Pieces of this many widths resolve all that is left. Narrower ones would cost the solve digits.
 */
static const double NARROWEST_PIECE = 2;

static double width_of(const fk_factors *factors, int piece) {
    return factors->breaks[piece + 1] - factors->breaks[piece];
}

/* Adds the line with these values at the ends of a piece. */
static void add_line(const fk_factors *factors, int piece, int column, double low, double high) {
    fk_terms_of(factors, piece, 0)[column] += 0.5 * (high + low);
    fk_terms_of(factors, piece, 1)[column] += 0.5 * (high - low);
}

fk_status fk_close_jumps(fk_pool *pool, fk_factors *factors) {
    FK_TRY(fk_factors_move(pool, factors));
    for (int right = 1; right < factors->pieces; right++) {
        for (int column = 0; column < factors->columns; column++) {
            double jump = fk_factors_jump(factors, column, right);
            if (width_of(factors, right) < width_of(factors, right - 1)) {
                add_line(factors, right, column, -jump, 0);
            } else {
                add_line(factors, right - 1, column, 0, jump);
            }
        }
    }
    return FK_OK;
}

/* An element as the sum of two Legendre polynomials. */
typedef struct {
    int degrees[2];
    double weights[2];
} element;

static element element_of(int index) {
    if (index == 0 || index == STRIDE) {
        return (element){.degrees = {0, 1}, .weights = {0.5, index == 0 ? -0.5 : 0.5}};
    }
    return (element){.degrees = {index - 1, index + 1}, .weights = {-1, 1}};
}

/* The integral of the product of two elements, on a piece of width 1. */
static double mass_of(int row, int column) {
    element a = element_of(row);
    element b = element_of(column);
    double sum = 0;
    for (int i = 0; i < 2; i++) {
        for (int j = 0; j < 2; j++) {
            if (a.degrees[i] == b.degrees[j]) {
                sum += a.weights[i] * b.weights[j] / (2 * a.degrees[i] + 1);
            }
        }
    }
    return sum;
}

/* That of their derivatives. */
static double stiffness_of(int row, int column) {
    if (row % STRIDE == 0 && column % STRIDE == 0) {
        return row == column ? 1 : -1;
    }
    return row == column ? 4 * (2 * row + 1) : 0;
}

static bool is_anchor(fk_list anchors, double position) {
    int next = fk_count_below(anchors.values, anchors.count, position, false);
    return anchors.values[next] == position;
}

/* Whether an element of a piece is a hat on an anchor, whose coefficient is zero. */
static bool is_held(const fk_factors *mesh, fk_list anchors, int piece, int index) {
    return index % STRIDE == 0 && is_anchor(anchors, mesh->breaks[piece + index / STRIDE]);
}

static fk_status decompose(fk_pool *pool, const fk_factors *mesh, double width, fk_list anchors,
                           fk_band *band) {
    FK_TRY(fk_band_create(pool, mesh->pieces * STRIDE + 1, STRIDE, band));

    for (int piece = 0; piece < mesh->pieces; piece++) {
        double h = width_of(mesh, piece);
        int first = piece * STRIDE;
        for (int row = 0; row <= STRIDE; row++) {
            for (int column = 0; column <= row; column++) {
                bool held =
                    is_held(mesh, anchors, piece, row) || is_held(mesh, anchors, piece, column);
                if (row == column || !held) {
                    *fk_band_at(band, first + row, first + column) +=
                        h * mass_of(row, column) + width * width / h * stiffness_of(row, column);
                }
            }
        }
    }
    (void)fk_band_decompose(band); /* it is positive definite, and well scaled */
    return FK_OK;
}

static void take_moments(const fk_factors *factors, fk_list anchors, int column, int size,
                         double *moments) {
    for (int i = 0; i < size; i++) {
        moments[i] = 0;
    }
    for (int piece = 0; piece < factors->pieces; piece++) {
        for (int index = 0; index <= STRIDE; index++) {
            if (is_held(factors, anchors, piece, index)) {
                continue;
            }
            element own = element_of(index);
            for (int i = 0; i < 2; i++) {
                double term = fk_terms_of(factors, piece, own.degrees[i])[column];
                moments[piece * STRIDE + index] +=
                    own.weights[i] * term * width_of(factors, piece) / (2 * own.degrees[i] + 1);
            }
        }
    }
}

static void write_column(const double *coefficients, int column, const fk_factors *factors) {
    for (int piece = 0; piece < factors->pieces; piece++) {
        for (int degree = 0; degree < TERMS; degree++) {
            fk_terms_of(factors, piece, degree)[column] = 0;
        }
        for (int index = 0; index <= STRIDE; index++) {
            element own = element_of(index);
            for (int i = 0; i < 2; i++) {
                fk_terms_of(factors, piece, own.degrees[i])[column] +=
                    own.weights[i] * coefficients[piece * STRIDE + index];
            }
        }
    }
}

/* Adds `sign` times the broken line through a column's values at the anchors. */
static void add_broken_line(const fk_factors *source, fk_list anchors, int column, double sign,
                            const fk_factors *sum) {
    for (int piece = 0; piece < sum->pieces; piece++) {
        int next = fk_count_below(anchors.values, anchors.count, sum->breaks[piece], true);
        fk_interval span = {.low = anchors.values[next - 1], .high = anchors.values[next]};
        int first = fk_factors_find_piece(source, span.low);
        int last = fk_count_below(source->breaks, source->pieces, span.high, false) - 1;
        fk_interval values = {.low = sign * fk_end_value(source, first, 0, column),
                              .high = sign * fk_end_value(source, last, 1, column)};

        add_line(sum, piece, column,
                 fk_from_reference(values, fk_to_reference(span, sum->breaks[piece])),
                 fk_from_reference(values, fk_to_reference(span, sum->breaks[piece + 1])));
    }
}

/* `latest` and `earlier` are scratch for the coefficients of the elements. */
static void smooth_column(const fk_band *band, const fk_factors *factors, fk_list anchors,
                          int column, double *latest, double *earlier) {
    for (int pass = 1; pass <= PASSES; pass++) {
        double *coefficients = pass < PASSES ? earlier : latest;
        take_moments(factors, anchors, column, band->size, coefficients);
        fk_band_divide(band, coefficients);
        write_column(coefficients, column, factors);
    }

    for (int i = 0; i < band->size; i++) {
        latest[i] = PASSES * earlier[i] - (PASSES - 1) * latest[i];
    }
    write_column(latest, column, factors);
}

static fk_status thin_breaks(fk_pool *pool, const fk_factors *factors, double narrowest,
                             fk_list anchors, fk_list *breaks) {
    double *kept = FK_NEW(pool, double, factors->pieces + 1);
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    kept[count++] = -1;
    for (int i = 1; i < factors->pieces; i++) {
        double position = factors->breaks[i];
        double ahead =
            anchors.values[fk_count_below(anchors.values, anchors.count, position, false)];
        if (position == ahead ||
            (position - kept[count - 1] >= narrowest && ahead - position >= narrowest)) {
            kept[count++] = position;
        }
    }
    kept[count++] = 1;
    *breaks = (fk_list){.count = count, .values = kept};
    return FK_OK;
}

fk_status fk_smooth_factors(fk_pool *pool, const fk_factors *factors, double width, fk_list anchors,
                            fk_factors *smooth) {
    fk_list breaks;
    fk_band band;
    FK_TRY(thin_breaks(pool, factors, NARROWEST_PIECE * width, anchors, &breaks));
    FK_TRY(fk_coarsen_factors(pool, factors, breaks, smooth));
    FK_TRY(decompose(pool, smooth, width, anchors, &band));
    double *scratch = FK_NEW(pool, double, (2 * band.size));
    FK_TRY(fk_pool_status(pool));

    for (int column = 0; column < factors->columns; column++) {
        add_broken_line(factors, anchors, column, -1, smooth);
        smooth_column(&band, smooth, anchors, column, scratch, scratch + band.size);
        add_broken_line(factors, anchors, column, 1, smooth);
    }
    return FK_OK;
}
