#include "host/field/pieces.h"

#include <string.h>

enum { TERMS = FK_PIECE_TERMS };

fk_status fk_zero_factors(fk_pool *pool, fk_list breaks, int columns, fk_factors *factors) {
    size_t pieces = (size_t)breaks.count - 1;
    *factors = (fk_factors){.pieces = (int)pieces,
                            .columns = columns,
                            .breaks = FK_COPY(pool, double, breaks.values, breaks.count),
                            .terms = FK_NEW(pool, double, (pieces * TERMS * columns)),
                            .singular = NAN};
    return fk_pool_status(pool);
}

double fk_end_value(const fk_factors *factors, int piece, int side, int column) {
    double value = 0;
    for (int degree = TERMS - 1; degree >= 0; degree--) {
        double sign = side == 0 && degree % 2 == 1 ? -1 : 1;
        value += sign * fk_terms_of(factors, piece, degree)[column];
    }
    return value;
}

fk_status fk_merge_breaks(fk_pool *pool, fk_list a, fk_list b, fk_list *merged) {
    double *values = FK_NEW(pool, double, a.count + b.count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < a.count; i++) {
        values[i] = a.values[i];
    }
    for (int i = 0; i < b.count; i++) {
        values[a.count + i] = b.values[i];
    }
    *merged = (fk_list){.count = (int)fk_sort_unique(values, (size_t)a.count + b.count, 0),
                        .values = values};
    return FK_OK;
}

/* Fills series[n][k]: on a part of a piece, its P_n is the sum of those times the part's P_k. The
 * recurrence keeps the digits of the high terms on a narrow part, which quadrature would not. */
static void restrict_legendre(fk_interval whole, fk_interval part, double series[TERMS][TERMS]) {
    double width = whole.high - whole.low;
    double scale = (part.high - part.low) / width;
    double shift = ((part.low - whole.low) - (whole.high - part.high)) / width;

    memset(series, 0, sizeof(double[TERMS][TERMS]));
    series[0][0] = 1;
    for (int n = 0; n + 1 < TERMS; n++) {
        for (int k = 0; k <= n + 1; k++) {
            double from_below = k > 0 ? series[n][k - 1] * k / (2 * k - 1) : 0;
            double from_above = k < n ? series[n][k + 1] * (k + 1) / (2 * k + 3) : 0;
            double times_s = shift * series[n][k] + scale * (from_below + from_above);
            double earlier = n > 0 ? series[n - 1][k] : 0;
            series[n + 1][k] = ((2 * n + 1) * times_s - n * earlier) / (n + 1);
        }
    }
}

static void add_row(int columns, double scale, const double *from, double *to) {
    for (int column = 0; column < columns; column++) {
        to[column] += scale * from[column];
    }
}

fk_status fk_refine_factors(fk_pool *pool, const fk_factors *factors, fk_list breaks,
                            fk_factors *refined) {
    const fk_factors old = *factors;
    FK_TRY(fk_zero_factors(pool, breaks, old.columns, refined));

    for (int part = 0; part < refined->pieces; part++) {
        int piece = fk_factors_find_piece(&old, breaks.values[part]);
        double series[TERMS][TERMS];
        restrict_legendre(fk_factors_piece(&old, piece), fk_factors_piece(refined, part), series);
        for (int n = TERMS - 1; n >= 0; n--) {
            for (int k = 0; k <= n; k++) {
                add_row(old.columns, series[n][k], fk_terms_of(&old, piece, n),
                        fk_terms_of(refined, part, k));
            }
        }
    }
    return FK_OK;
}

fk_status fk_coarsen_factors(fk_pool *pool, const fk_factors *factors, fk_list breaks,
                             fk_factors *coarse) {
    const fk_factors old = *factors;
    FK_TRY(fk_zero_factors(pool, breaks, old.columns, coarse));

    for (int part = 0; part < old.pieces; part++) {
        int piece = fk_factors_find_piece(coarse, old.breaks[part]);
        fk_interval whole = fk_factors_piece(coarse, piece);
        double share = (old.breaks[part + 1] - old.breaks[part]) / (whole.high - whole.low);
        double series[TERMS][TERMS];
        restrict_legendre(whole, fk_factors_piece(&old, part), series);
        for (int n = 0; n < TERMS; n++) {
            for (int k = 0; k <= n; k++) {
                add_row(old.columns, share * series[n][k] * (2 * n + 1) / (2 * k + 1),
                        fk_terms_of(&old, part, k), fk_terms_of(coarse, piece, n));
            }
        }
    }
    return FK_OK;
}

fk_status fk_place_breaks(fk_pool *pool, fk_interval span, fk_list *positions) {
    if (span.low == -1 && span.high == 1) {
        return FK_OK;
    }
    double *placed = FK_NEW(pool, double, positions->count);
    FK_TRY(fk_pool_status(pool));

    for (int i = 0; i < positions->count; i++) {
        placed[i] = fk_from_reference(span, positions->values[i]);
    }
    positions->values = placed;
    return FK_OK;
}

fk_status fk_add_other_breaks(fk_pool *pool, fk_list a, fk_list b, fk_list *merged) {
    double *kept = FK_NEW(pool, double, b.count);
    FK_TRY(fk_pool_status(pool));
    size_t count = 0;
    for (int i = 0; i < b.count; i++) {
        if (!fk_has_point_near(a, b.values[i], FK_SAME_POINT)) {
            kept[count++] = b.values[i];
        }
    }

    fk_list others = {.count = (int)fk_sort_unique(kept, count, FK_SAME_POINT), .values = kept};
    return fk_merge_breaks(pool, a, others, merged);
}
