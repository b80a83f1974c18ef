/* The 1D blocks of a patch pair, by Gauss quadrature on the pair's merged knots. */
#ifndef FK_MATH_BLOCKS_H
#define FK_MATH_BLOCKS_H

#include "kernels/math/line.h"
#include "kernels/math/measure.h"

enum { FK_BASIS_VECTORS = (FK_MAX_DEGREE + FK_LANES) / FK_LANES };

/* The columns of a link that one thread fills: on the CPU all, and on a device one. */
typedef struct {
    const fk_link *link;
    const fk_line *test;
    const fk_line *trial;
    int begin;
    int end;
} fk_strip;

/* An interval within one cell of each line. */
typedef struct {
    fk_cell test;
    fk_cell trial;
    double left;
    double right;
    int first; /* of the trial cell's B-splines that the strip needs */
} fk_overlap;

FK_INLINE int fk_element_width(int q) { return FK_ON_DEVICE ? 1 : q + 1; }

/* [power of the test cell's variable][trial B-spline] */
typedef fk_lanes fk_element[FK_MAX_DEGREE + 1][FK_BASIS_VECTORS];

/* The derivatives that an integral takes. `test` is a constant wherever this is inlined, so that
 * an element stays in registers. */
typedef struct {
    int test;
    int trial;
} fk_orders;

FK_INLINE void fk_add_point(fk_element element, const fk_overlap *overlap, int p, int q,
                            fk_orders orders, double offset, double weight) {
    double s = ((overlap->left - overlap->test.left) + offset) * overlap->test.inverse_half - 1;
    double r = ((overlap->left - overlap->trial.left) + offset) * overlap->trial.inverse_half - 1;
    FK_UNROLL
    for (int k = 0; k < fk_element_width(q); k += FK_LANES) {
        fk_lanes value = orders.trial ? fk_basis_at(&overlap->trial, q, overlap->first + k, 1, r)
                                      : fk_basis_at(&overlap->trial, q, overlap->first + k, 0, r);
        value *= weight;
        FK_UNROLL
        for (int power = orders.test; power <= p; power++) {
            element[power][k / FK_LANES] += value;
            value *= s;
        }
    }
}

FK_INLINE void fk_add_weighted_points(const fk_plan *plan, const fk_operator *op,
                                      fk_element element, const fk_overlap *overlap, int p, int q,
                                      fk_orders orders, double scale) {
    fk_walk walk = fk_walk_over(plan, op->table, overlap->left, overlap->right);
    bool masses = walk.table->point_masses;
    int points = (walk.table->degree + p + q - orders.test - orders.trial) / 2 + 1;
    const fk_rule *rule = &plan->form->gauss[points];
    fk_chunk chunk = {NULL, NULL, points, 0, 0, 0, 0};
    while (masses ? fk_next_masses(&walk, &chunk) : fk_next_piece(&walk, &chunk)) {
        FK_KEEP_ROLLED
        for (int first = 0; first < chunk.count; first += FK_LANES) {
            fk_lanes lanes;
            double offsets[FK_LANES];
            double weights[FK_LANES];
            fk_put(weights, masses ? fk_mass_weights(&walk, &chunk, op->column, first, &lanes)
                                   : fk_piece_weights(&chunk, rule, op->column, first, &lanes));
            fk_put(offsets, lanes);
            for (int i = 0; i < fk_min(FK_LANES, chunk.count - first); i++) {
                fk_add_point(element, overlap, p, q, orders, offsets[i], scale * weights[i]);
            }
        }
    }
}

/* From derivatives by the cells' own variables to derivatives by x. */
FK_INLINE void fk_apply_chain_rule(fk_element element, const fk_overlap *overlap, int p, int q,
                                   fk_orders orders) {
    double chain = (orders.test ? overlap->test.inverse_half : 1) *
                   (orders.trial ? overlap->trial.inverse_half : 1);
    FK_UNROLL
    for (int power = orders.test; power <= p; power++) {
        FK_UNROLL
        for (int k = 0; k < fk_element_width(q); k += FK_LANES) {
            element[power][k / FK_LANES] *= (orders.test ? power : 1) * chain;
        }
    }
}

/* One integral that goes into the block of an axis's operator number `block`. */
typedef struct {
    fk_operator op;
    int block;
    double scale;
} fk_integral;

/* The operators of an axis, and after them its guard. */
FK_INLINE int fk_integral_count(const fk_plan *plan, int axis) {
    return plan->form->operator_count[axis] + (plan->form->guarded ? 1 : 0);
}

FK_INLINE fk_integral fk_integral_of(const fk_plan *plan, int axis, int index) {
    if (index < plan->form->operator_count[axis]) {
        fk_integral own = {.op = plan->form->operators[axis][index], .block = index, .scale = 1};
        return own;
    }

    int order = plan->guard_orders[axis];
    fk_operator op = {.table = plan->form->guards[axis].weights[order],
                      .column = 0,
                      .test_order = order,
                      .trial_order = order};
    fk_integral guard = {.op = op, .block = 0, .scale = plan->strategy.guard};
    return guard;
}

