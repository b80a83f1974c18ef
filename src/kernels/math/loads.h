/* The 1D loads: every column of every load table against a line's test functions. */
#ifndef FK_MATH_LOADS_H
#define FK_MATH_LOADS_H

#include "kernels/math/line.h"
#include "kernels/math/measure.h"

FK_INLINE void fk_add_powers(fk_lanes *sums, int p, fk_lanes weights, fk_lanes s) {
    FK_UNROLL
    for (int power = 0; power <= p; power++) {
        sums[power] += weights;
        weights *= s;
    }
}

/* Adds to moments[column][power] `scale` times the chunk's integrals against powers of the cell's
 * variable, or with `order` 1 against their derivatives by x. */
FK_INLINE void fk_add_moments(const fk_plan *plan, const fk_walk *walk, const fk_chunk *chunk,
                              bool masses, double inverse_half, int p, int order, double scale,
                              double *moments) {
    int points = (walk->table->degree + p - order) / 2 + 1;
    const fk_rule *rule = &plan->form->gauss[points];
    int count = masses ? chunk->count : points;
    for (int column = 0; column < walk->table->columns; column++) {
        fk_lanes sums[FK_MAX_DEGREE + 1];
        FK_UNROLL
        for (int power = 0; power <= p; power++) {
            sums[power] = fk_splat(0);
        }
        for (int q = 0; q < count; q += FK_LANES) {
            fk_lanes offsets;
            fk_lanes weights = masses ? fk_mass_weights(walk, chunk, column, q, &offsets)
                                      : fk_piece_weights(chunk, rule, column, q, &offsets);
            fk_add_powers(sums, p, weights, offsets * inverse_half - 1);
        }
        FK_UNROLL
        for (int power = order; power <= p; power++) {
            double chain = order ? power * inverse_half : 1;
            moments[column * (p + 1) + power] += scale * chain * fk_total(sums[power - order]);
        }
    }
}

FK_INLINE double *fk_moments_of(const fk_plan *plan, const fk_line *line, int cell, int column,
                                int p) {
    size_t index = (size_t)cell * plan->form->load_columns[line->axis] + column;
    return plan->work + line->moments + index * (p + 1);
}

FK_INLINE void fk_add_guard_moments(const fk_plan *plan, const fk_line *line, const fk_cell *cell,
                                    int p, double *moments) {
    int order = plan->guard_orders[line->axis];
    double strength = plan->strategy.guard;
    fk_walk walk =
        fk_walk_over(plan, plan->form->guards[line->axis].pulls[order], cell->left, cell->right);
    fk_chunk chunk;
    while (fk_next_piece(&walk, &chunk)) {
        if (order == 0) {
            fk_add_moments(plan, &walk, &chunk, false, cell->inverse_half, p, 0, strength, moments);
        } else {
            fk_add_moments(plan, &walk, &chunk, false, cell->inverse_half, p, 1, strength, moments);
        }
    }
}

FK_INLINE void fk_integrate_cell(const fk_plan *plan, const fk_line *line, int c, int p) {
    fk_cell cell = fk_cell_of(plan, line, c, p);
    if (!(cell.left < cell.right)) {
        return;
    }
    double *all = fk_moments_of(plan, line, c, 0, p);
    for (int i = 0; i < plan->form->load_columns[line->axis] * (p + 1); i++) {
        all[i] = 0;
    }
    for (int index = 0; index < plan->form->load_count; index++) {
        const fk_load *load = &plan->form->loads[index];
        double *moments = all + load->first_column[line->axis] * (p + 1);
        fk_walk walk = fk_walk_over(plan, load->tables[line->axis], cell.left, cell.right);
        fk_chunk chunk;
        while (walk.table->point_masses && fk_next_masses(&walk, &chunk)) {
            fk_add_moments(plan, &walk, &chunk, true, cell.inverse_half, p, 0, 1, moments);
        }
        while (!walk.table->point_masses && fk_next_piece(&walk, &chunk)) {
            fk_add_moments(plan, &walk, &chunk, false, cell.inverse_half, p, 0, 1, moments);
        }
    }
    if (plan->form->guarded) {
        fk_add_guard_moments(plan, line, &cell, p, all);
    }
}

/* The Leibniz term of a load whose order is the degree: its integrand jumps at each knot. */
FK_INLINE void fk_add_load_jumps(const fk_plan *plan, const fk_line *line, int p, int table,
                                 int column, double scale, double *knot_rows) {
    const double *t = plan->work + line->knots;
    for (int j = 0; j < line->rows[FK_KNOT_ROWS]; j++) {
        double jump = *fk_taps_of(plan, line, j, p).jump;
        if (jump != 0 && fabs(t[j]) <= 1) {
            knot_rows[j] += scale * jump * fk_density_at(plan, table, column, t[j]);
        }
    }
}

FK_INLINE void fk_gather_load(const fk_plan *plan, const fk_line *line, int column, int p) {
    const fk_load *load = &plan->form->loads[plan->form->load_count - 1];
    while (load->first_column[line->axis] > column) {
        load--;
    }
    int order = load->orders[line->axis];
    int size = line->rows[FK_BASIS_ROWS];
    int knots = line->rows[FK_KNOT_ROWS];
    double *rows = plan->work + line->loads + (size_t)column * (size + knots);
    for (int i = 0; i < size + knots; i++) {
        rows[i] = 0;
    }
    for (int c = 0; c + 1 < knots; c++) {
        fk_cell cell = fk_cell_of(plan, line, c, p);
        if (!(cell.left < cell.right)) {
            continue;
        }
        const double *moments = fk_moments_of(plan, line, c, column, p);
        double weights[FK_MAX_DEGREE + 1];
        weights[0] = order ? 0 : moments[0];
        FK_UNROLL
        for (int power = 1; power <= p; power++) {
            weights[power] =
                order ? power * cell.inverse_half * moments[power - 1] : moments[power];
        }
        fk_spread(line, &cell, p, 0, weights, rows, rows + size);
    }

    if (order == p) {
        fk_add_load_jumps(plan, line, p, load->tables[line->axis],
                          column - load->first_column[line->axis], 1, rows + size);
    }
    if (p <= 1 && plan->form->guarded && plan->guard_orders[line->axis] == p) {
        fk_add_load_jumps(plan, line, p, plan->form->guards[line->axis].pulls[p], column,
                          plan->strategy.guard, rows + size);
    }
}

#endif
