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

/* Adds to moments[power] `scale` times a column's integrals over the chunk against powers of the
 * cell's variable, or with `order` 1 against their derivatives by x. */
FK_INLINE void fk_add_column_moments(const fk_plan *plan, const fk_walk *walk,
                                     const fk_chunk *chunk, int column, bool masses,
                                     double inverse_half, int p, int order, double scale,
                                     double *moments) {
    FK_ASSUME(p >= 0 && order >= 0);
    int points = (walk->table->degree + p - order) / 2 + 1;
    const fk_rule *rule = &plan->form->gauss[points];
    int count = masses ? chunk->count : points;
    fk_lanes sums[FK_MAX_DEGREE + 1];
    FK_UNROLL
    for (int power = 0; power <= p; power++) {
        sums[power] = fk_splat(0);
    }

    FK_KEEP_ROLLED
    for (int q = 0; q < count; q += FK_LANES) {
        fk_lanes offsets;
        fk_lanes weights = masses ? fk_mass_weights(walk, chunk, column, q, &offsets)
                                  : fk_piece_weights(chunk, rule, column, q, &offsets);
        fk_add_powers(sums, p, weights, offsets * inverse_half - 1);
    }

    FK_UNROLL
    for (int power = order; power <= p; power++) {
        double chain = order ? power * inverse_half : 1;
        moments[power] += scale * chain * fk_total(sums[power - order]);
    }
}

/* As fk_add_column_moments, for moments[column][power]. A team shares the columns. */
FK_INLINE void fk_add_moments(fk_team team, const fk_plan *plan, const fk_walk *walk,
                              const fk_chunk *chunk, bool masses, double inverse_half, int p,
                              int order, double scale, double *moments) {
    FK_EACH(team, column, walk->table->columns) {
        fk_add_column_moments(plan, walk, chunk, column, masses, inverse_half, p, order, scale,
                              moments + column * fk_moment_stride(p, FK_LANES));
    }
}

FK_INLINE double *fk_moments_of(const fk_plan *plan, const fk_line *line, int cell, int column,
                                int p) {
    size_t index = (size_t)cell * plan->form->load_columns[line->axis] + column;
    return plan->work + line->moments + index * fk_moment_stride(p, FK_LANES);
}

FK_INLINE void fk_add_guard_moments(fk_team team, const fk_plan *plan, const fk_line *line,
                                    const fk_cell *cell, int p, double *moments) {
    int order = plan->guard_orders[line->axis];
    double strength = plan->strategy.guard;
    fk_walk walk =
        fk_walk_over(plan, plan->form->guards[line->axis].pulls[order], cell->left, cell->right);
    fk_chunk chunk;
    while (fk_next_piece(&walk, &chunk)) {
        if (order == 0) {
            fk_add_moments(team, plan, &walk, &chunk, false, cell->inverse_half, p, 0, strength,
                           moments);
        } else {
            fk_add_moments(team, plan, &walk, &chunk, false, cell->inverse_half, p, 1, strength,
                           moments);
        }
    }
}

FK_INLINE void fk_integrate_masses(fk_team team, const fk_plan *plan, const fk_table *table,
                                   const fk_cell *cell, int p, double *moments) {
    fk_walk walk = fk_walk_in(plan, table, cell->left, cell->right);
    fk_chunk chunk;
    while (fk_next_masses(&walk, &chunk)) {
        fk_add_moments(team, plan, &walk, &chunk, true, cell->inverse_half, p, 0, 1, moments);
    }
}

FK_INLINE const fk_load *fk_load_of_column(const fk_plan *plan, int axis, int column) {
    const fk_load *load = &plan->form->loads[plan->form->load_count - 1];
    while (load->first_column[axis] > column) {
        load--;
    }
    return load;
}

/* Those of the B-splines, and then those of the knots. */
FK_INLINE double *fk_load_rows(const fk_plan *plan, const fk_line *line, int column) {
    int rows = line->rows[FK_BASIS_ROWS] + line->rows[FK_KNOT_ROWS];
    return plan->work + line->loads + (size_t)column * rows;
}

/* Fills weights[power] with a column's integrals against those powers, or their derivatives. */
FK_INLINE void fk_load_weights(const fk_plan *plan, const fk_line *line, const fk_cell *cell,
                               int column, int order, int p, double *weights) {
    const double *moments = fk_moments_of(plan, line, cell->index, column, p);
    weights[0] = order ? 0 : moments[0];
    FK_UNROLL
    for (int power = 1; power <= p; power++) {
        weights[power] = order ? power * cell->inverse_half * moments[power - 1] : moments[power];
    }
}