FK_INLINE void fk_add_element(const fk_plan *plan, const fk_strip *strip, const fk_overlap *overlap,
                              const fk_integral *integral, int p, int q, fk_orders orders) {
    fk_element element;
    FK_UNROLL
    for (int power = 0; power <= p; power++) {
        FK_UNROLL
        for (int k = 0; k < fk_element_width(q); k += FK_LANES) {
            element[power][k / FK_LANES] = fk_splat(0);
        }
    }
    if (integral->op.table != FK_NONE) {
        fk_add_weighted_points(plan, &integral->op, element, overlap, p, q, orders,
                               integral->scale);
    } else {
        int points = (p + q - orders.test - orders.trial) / 2 + 1;
        const fk_rule *rule = &plan->form->gauss[points];
        double half = 0.5 * (overlap->right - overlap->left);
        for (int i = 0; i < points; i++) {
            fk_add_point(element, overlap, p, q, orders, half + half * rule->nodes[i],
                         integral->scale * half * rule->weights[i]);
        }
    }
    if (orders.test || orders.trial) {
        fk_apply_chain_rule(element, overlap, p, q, orders);
    }
    double *basis_rows = fk_link_block(plan, strip->link, integral->block, FK_BASIS_ROWS);
    double *knot_rows = fk_link_block(plan, strip->link, integral->block, FK_KNOT_ROWS);
    FK_UNROLL_ON_DEVICE
    for (int k = 0; k < fk_element_width(q); k++) {
        int column = overlap->trial.index - q + overlap->first + k;
        if (column < strip->begin || column >= strip->end) {
            continue;
        }
        double weights[FK_MAX_DEGREE + 1];
        FK_UNROLL
        for (int power = 0; power <= p; power++) {
            weights[power] = ((const double *)element[power])[k];
        }
        fk_spread(strip->test, &overlap->test, p, orders.test, weights,
                  basis_rows + (size_t)column * strip->link->stride[FK_BASIS_ROWS],
                  knot_rows + (size_t)column * strip->link->stride[FK_KNOT_ROWS]);
    }
}

FK_INLINE void fk_add_overlap(const fk_plan *plan, const fk_strip *strip, const fk_overlap *overlap,
                              int p, int q) {
    int axis = strip->test->axis;
    for (int index = 0; index < fk_integral_count(plan, axis); index++) {
        fk_integral integral = fk_integral_of(plan, axis, index);
        if (integral.op.test_order > p || integral.op.trial_order > q) {
            continue;
        }

        if (integral.op.test_order == 0) {
            fk_orders orders = {.test = 0, .trial = integral.op.trial_order};
            fk_add_element(plan, strip, overlap, &integral, p, q, orders);
        } else {
            fk_orders orders = {.test = 1, .trial = integral.op.trial_order};
            fk_add_element(plan, strip, overlap, &integral, p, q, orders);
        }
    }
}

/* The Leibniz term of an operator whose test order is the test degree: the integrand jumps at knot
 * j, and the trial functions count with the mean of their two sides. */
FK_FUNCTION void fk_add_knot_jump(const fk_plan *plan, const fk_strip *strip, int j,
                                  const fk_integral *integral) {
    const fk_operator *op = &integral->op;
    double x = plan->work[strip->test->knots + j];
    double weight = 0.5 * integral->scale * *fk_taps_of(plan, strip->test, j, op->test_order).jump;
    if (weight == 0 || fabs(x) > 1) {
        return;
    }
    weight *= op->table == FK_NONE
                  ? 1
                  : fk_density_at(plan, &plan->form->tables[op->table], op->column, x);
    int q = strip->trial->degree;
    int knots = strip->trial->rows[FK_KNOT_ROWS];
    double *row = fk_link_block(plan, strip->link, integral->block, FK_KNOT_ROWS) + j;
    for (int side = 0; side < 2; side++) {
        bool right = x <= -1 || (side == 1 && x < 1);
        int c = strip->test == strip->trial
                    ? j - 1 + side
                    : fk_count_below(plan->work + strip->trial->knots, knots, x, right) - 1;
        if (c < 0 || c + 1 >= knots) {
            continue;
        }
        fk_cell cell = fk_cell_of(plan, strip->trial, c, q);
        int end = cell.left < cell.right ? fk_min(c + 1, strip->end) : 0;
        for (int column = fk_max(c - q, strip->begin); column < end; column++) {
            double values[FK_LANES];
            fk_put(values, fk_basis_at(&cell, q, column - c + q, op->trial_order,
                                       (x - cell.left) * cell.inverse_half - 1));
            row[(size_t)column * strip->link->stride[FK_KNOT_ROWS]] +=
                weight * values[0] * (op->trial_order ? cell.inverse_half : 1);
        }
    }
}

