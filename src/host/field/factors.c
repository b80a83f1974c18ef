#include "host/field/factors.h"

#include "host/base/dense.h"

enum { TERMS = FK_PIECE_TERMS };

/* [degree][column] */
static const double *piece_terms(const fk_factors *factors, int piece) {
    return factors->terms + (size_t)piece * TERMS * factors->columns;
}

int fk_factors_find_piece(const fk_factors *factors, double position) {
    return fk_count_below(factors->breaks + 1, factors->pieces - 1, position, true);
}

void fk_factors_at(const fk_factors *factors, const double *positions, int count, double *values) {
    size_t columns = (size_t)factors->columns;
    for (int i = 0; i < count; i++) {
        int piece = fk_factors_find_piece(factors, positions[i]);
        const double *terms = piece_terms(factors, piece);
        double legendre[TERMS];
        fk_piece_legendre(fk_to_reference(fk_factors_piece(factors, piece), positions[i]),
                          legendre);

        double *row = values + i * columns;
#pragma omp simd
        for (size_t column = 0; column < columns; column++) {
            double sum = 0;
#pragma GCC unroll 16
            for (int degree = 0; degree < TERMS; degree++) {
                sum += legendre[degree] * terms[degree * columns + column];
            }
            row[column] = sum;
        }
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

/* The norm of the Legendre polynomial that a row of terms[piece and degree][column] multiplies. */
static double basis_norm(const fk_factors *factors, int row) {
    fk_interval piece = fk_factors_piece(factors, row / TERMS);
    int degree = row % TERMS;
    return sqrt((piece.high - piece.low) / (2 * degree + 1));
}

/* Rewrites the terms in an orthonormal basis, where inner products are dot products. Then divides
 * each column by its norm, so that it keeps its own digits, however their sizes differ. The
 * norms[column] must start as zeros. */
static void normalise_terms(fk_factors *factors, double *norms) {
    int rows = factors->pieces * TERMS;
    size_t columns = (size_t)factors->columns;

    for (int row = 0; row < rows; row++) {
        double *terms = factors->terms + row * columns;
        double scale = basis_norm(factors, row);
        for (size_t column = 0; column < columns; column++) {
            terms[column] *= scale;
            norms[column] = hypot(norms[column], terms[column]);
        }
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

fk_status fk_factors_gram(fk_pool *pool, const fk_factors *a, const fk_factors *b, double **gram) {
    int capacity = (a->pieces + b->pieces) * TERMS;
    double *nodes = FK_NEW(pool, double, capacity);
    double *weights = FK_NEW(pool, double, capacity);
    FK_TRY(fk_pool_status(pool));
    int count = merged_rule(a, b, nodes, weights);

    double *a_values = fk_factors_values(pool, a, nodes, count);
    double *b_values = fk_factors_values(pool, b, nodes, count);
    FK_TRY(fk_pool_status(pool));

    double *b_weighted = fk_transposed(pool, b_values, count, b->columns);
    FK_TRY(fk_pool_status(pool));
    for (int column = 0; column < b->columns; column++) {
        for (int i = 0; i < count; i++) {
            b_weighted[(size_t)column * count + i] *= weights[i];
        }
    }

    fk_tensor product = {.extents = {count, a->columns, 1}, .values = a_values};
    FK_TRY(fk_mode_product(pool, &product, 0, b_weighted, b->columns));
    *gram = product.values;
    return FK_OK;
}
