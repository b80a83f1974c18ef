/* B-splines of one knot vector, and their derivatives with respect to the knots.
 *
 * Let C_i be the B-splines of the vector with knot j doubled. A spline s = sum c_i B_i has
 *   ds/dt_j = -sum over i = j-p .. j of (c_i - c_(i-1)) / (t_(i+p) - t_i) C_i.
 * The Galerkin residual r vanishes on each B_i, a mix of C_i and C_(i+1), so the r(C_i) are
 * known multiples of a single r(C_m). The energy's derivative r(ds/dt_j) thus becomes
 *   (a weighted sum of coefficient differences) * r(C_m).
 * Both factors shrink with the error, so the product keeps its digits where the plain sum would
 * cancel, and an inexact solve disturbs it far less. C_m is the knot's test function. */
#ifndef FK_MATH_LINE_H
#define FK_MATH_LINE_H

#include "kernels/math/layout.h"

/* Copies knot j, and with the end knots the ghosts that give each cell p + 1 functions. */
FK_INLINE void fk_copy_knot(const fk_plan *plan, const fk_line *line, int j, int p) {
    const double *given = plan->knots + line->first_knot;
    double *t = plan->work + line->knots;
    int last = line->rows[FK_KNOT_ROWS] - 1;
    t[j] = given[j];
    if (j == 0) {
        double spacing = (given[last] - given[0]) / last;
        for (int k = 1; k <= p; k++) {
            t[-k] = given[0] - k * spacing;
            t[last + k] = given[last] + k * spacing;
        }
    }
}

/* Where a patch's first or last p + 1 knots are all on or beyond the boundary, they shape the
 * basis but not the space. */
FK_INLINE bool fk_knot_is_inert(const double *t, int count, int j, int p) {
    return p > 0 && ((j <= p && t[p] <= -1) || (j >= count - 1 - p && t[count - 1 - p] >= 1));
}

/* slopes[i - j + p] weighs c_i - c_(i-1). The pivot m is the C_i with the largest residual, so
 * that no error is amplified. Right of t_j, C_m is the sum over i < m of sides[i - j + p] B_i;
 * left of it, the sum over i >= m. `jump` is the weight of the Dirac mass at t_j in the p-th
 * derivative of C_m, which the forms see at the lowest degrees. */
FK_INLINE void fk_prepare_knot(const fk_plan *plan, const fk_line *line, int j, int p) {
    const double *t = plan->work + line->knots;
    fk_taps taps = fk_taps_of(plan, line, j, p);
    for (int i = 0; i < fk_tap_count(p); i++) {
        taps.slopes[i] = 0;
    }
    int count = line->rows[FK_KNOT_ROWS];
    if (plan->knot_lines[line->first_knot + j] < 0 || fk_knot_is_inert(t, count, j, p)) {
        return;
    }
    if (p == 0) {
        *taps.jump = 0.5 * (t[fk_min(j + 1, count - 1)] - t[fk_max(j - 1, 0)]);
        *taps.pivot = j;
        taps.slopes[0] = -1 / *taps.jump;
        return;
    }
    int low = fk_max(j - p, 0);
    int high = fk_min(j, line->rows[FK_BASIS_ROWS]);
    int m = low;
    double weight = 1;
    double largest = t[low + p] - t[low];
    taps.slopes[low - j + p] = weight;
    for (int i = low + 1; i <= high; i++) {
        weight *= (t[i - 1] - t[j]) / (t[i + p] - t[j]);
        taps.slopes[i - j + p] = weight;
        double residual = weight * (t[i + p] - t[i]);
        bool larger = fabs(residual) > fabs(largest);
        m = larger ? i : m;
        largest = larger ? residual : largest;
    }
    double scale = -1 / largest;
    for (int i = 0; i <= p; i++) {
        taps.slopes[i] *= scale;
    }
    weight = t[m + p] - t[m];
    for (int i = m; i > j - p; i--) {
        weight /= t[i + p] - t[j];
        taps.sides[i - 1 - j + p] = weight;
        weight *= t[i - 1] - t[j];
    }
    weight = t[m + p] - t[m];
    for (int i = m; i < j; i++) {
        weight /= t[j] - t[i];
        taps.sides[i - j + p] = weight;
        weight *= t[j] - t[i + 1 + p];
    }
    *taps.pivot = m;
    *taps.jump = m == j ? 1 : -1;
}

/* The Cox-de Boor recursion on coefficients: basis[i][power] for B-spline cell - p + i. Centred
 * monomials are well conditioned here, as no piece's coefficients exceed ten times its size. */
