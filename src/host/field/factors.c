#include "host/field/factors.h"

#include "host/base/dense.h"
#include "host/base/wide.h"

#include <float.h>
#include <string.h>

enum { TERMS = FK_PIECE_TERMS, POINTS = FK_SERIES_POINTS };

/* [degree][column] */
static const double *piece_terms(const fk_factors *factors, int piece) {
    return factors->terms + (size_t)piece * TERMS * factors->columns;
}

int fk_factors_find_piece(const fk_factors *factors, double position) {
    return fk_count_below(factors->breaks + 1, factors->pieces - 1, position, true);
}

/* As fk_piece_legendre, for several points. */
static void fill_legendre(fk_interval piece, const double *x, int count,
                          double legendre[TERMS][POINTS]) {
    double *s = legendre[1];
    for (int i = 0; i < POINTS; i++) {
        legendre[0][i] = 1;
        s[i] = 0;
    }
    for (int i = 0; i < count; i++) {
        s[i] = fk_to_reference(piece, x[i]);
    }

#pragma GCC unroll 16
    for (int k = 1; k + 1 < TERMS; k++) {
#pragma GCC unroll 4
        for (int i = 0; i < POINTS; i++) {
            double by_last = s[i] * legendre[k][i];
            legendre[k + 1][i] = by_last + k / (k + 1.0) * (by_last - legendre[k - 1][i]);
        }
    }
}

static double sum_series(const double *terms, size_t columns, double legendre[TERMS][POINTS],
                         int point) {
    double sum = 0;
#pragma GCC unroll 16
    for (int degree = 0; degree < TERMS; degree++) {
        sum += legendre[degree][point] * terms[degree * columns];
    }
    return sum;
}

/* The vectors run along the columns or the points, whichever are more. The bits are the same. */
FK_WIDE static void evaluate_series(const double *terms, size_t columns, fk_interval piece,
                                    const double *x, int count, double *restrict values) {
    double legendre[TERMS][POINTS];
    fill_legendre(piece, x, count, legendre);

    if (columns >= (size_t)count) {
        for (int i = 0; i < count; i++) {
#pragma omp simd
            for (size_t column = 0; column < columns; column++) {
                values[i * columns + column] = sum_series(terms + column, columns, legendre, i);
            }
        }
        return;
    }

    for (size_t column = 0; column < columns; column++) {
        double sums[POINTS];
#pragma omp simd
        for (int i = 0; i < POINTS; i++) {
            sums[i] = sum_series(terms + column, columns, legendre, i);
        }
        for (int i = 0; i < count; i++) {
            values[i * columns + column] = sums[i];
        }
    }
}

void fk_series_at(const double *terms, int columns, fk_interval piece, const double *x, int count,
                  double *values) {
    FK_ASSUME(count <= POINTS);
    evaluate_series(terms, (size_t)columns, piece, x, count, values);
}

void fk_factors_at(const fk_factors *factors, const double *positions, int count, double *values) {
    for (int first = 0, end = 0; first < count; first = end) {
        int piece = fk_factors_find_piece(factors, positions[first]);
        fk_interval ends = fk_factors_piece(factors, piece);
        int limit = fk_min(first + POINTS, count);
        end = first + 1;
        while (end < limit && positions[end] >= ends.low && positions[end] < ends.high) {
            end++;
        }

        fk_series_at(piece_terms(factors, piece), factors->columns, ends, positions + first,
                     end - first, values + (size_t)first * factors->columns);
    }
}

double *fk_factors_values(fk_pool *pool, const fk_factors *factors, const double *positions,
                          int count) {
    double *values = FK_NEW(pool, double, ((size_t)count * factors->columns));
    if (values) {
        fk_factors_at(factors, positions, count, values);
    }
    return values;
}

double fk_factors_jump(const fk_factors *factors, int column, int breakpoint) {
    const double *left = piece_terms(factors, breakpoint - 1);
    const double *right = piece_terms(factors, breakpoint);

    /* A Legendre polynomial is 1 at its right end, and (-1)^degree at its left. */
    double jump = 0;
    for (int degree = 0; degree < TERMS; degree++) {
        int term = degree * factors->columns + column;
        double sign = degree % 2 == 0 ? 1 : -1;
        jump += sign * right[term] - left[term];
    }
    return jump;
}

