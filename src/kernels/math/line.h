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

/* Copies knot j, and with the first the ghosts. Those of steps lie on the end knots. */
FK_INLINE void fk_copy_knot(const fk_plan *plan, const fk_line *line, int j, int p) {
    const double *given = plan->knots + line->first_knot;
    double *t = plan->work + line->knots;
    int last = line->rows[FK_KNOT_ROWS] - 1;
    t[j] = given[j];
    if (j == 0) {
        double spacing = p > 0 ? (given[last] - given[0]) / last : 0;
        for (int k = 1; k <= fk_ghost_count(p); k++) {
            t[-k] = given[0] - k * spacing;
            t[last + k] = given[last] + k * spacing;
        }
    }
}

/* Positive for the knots from j on that have a derivative. Where a patch's first or last p + 1
 * knots are all on or beyond the boundary, they shape the basis but not the space. */
FK_INLINE fk_lanes fk_find_live_knots(const fk_plan *plan, const fk_line *line, int j, int p) {
    const double *t = plan->work + line->knots;
    int count = line->rows[FK_KNOT_ROWS];
    int begin = p > 0 && t[p] <= -1 ? p + 1 : 0;
    int end = p > 0 && t[count - 1 - p] >= 1 ? count - 1 - p : count;

    double live[FK_LANES] = {0};
    for (int k = fk_max(j, begin); k < fk_min(j + FK_LANES, end); k++) {
        live[k - j] = plan->knot_lines[line->first_knot + k] >= 0 ? 1 : 0;
    }
    return fk_get(live);
}

FK_INLINE fk_lanes fk_if_live(fk_lanes live, fk_lanes value) {
    return fk_if_greater(live, fk_splat(0), value, fk_splat(0));
}

/* The C_i with the largest residual, so that no error is amplified. */
typedef struct {
    fk_lanes place; /* m - j + p */
    fk_lanes width; /* t_(m+p) - t_m */
} fk_pivot;

/* Slope k weighs c_i - c_(i-1), for i = j - p + k. `t` points to knot j. */
FK_INLINE fk_pivot fk_find_slope_taps(const fk_line *line, const double *t, fk_taps taps,
                                      fk_lanes live, int j, int p) {
    fk_lanes own = fk_get(t);
    fk_lanes weight = fk_splat(1);
    fk_lanes largest = fk_splat(0); /* residual, and its size */
    fk_lanes most = fk_splat(0);
    fk_pivot pivot = {.place = fk_splat(0), .width = fk_splat(0)};
    FK_UNROLL
    for (int k = 0; k <= p; k++) {
        if (k > 0) {
            weight *= (fk_get(t + k - p - 1) - own) / (fk_get(t + k) - own);
        }
        fk_lanes slope =
            fk_if_within(fk_lane_numbers() + (j - p + k), line->rows[FK_BASIS_ROWS] + 1, weight);
        fk_put(taps.slopes + k * taps.step, slope);

        /* The weights alternate in sign. */
        fk_lanes width = fk_get(t + k) - fk_get(t + k - p);
        fk_lanes residual = slope * width;
        fk_lanes size = k % 2 ? -residual : residual;
        pivot.place = fk_if_greater(size, most, fk_splat(k), pivot.place);
        pivot.width = fk_if_greater(size, most, width, pivot.width);
        largest = fk_if_greater(size, most, residual, largest);
        most = fk_most(size, most);
    }

    fk_lanes scale = -1 / largest;
    FK_UNROLL
    for (int k = 0; k <= p; k++) {
        double *slope = taps.slopes + k * taps.step;
        fk_put(slope, fk_if_live(live, fk_get(slope) * scale));
    }
    return pivot;
}

/* Right of t_j, C_m is the sum over i < m of side (i - j + p) times B_i; left of it, the sum over
 * i >= m. Both recursions start at the pivot. */
FK_INLINE void fk_find_side_taps(const double *t, fk_taps taps, fk_lanes live, fk_pivot pivot,
                                 int p) {
    fk_lanes own = fk_get(t);
    fk_lanes weight = pivot.width;
    FK_UNROLL
    for (int k = p - 1; k >= 0; k--) {
        fk_lanes side = weight / (fk_get(t + k + 1) - own);
        fk_put(taps.sides + k * taps.step, side);
        weight = fk_if_greater(pivot.place, fk_splat(k), side * (fk_get(t + k - p) - own), weight);
    }

    weight = pivot.width;
    FK_UNROLL
    for (int k = 0; k < p; k++) {
        double *target = taps.sides + k * taps.step;
        fk_lanes side = weight / (own - fk_get(t + k - p));
        fk_put(target,
               fk_if_live(live, fk_if_greater(pivot.place, fk_splat(k), fk_get(target), side)));
        weight = fk_if_greater(pivot.place, fk_splat(k), weight, side * (own - fk_get(t + k + 1)));
    }
}

/* The taps of FK_LANES knots from j on; all are zero for a knot that stays put. `jump` is the
 * weight of the Dirac mass at t_j in the p-th derivative of C_m, which the forms see at the lowest
 * degrees. */