FK_INLINE void fk_cox_de_boor(const double *t, const fk_cell *cell, int p,
                              double basis[FK_MAX_DEGREE + 1][FK_MAX_DEGREE + 1]) {
    double half = 0.5 * (cell->right - cell->left);
    basis[0][0] = 1;
    FK_UNROLL
    for (int level = 1; level <= p; level++) {
        FK_UNROLL
        for (int power = 0; power <= level; power++) {
            basis[level][power] = 0;
        }
        FK_UNROLL
        for (int i = level - 1; i >= 0; i--) {
            double low = t[cell->index + i + 1 - level];
            double high = t[cell->index + i + 1];
            double inverse = 1 / (high - low);
            double rising = ((cell->left - low) + half) * inverse;
            double falling = ((high - cell->right) + half) * inverse;
            double slope = half * inverse;
            FK_UNROLL
            for (int power = level; power >= 0; power--) {
                double same = power < level ? basis[i][power] : 0;
                double raised = power > 0 ? slope * basis[i][power - 1] : 0;
                basis[i + 1][power] += rising * same + raised;
                basis[i][power] = falling * same - raised;
            }
        }
    }
}

/* Fills a cell's pieces. Those of ghost functions and padding are zero. */
FK_INLINE void fk_prepare_cell(const fk_plan *plan, const fk_line *line, int c, int p) {
    fk_cell cell = fk_cell_of(plan, line, c, p);
    if (!(cell.left < cell.right)) {
        return;
    }
    double basis[FK_MAX_DEGREE + 1][FK_MAX_DEGREE + 1];
    fk_cox_de_boor(plan->work + line->knots, &cell, p, basis);
    FK_UNROLL
    for (int i = 0; i <= p; i++) {
        bool real = c - p + i >= 0 && c - p + i < line->rows[FK_BASIS_ROWS];
        FK_UNROLL
        for (int power = 0; power <= p; power++) {
            *fk_piece_of(&cell, p, power, i) = real ? basis[i][power] : 0;
        }
    }
    FK_UNROLL
    for (int slot = 0; slot < 2 * p; slot++) {
        int j = c - p + 1 + slot;
        if (j < 0 || j >= line->rows[FK_KNOT_ROWS]) {
            continue;
        }
        fk_taps taps = fk_taps_of(plan, line, j, p);
        int split = (int)*taps.pivot - (c - p);
        double sum[FK_MAX_DEGREE + 1] = {0};
        FK_UNROLL
        for (int i = fk_max(0, slot + 1 - p); i <= fk_min(p, slot); i++) {
            double side = (i < split) == (slot < p) ? taps.sides[i + p - 1 - slot] : 0;
            FK_UNROLL
            for (int power = 0; power <= p; power++) {
                sum[power] += side * basis[i][power];
            }
        }
        FK_UNROLL
        for (int power = 0; power <= p; power++) {
            *fk_piece_of(&cell, p, power, fk_round_up(p + 1, FK_LANES) + slot) = sum[power];
        }
    }
}

/* Derivative `order` of the cell's B-splines from number i on, at s in [-1, 1], with respect to s.
 */
FK_INLINE fk_lanes fk_basis_at(const fk_cell *cell, int p, int i, int order, double s) {
    fk_lanes value = fk_get(fk_piece_of(cell, p, p, i)) * (order ? (double)p : 1.0);
    FK_UNROLL
    for (int power = p - 1; power >= order; power--) {
        value = value * s + fk_get(fk_piece_of(cell, p, power, i)) * (order ? (double)power : 1.0);
    }
    return value;
}

/* The integrals of a measure against a cell's functions from a slot on; see fk_spread. */
FK_INLINE fk_lanes fk_integrate_slot(const fk_cell *cell, int p, int order, const double *weights,
                                     int slot) {
    fk_lanes sum = fk_splat(0);
    FK_UNROLL
    for (int power = order; power <= p; power++) {
        sum += fk_get(fk_piece_of(cell, p, power, slot)) * weights[power];
    }
    return sum;
}

/* Adds the integrals of a measure against a cell's test functions to one column of a matrix.
 * weights[power] is the integral against that power of the cell's variable, or against its
 * derivative. Vectors overhang the column, where they add zeros; single threads must not. */
FK_INLINE void fk_spread(const fk_line *line, const fk_cell *cell, int p, int order,
                         const double *weights, double *basis_rows, double *knot_rows) {
    int width = fk_piece_width(p, FK_LANES);
    int basis_width = fk_round_up(p + 1, FK_LANES);
    FK_UNROLL_ON_HOST /* a device would keep the address of every piece in a register */
        for (int slot = 0; slot < width; slot += FK_LANES) {
        bool basis = slot < basis_width;
        int row = cell->index - p + (basis ? slot : slot - basis_width + 1);
        if (FK_LANES == 1 && (row < 0 || row >= line->rows[basis ? FK_BASIS_ROWS : FK_KNOT_ROWS])) {
            continue;
        }
        fk_lanes sum = fk_integrate_slot(cell, p, order, weights, slot);
        double *target = (basis ? basis_rows : knot_rows) + row;
        fk_put(target, fk_get(target) + sum);
    }
}

#endif
