/* The 1D blocks of a patch pair, interval by interval of the pair's merged knots. An operator with
 * a weight takes Gauss quadrature; the others have closed forms. */
#ifndef FK_MATH_BLOCKS_H
#define FK_MATH_BLOCKS_H

#include "kernels/math/line.h"
#include "kernels/math/measure.h"
#include "kernels/math/polynomial.h"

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
    int first;     /* of the trial cell's B-splines that the strip needs */
    bool is_whole; /* it is all of one cell, of a line with itself */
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

/* From derivatives by the cells' own variables to derivatives by x. */
FK_INLINE double fk_chain_rule(const fk_overlap *overlap, fk_orders orders) {
    return (orders.test ? overlap->test.inverse_half : 1) *
           (orders.trial ? overlap->trial.inverse_half : 1);
}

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

FK_INLINE void fk_find_weighted_element(const fk_plan *plan, const fk_operator *op,
                                        fk_element element, const fk_overlap *overlap, int p, int q,
                                        fk_orders orders, double scale) {
    FK_UNROLL
    for (int power = 0; power <= p; power++) {
        FK_UNROLL
        for (int k = 0; k < fk_element_width(q); k += FK_LANES) {
            element[power][k / FK_LANES] = fk_splat(0);
        }
    }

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

    FK_UNROLL
    for (int power = orders.test; power <= p; power++) {
        FK_UNROLL
        for (int k = 0; k < fk_element_width(q); k += FK_LANES) {
            element[power][k / FK_LANES] *=
                (orders.test ? power : 1) * fk_chain_rule(overlap, orders);
        }
    }
}

FK_INLINE fk_subinterval fk_place_in_cell(const fk_overlap *overlap, const fk_cell *cell) {
    double half = 0.5 * (overlap->right - overlap->left);
    fk_subinterval part = {
        .centre = fk_splat(((overlap->left - cell->left) + half) * cell->inverse_half - 1),
        .half = fk_splat(half * cell->inverse_half)};
    return part;
}

/* Fills terms[q + 1] with the trial B-splines from number k on, centred on the overlap. */
FK_INLINE void fk_centre_trial(const fk_overlap *overlap, int q, int k, fk_lanes *terms) {
    FK_UNROLL
    for (int power = 0; power <= q; power++) {
        terms[power] = fk_get(fk_piece_of(&overlap->trial, q, power, overlap->first + k));
    }
    if (!overlap->is_whole) {
        fk_centre_terms(terms, q, fk_place_in_cell(overlap, &overlap->trial));
    }
}