double fk_factors_peak(const fk_factors *factors) {
    double peak = 0;
    for (int piece = 0; piece < factors->pieces; piece++) {
        const double *terms = piece_terms(factors, piece);
        double squares = 0;
        for (int column = 0; column < factors->columns; column++) {
            double sum = 0;
            for (int degree = 0; degree < TERMS; degree++) {
                sum += fabs(terms[degree * factors->columns + column]);
            }
            squares += sum * sum;
        }
        peak = fk_greater(peak, sqrt(squares));
    }
    return peak;
}

fk_status fk_factors_move(fk_pool *pool, fk_factors *factors) {
    size_t term_count = (size_t)factors->pieces * TERMS * factors->columns;
    factors->breaks = FK_COPY(pool, double, factors->breaks, factors->pieces + 1);
    factors->terms = FK_COPY(pool, double, factors->terms, term_count);
    return fk_pool_status(pool);
}

/* Of the Legendre polynomial that a row of terms[piece and degree][column] multiplies. */
static double squared_basis_norm(const fk_factors *factors, int row) {
    fk_interval piece = fk_factors_piece(factors, row / TERMS);
    int degree = row % TERMS;
    return (piece.high - piece.low) / (2 * degree + 1);
}

static double basis_norm(const fk_factors *factors, int row) {
    return sqrt(squared_basis_norm(factors, row));
}

/* Scaled by the largest entry, since squares may underflow. */
static double column_norm(const double *entries, int rows, size_t columns) {
    double largest = DBL_MIN;
    for (int row = 0; row < rows; row++) {
        largest = fk_greater(largest, fabs(entries[row * columns]));
    }

    double inverse = 1 / largest;
    double squares = 0;
    for (int row = 0; row < rows; row++) {
        double share = inverse * entries[row * columns];
        squares += share * share;
    }
    return largest * sqrt(squares);
}

/* Rewrites the terms in an orthonormal basis, where inner products are dot products. Then divides
 * each column by its norm, so that it keeps its own digits, however their sizes differ. */
static void normalise_terms(fk_factors *factors, double *norms) {
    int rows = factors->pieces * TERMS;
    size_t columns = (size_t)factors->columns;

    for (int row = 0; row < rows; row++) {
        double *terms = factors->terms + row * columns;
        double scale = basis_norm(factors, row);
        for (size_t column = 0; column < columns; column++) {
            terms[column] *= scale;
        }
    }
    for (size_t column = 0; column < columns; column++) {
        norms[column] = column_norm(factors->terms + column, rows, columns);
    }

    for (int row = 0; row < rows; row++) {
        double *terms = factors->terms + row * columns;
        for (size_t column = 0; column < columns; column++) {
            terms[column] = norms[column] > 0 ? terms[column] / norms[column] : 0;
        }
    }
}

/* One normalised factor needs no decomposition, which would cost its small values their digits. */
static fk_status keep_lone_factor(fk_pool *pool, fk_factors *factors) {
    int rows = factors->pieces * TERMS;
    for (int row = 0; row < rows; row++) {
        factors->terms[row] /= basis_norm(factors, row);
    }
    factors->terms = FK_COPY(pool, double, factors->terms, rows);
    return fk_pool_status(pool);
}

fk_status fk_orthonormalise(fk_pool *pool, fk_factors *factors, double **change) {
    int rows = factors->pieces * TERMS;
    size_t columns = (size_t)factors->columns;
    double *norms = FK_NEW(pool, double, columns);
    FK_TRY(fk_pool_status(pool));

    normalise_terms(factors, norms);
    if (columns == 1 && norms[0] > 0) {
        *change = norms;
        return keep_lone_factor(pool, factors);
    }

    fk_svd svd;
    FK_TRY(fk_decompose(pool, factors->terms, rows, factors->columns, &svd));

    /* Of U S V', the new factors are U, and the change is S V' with the norms put back. */
    for (int row = 0; row < rows; row++) {
        double scale = basis_norm(factors, row);
        for (int k = 0; k < svd.rank; k++) {
            svd.left[(size_t)row * svd.rank + k] /= scale;
        }
    }
    for (int k = 0; k < svd.rank; k++) {
        for (size_t column = 0; column < columns; column++) {
            svd.right[k * columns + column] *= svd.values[k] * norms[column];
        }
    }

    factors->terms = svd.left;
    factors->columns = svd.rank;
    *change = svd.right;
    return FK_OK;
}