/* For the knots that touch the strip's functions. */
FK_INLINE void fk_add_knot_jumps(const fk_plan *plan, const fk_strip *strip, int p, int q) {
    const double *s = plan->work + strip->test->knots;
    const double *t = plan->work + strip->trial->knots;
    int first = fk_count_below(s, strip->test->rows[FK_KNOT_ROWS], t[strip->begin], false);
    int end = fk_count_below(s, strip->test->rows[FK_KNOT_ROWS], t[strip->end + q], true);

    int axis = strip->test->axis;
    for (int index = 0; index < fk_integral_count(plan, axis); index++) {
        fk_integral integral = fk_integral_of(plan, axis, index);
        if (integral.op.test_order == p) {
            for (int j = first; j < end; j++) {
                fk_add_knot_jump(plan, strip, j, &integral);
            }
        }
    }
}

FK_INLINE void fk_assemble_strip(const fk_plan *plan, const fk_strip *strip, int p, int q) {
    const double *s = plan->work + strip->test->knots;
    const double *t = plan->work + strip->trial->knots;
    int test_knots = strip->test->rows[FK_KNOT_ROWS];
    double end = fk_lesser(fk_lesser(s[test_knots - 1], t[strip->end + q]), 1.0);
    fk_overlap overlap;
    overlap.right = fk_greater(fk_greater(s[0], t[strip->begin]), -1.0);
    int c = fk_count_below(s, test_knots, overlap.right, true) - 1;
    int e = strip->begin;
    while (overlap.right < end) {
        overlap.left = overlap.right;
        while (s[c + 1] <= overlap.left) {
            c++;
        }
        while (t[e + 1] <= overlap.left) {
            e++;
        }
        overlap.test = fk_cell_of(plan, strip->test, c, p);
        overlap.trial = fk_cell_of(plan, strip->trial, e, q);
        overlap.first = FK_ON_DEVICE ? strip->begin - (e - q) : 0;
        overlap.right = fk_lesser(overlap.test.right, overlap.trial.right);
        fk_add_overlap(plan, strip, &overlap, p, q);
    }
    if (p <= 1) {
        fk_add_knot_jumps(plan, strip, p, q);
    }
}

/* Of a patch with itself, the ranges of one row, and with the first the box. Knot rows also reach
 * the functions that only touch them, for the sake of the Leibniz term. */
FK_INLINE void fk_set_own_range(const fk_plan *plan, const fk_link *link, const fk_line *line,
                                int kind, int row) {
    int p = line->degree;
    int rows = line->rows[kind];
    int columns = line->rows[FK_BASIS_ROWS];
    int *box = fk_link_ranges(plan, link, line, kind);
    box[FK_BOX_SIZE + row] = fk_max(kind == FK_KNOT_ROWS ? row - 2 * p - 1 : row - p, 0);
    box[FK_BOX_SIZE + rows + row] = fk_min(row + p + 1, columns);
    if (row == 0) {
        box[FK_ROW_BEGIN] = 0;
        box[FK_ROW_END] = rows;
        box[FK_COLUMN_BEGIN] = 0;
        box[FK_COLUMN_END] = columns;
    }
}

/* Of two patches, all the ranges, by merging their knots. */
FK_FUNCTION void fk_find_ranges(const fk_plan *plan, const fk_strip *strip, int kind) {
    const double *s = plan->work + strip->test->knots;
    const double *t = plan->work + strip->trial->knots;
    int p = strip->test->degree;
    int q = strip->trial->degree;
    int rows = strip->test->rows[kind];
    int columns = strip->trial->rows[FK_BASIS_ROWS];
    bool touch = kind == FK_KNOT_ROWS;
    int *box = fk_link_ranges(plan, strip->link, strip->test, kind);

    int begin_row = rows;
    int end_row = 0;
    for (int row = 0, first = 0, end = 0; row < rows; row++) {
        double left = s[touch ? fk_max(row - p, 0) : row];
        double right = s[touch ? fk_min(row + p, rows - 1) : row + p + 1];
        while (first < columns && (touch ? t[first + q + 1] < left : t[first + q + 1] <= left)) {
            first++;
        }
        while (end < columns && (touch ? t[end] <= right : t[end] < right)) {
            end++;
        }

        box[FK_BOX_SIZE + row] = first;
        box[FK_BOX_SIZE + rows + row] = end;
        if (first < end) {
            begin_row = fk_min(begin_row, row);
            end_row = row + 1;
        }
    }

    bool meets = begin_row < end_row;
    box[FK_ROW_BEGIN] = begin_row;
    box[FK_ROW_END] = end_row;
    box[FK_COLUMN_BEGIN] = meets ? box[FK_BOX_SIZE + begin_row] : 0;
    box[FK_COLUMN_END] = meets ? box[FK_BOX_SIZE + rows + end_row - 1] : 0;
}

#endif