/* The Leibniz terms of a load whose order is the degree: its integrand jumps at knot j. */
FK_INLINE void fk_add_load_jump(const fk_plan *plan, const fk_line *line, const fk_load *load,
                                int column, int j, int p, double *row) {
    double x = plan->work[line->knots + j];
    double jump = *fk_taps_of(plan, line, j, p).jump;
    if (jump == 0 || fabs(x) > 1) {
        return;
    }

    int axis = line->axis;
    const fk_table *tables = plan->form->tables;
    if (load->orders[axis] == p) {
        *row += jump * fk_density_at(plan, &tables[load->tables[axis]],
                                     column - load->first_column[axis], x);
    }
    if (plan->form->guarded && plan->guard_orders[axis] == p) {
        *row += plan->strategy.guard * jump *
                fk_density_at(plan, &tables[plan->form->guards[axis].pulls[p]], column, x);
    }
}

#ifdef FK_DEVICE
/* Column i of an axis is that of member i of the team, counted round, whichever load it is of. */
FK_INLINE fk_team fk_team_of_load(fk_team team, int first_column) {
    team.rank = (team.rank + team.size - first_column % team.size) % team.size;
    return team;
}

FK_INLINE void fk_integrate_load(fk_team team, const fk_plan *plan, const fk_table *table,
                                 const fk_cell *cell, int p, double *moments) {
    if (table->point_masses) {
        fk_integrate_masses(team, plan, table, cell, p, moments);
        return;
    }

    fk_walk walk = fk_walk_in(plan, table, cell->left, cell->right);
    fk_chunk chunk;
    while (fk_next_piece(&walk, &chunk)) {
        fk_add_moments(team, plan, &walk, &chunk, false, cell->inverse_half, p, 0, 1, moments);
    }
}

FK_INLINE void fk_integrate_cell(fk_team team, const fk_plan *plan, const fk_line *line,
                                 const fk_cell *cell, int p) {
    int stride = fk_moment_stride(p, FK_LANES);
    double *all = fk_moments_of(plan, line, cell->index, 0, p);
    FK_EACH(team, column, plan->form->load_columns[line->axis]) {
        FK_UNROLL
        for (int power = 0; power < stride; power++) {
            all[column * stride + power] = 0;
        }
    }

    for (int index = 0; index < plan->form->load_count; index++) {
        const fk_load *load = &plan->form->loads[index];
        const fk_table *table = &plan->form->tables[load->tables[line->axis]];
        int first = load->first_column[line->axis];
        fk_team takers = fk_team_of_load(team, first);
        if (FK_RANK(takers) < table->columns) {
            fk_integrate_load(takers, plan, table, cell, p, all + first * stride);
        }
    }
    if (plan->form->guarded) {
        fk_add_guard_moments(team, plan, line, cell, p, all);
    }
}

/* The rows of knot j and of B-spline j alone, which suits threads. */
FK_INLINE void fk_gather_load(const fk_plan *plan, const fk_line *line, int column, int j, int p) {
    const fk_load *load = fk_load_of_column(plan, line->axis, column);
    int size = line->rows[FK_BASIS_ROWS];
    double of_spline = 0;
    double of_knot = 0;
    for (int c = fk_max(j - p, 0); c <= fk_min(j + p, line->rows[FK_KNOT_ROWS] - 2); c++) {
        fk_cell cell = fk_cell_of(plan, line, c, p);
        if (!(cell.left < cell.right)) {
            continue;
        }

        double weights[FK_MAX_DEGREE + 1];
        fk_load_weights(plan, line, &cell, column, load->orders[line->axis], p, weights);
        if (c >= j) {
            of_spline = fk_integrate_slot(&cell, p, 0, weights, j - c + p, of_spline);
        }
        if (c < j + p) {
            of_knot = fk_integrate_slot(&cell, p, 0, weights, j - c + 2 * p, of_knot);
        }
    }
    if (p <= 1) {
        fk_add_load_jump(plan, line, load, column, j, p, &of_knot);
    }

    double *rows = fk_load_rows(plan, line, column);
    rows[size + j] = of_knot;
    if (j < size) {
        rows[j] = of_spline;
    }
}
#endif

#endif