/* Their entries of the element of an operator without a weight. */
FK_INLINE void fk_find_unweighted_entries(fk_element element, const fk_overlap *overlap, int p,
                                          int q, fk_orders orders, double scale, int k,
                                          const fk_lanes *terms) {
    fk_subinterval whole = {.centre = fk_splat(0), .half = fk_splat(1)};
    fk_subinterval part = overlap->is_whole ? whole : fk_place_in_cell(overlap, &overlap->trial);
    int highest = p - orders.test;
    fk_lanes means[FK_MAX_DEGREE + 1];
    if (orders.trial) {
        fk_find_means(terms, q, 1, part, highest, means);
    } else {
        fk_find_means(terms, q, 0, part, highest, means);
    }

    scale *= (overlap->right - overlap->left) * fk_chain_rule(overlap, orders);
    if (overlap->is_whole) {
        FK_UNROLL
        for (int power = 0; power <= highest; power++) {
            means[power] *= scale;
        }
    } else {
        fk_widen_means(means, highest, fk_place_in_cell(overlap, &overlap->test), fk_splat(scale));
    }

    FK_UNROLL
    for (int power = orders.test; power <= p; power++) {
        element[power][k / FK_LANES] = means[power - orders.test] * (orders.test ? power : 1.0);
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

/* The columns of a strip that an overlap adds to. */
FK_INLINE fk_span fk_columns_under(const fk_strip *strip, const fk_overlap *overlap, int q) {
    int first = fk_max(overlap->trial.index - q, strip->begin);
    fk_span columns = {.first = first,
                       .count = fk_min(overlap->trial.index + 1, strip->end) - first};
    return columns;
}

/* The blocks of one operator. */
typedef struct {
    double *values[FK_ROW_KINDS];
    size_t stride[FK_ROW_KINDS];
} fk_block;

FK_INLINE fk_block fk_block_of(const fk_plan *plan, const fk_link *link, int op) {
    fk_block block = {
        .values = {fk_link_block(plan, link, op, FK_BASIS_ROWS),
                   fk_link_block(plan, link, op, FK_KNOT_ROWS)},
        .stride = {(size_t)link->stride[FK_BASIS_ROWS], (size_t)link->stride[FK_KNOT_ROWS]}};
    return block;
}

FK_INLINE void fk_spread_column(const fk_strip *strip, const fk_overlap *overlap, int p, int q,
                                int order, fk_element element, int column, fk_block block) {
    int k = FK_ON_DEVICE ? 0 : column - (overlap->trial.index - q);
    double weights[FK_MAX_DEGREE + 1];
    FK_UNROLL
    for (int power = order; power <= p; power++) {
        weights[power] = ((const double *)element[power])[k];
    }
    fk_spread(strip->test, &overlap->test, p, order, weights,
              block.values[FK_BASIS_ROWS] + column * block.stride[FK_BASIS_ROWS],
              block.values[FK_KNOT_ROWS] + column * block.stride[FK_KNOT_ROWS]);
}

FK_INLINE void fk_add_element(const fk_plan *plan, const fk_strip *strip, const fk_overlap *overlap,
                              const fk_integral *integral, bool weighted, int p, int q,
                              fk_orders orders) {
    fk_element element;
    if (!weighted) {
        FK_UNROLL_ON_DEVICE
        for (int k = 0; k < fk_element_width(q); k += FK_LANES) {
            fk_lanes terms[FK_MAX_DEGREE + 1];
            fk_centre_trial(overlap, q, k, terms);
            fk_find_unweighted_entries(element, overlap, p, q, orders, integral->scale, k, terms);
        }
    } else {
        fk_find_weighted_element(plan, &integral->op, element, overlap, p, q, orders,
                                 integral->scale);
    }

    fk_block block = fk_block_of(plan, strip->link, integral->block);
    fk_span columns = fk_columns_under(strip, overlap, q);
    int count = FK_ON_DEVICE ? 1 : columns.count;
    for (int i = 0; i < count; i++) {
        fk_spread_column(strip, overlap, p, q, orders.test, element, columns.first + i, block);
    }
}

/* The integrals without a weight, or those with one. */
FK_INLINE void fk_add_integrals(const fk_plan *plan, const fk_strip *strip,
                                const fk_overlap *overlap, bool weighted, int p, int q) {
    int axis = strip->test->axis;
    for (int index = 0; index < fk_integral_count(plan, axis); index++) {
        fk_integral integral = fk_integral_of(plan, axis, index);
        if ((integral.op.table != FK_NONE) != weighted || integral.op.test_order > p ||
            integral.op.trial_order > q) {
            continue;
        }

        if (integral.op.test_order == 0) {
            fk_orders orders = {.test = 0, .trial = integral.op.trial_order};
            fk_add_element(plan, strip, overlap, &integral, weighted, p, q, orders);
        } else {
            fk_orders orders = {.test = 1, .trial = integral.op.trial_order};
            fk_add_element(plan, strip, overlap, &integral, weighted, p, q, orders);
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
    if (p > 1) {
        return;
    }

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

/* An empty overlap, after which the strip's first one comes. */
FK_INLINE fk_overlap fk_before_overlaps(const fk_plan *plan, const fk_strip *strip) {
    const double *s = plan->work + strip->test->knots;
    const double *t = plan->work + strip->trial->knots;
    fk_overlap overlap;
    overlap.right = fk_greater(fk_greater(s[0], t[strip->begin]), -1.0);
    overlap.test.index =
        fk_count_below(s, strip->test->rows[FK_KNOT_ROWS], overlap.right, true) - 1;
    overlap.trial.index = strip->begin;
    overlap.is_whole = false;
    return overlap;
}

/* Where the last one ends. */
FK_INLINE double fk_end_of_overlaps(const fk_plan *plan, const fk_strip *strip, int q) {
    double test_end = plan->work[strip->test->knots + strip->test->rows[FK_KNOT_ROWS] - 1];
    return fk_lesser(fk_lesser(test_end, plan->work[strip->trial->knots + strip->end + q]), 1.0);
}

/* The first cell from `index` on that ends after x. Whether that is the same one is as good as
 * random, so the first step takes no branch. */
FK_INLINE fk_cell fk_cell_after(const fk_plan *plan, const fk_line *line, int index, int p,
                                double x) {
    const double *t = plan->work + line->knots;
    index += t[index + 1] <= x;
    while (t[index + 1] <= x) {
        index++;
    }
    return fk_cell_of(plan, line, index, p);
}

FK_INLINE void fk_advance_overlap(const fk_plan *plan, const fk_strip *strip, int p, int q,
                                  fk_overlap *overlap) {
    overlap->left = overlap->right;
    overlap->test = fk_cell_after(plan, strip->test, overlap->test.index, p, overlap->left);
    overlap->trial = fk_cell_after(plan, strip->trial, overlap->trial.index, q, overlap->left);
    overlap->first = FK_ON_DEVICE ? strip->begin - (overlap->trial.index - q) : 0;
    overlap->right = fk_lesser(overlap->test.right, overlap->trial.right);
}

/* All but the Leibniz terms. */
FK_INLINE void fk_add_overlaps(const fk_plan *plan, const fk_strip *strip, int p, int q) {
    double end = fk_end_of_overlaps(plan, strip, q);
    fk_overlap overlap = fk_before_overlaps(plan, strip);
    while (overlap.right < end) {
        fk_advance_overlap(plan, strip, p, q, &overlap);

        /* Apart, or what the closed forms share would crowd a device's registers in quadrature. */
        FK_UNROLL_ON_DEVICE
        for (int weighted = 0; weighted < 2; weighted++) {
            fk_add_integrals(plan, strip, &overlap, weighted, p, q);
        }
    }
}

#endif