FK_INLINE void fk_prepare_taps(const fk_plan *plan, const fk_line *line, int j, int p) {
    const double *t = plan->work + line->knots + j;
    fk_taps taps = fk_taps_of(plan, line, j, p);
    fk_lanes live = fk_find_live_knots(plan, line, j, p);
    fk_lanes place = fk_splat(0);
    fk_lanes jump;
    if (p == 0) {
        jump = 0.5 * (fk_get(t + 1) - fk_get(t - 1));
        fk_put(taps.slopes, fk_if_live(live, -1 / jump));
    } else {
        fk_pivot pivot = fk_find_slope_taps(line, t, taps, live, j, p);
        fk_find_side_taps(t, taps, live, pivot, p);
        place = pivot.place;
        jump = fk_if_greater(fk_splat(p), place, fk_splat(-1), fk_splat(1));
    }
    fk_put(taps.jump, fk_if_live(live, jump));
    fk_put(taps.pivot, fk_if_live(live, place + fk_lane_numbers() + (j - p)));
}

/* [i][power] for B-spline cell - p + i, on FK_LANES cells. */
typedef fk_lanes fk_cell_basis[FK_MAX_DEGREE + 1][FK_MAX_DEGREE + 1];

/* The Cox-de Boor recursion on coefficients; `t` points to the first cell's left knot. Centred
 * monomials are well conditioned here, as no piece's coefficients exceed ten times its size. */
FK_INLINE void fk_cox_de_boor(const double *t, int p, fk_cell_basis basis) {
    fk_lanes left = fk_most(fk_get(t), fk_splat(-1));
    fk_lanes right = fk_least(fk_get(t + 1), fk_splat(1));
    fk_lanes half = 0.5 * (right - left);
    basis[0][0] = fk_splat(1);
    FK_UNROLL
    for (int level = 1; level <= p; level++) {
        FK_UNROLL
        for (int i = level - 1; i >= 0; i--) {
            fk_lanes low = fk_get(t + i + 1 - level);
            fk_lanes high = fk_get(t + i + 1);
            fk_lanes inverse = 1 / (high - low);
            fk_lanes rising = ((left - low) + half) * inverse;
            fk_lanes falling = ((high - right) + half) * inverse;
            fk_lanes slope = half * inverse;
            FK_UNROLL
            for (int power = level; power >= 0; power--) {
                /* Unlike 0, -0 leaves a sum as it is, so the compiler may drop it. */
                fk_lanes up = i + 1 < level ? basis[i + 1][power] : fk_splat(-0.0);
                fk_lanes down = fk_splat(-0.0);
                if (power > 0) {
                    up += slope * basis[i][power - 1];
                    down -= slope * basis[i][power - 1];
                }
                if (power < level) {
                    up += rising * basis[i][power];
                    down += falling * basis[i][power];
                }
                basis[i + 1][power] = up;
                basis[i][power] = down;
            }
        }
    }
}

/* Fills pieces[power][fk_piece_width][step] for FK_LANES cells from c on, but for the padding.
 * Those of ghost functions are zero, and those of an empty cell mean nothing. */
FK_INLINE void fk_find_pieces(const fk_plan *plan, const fk_line *line, int c, int p,
                              double *pieces, int step) {
    int pitch = fk_piece_width(p, FK_LANES) * step;
    fk_lanes first = fk_lane_numbers() + (c - p); /* of each cell's B-splines */
    fk_cell_basis basis;
    fk_cox_de_boor(plan->work + line->knots + c, p, basis);
    FK_UNROLL
    for (int i = 0; i <= p; i++) {
        fk_lanes real = fk_if_within(first + i, line->rows[FK_BASIS_ROWS], fk_splat(1));
        FK_UNROLL
        for (int power = 0; power <= p; power++) {
            fk_put(pieces + power * pitch + i * step, real * basis[i][power]);
        }
    }

    FK_UNROLL
    for (int slot = 0; slot < 2 * p; slot++) {
        fk_taps taps = fk_taps_of(plan, line, c - p + 1 + slot, p);
        fk_lanes split = fk_get(taps.pivot) - first;
        fk_lanes sum[FK_MAX_DEGREE + 1];
        int lowest = fk_max(0, slot + 1 - p);
        FK_UNROLL
        for (int i = lowest; i <= fk_min(p, slot); i++) {
            fk_lanes side = fk_get(taps.sides + (i + p - 1 - slot) * taps.step);
            side = slot < p ? fk_if_greater(split, fk_splat(i), side, fk_splat(0))
                            : fk_if_greater(split, fk_splat(i), fk_splat(0), side);
            FK_UNROLL
            for (int power = 0; power <= p; power++) {
                sum[power] = (i > lowest ? sum[power] : fk_splat(-0.0)) + side * basis[i][power];
            }
        }
        FK_UNROLL
        for (int power = 0; power <= p; power++) {
            fk_put(pieces + power * pitch + (fk_round_up(p + 1, FK_LANES) + slot) * step,
                   sum[power]);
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

/* `sum` plus the integrals of a measure against a cell's functions from a slot on; see fk_spread.
 */
FK_INLINE fk_lanes fk_integrate_slot(const fk_cell *cell, int p, int order, const double *weights,
                                     int slot, fk_lanes sum) {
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

    /* Unrolled, a device would keep the address of every piece in a register. */
    FK_UNROLL_ON_HOST
    for (int slot = 0; slot < width; slot += FK_LANES) {
        bool basis = slot < basis_width;
        int row = cell->index - p + (basis ? slot : slot - basis_width + 1);
        if (FK_LANES == 1 && (row < 0 || row >= line->rows[basis ? FK_BASIS_ROWS : FK_KNOT_ROWS])) {
            continue;
        }
        double *target = (basis ? basis_rows : knot_rows) + row;
        fk_put(target, fk_integrate_slot(cell, p, order, weights, slot, fk_get(target)));
    }
}

#endif