static bool vanishes_on(const fk_factors *factors, int piece) {
    const double *terms = piece_terms(factors, piece);
    for (int i = 0; i < TERMS * factors->columns; i++) {
        if (terms[i] != 0) {
            return false;
        }
    }
    return true;
}

/* Gauss rules on the merged pieces, which are exact for products. Returns the number of nodes. */
static int merged_rule(const fk_factors *a, const fk_factors *b, double *nodes, double *weights) {
    const fk_rule *rule = &fk_gauss_rules()[TERMS];
    int count = 0;
    int a_piece = 0;
    int b_piece = 0;
    while (a_piece < a->pieces && b_piece < b->pieces) {
        fk_interval of_a = fk_factors_piece(a, a_piece);
        fk_interval of_b = fk_factors_piece(b, b_piece);
        fk_interval shared = {.low = fk_greater(of_a.low, of_b.low),
                              .high = fk_lesser(of_a.high, of_b.high)};

        bool counts = count == 0 || !(vanishes_on(a, a_piece) || vanishes_on(b, b_piece));
        for (int i = 0; counts && i < TERMS; i++) {
            nodes[count] = fk_from_reference(shared, rule->nodes[i]);
            weights[count] = 0.5 * (shared.high - shared.low) * rule->weights[i];
            count++;
        }

        if (of_a.high == shared.high) {
            a_piece++;
        }
        if (of_b.high == shared.high) {
            b_piece++;
        }
    }
    return count;
}

static bool share_breaks(const fk_factors *a, const fk_factors *b) {
    return a->pieces == b->pieces &&
           memcmp(a->breaks, b->breaks, (size_t)a->pieces * sizeof(double)) == 0;
}

/* Sums the products of a[count][a's columns] and b[count][b's columns] with weights[count]. */
static fk_status weigh_products(fk_pool *pool, fk_tensor a, const double *b, int b_columns,
                                const double *weights, double **gram) {
    int count = a.extents[0];
    double *b_weighted = fk_transposed(pool, b, count, b_columns);
    FK_TRY(fk_pool_status(pool));
    for (int column = 0; column < b_columns; column++) {
        for (int i = 0; i < count; i++) {
            b_weighted[(size_t)column * count + i] *= weights[i];
        }
    }

    FK_TRY(fk_mode_product(pool, &a, 0, b_weighted, b_columns));
    *gram = a.values;
    return FK_OK;
}

/* On the same pieces the terms are orthogonal, and need no quadrature. */
static fk_status gram_of_terms(fk_pool *pool, const fk_factors *a, const fk_factors *b,
                               double **gram) {
    int rows = a->pieces * TERMS;
    double *weights = FK_NEW(pool, double, rows);
    FK_TRY(fk_pool_status(pool));
    for (int row = 0; row < rows; row++) {
        weights[row] = squared_basis_norm(a, row);
    }

    fk_tensor terms = {.extents = {rows, a->columns, 1}, .values = a->terms};
    return weigh_products(pool, terms, b->terms, b->columns, weights, gram);
}

fk_status fk_factors_gram(fk_pool *pool, const fk_factors *a, const fk_factors *b, double **gram) {
    if (share_breaks(a, b)) {
        return gram_of_terms(pool, a, b, gram);
    }

    int capacity = (a->pieces + b->pieces) * TERMS;
    double *nodes = FK_NEW(pool, double, capacity);
    double *weights = FK_NEW(pool, double, capacity);
    FK_TRY(fk_pool_status(pool));
    int count = merged_rule(a, b, nodes, weights);

    double *a_values = fk_factors_values(pool, a, nodes, count);
    double *b_values = fk_factors_values(pool, b, nodes, count);
    FK_TRY(fk_pool_status(pool));

    fk_tensor values = {.extents = {count, a->columns, 1}, .values = a_values};
    return weigh_products(pool, values, b_values, b->columns, weights, gram);
}
