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

#if FK_LANES > 1
/* From this many columns on, it pays to integrate a piece's monomials once for them all. */
enum { FK_MANY_COLUMNS = 4 };

/* The integrals of a piece's monomials over a chunk, against the powers of a cell's variable, which
 * lie along the lanes. */
typedef fk_lanes fk_piece_moments[FK_PIECE_TERMS][FK_MAX_DEGREE / FK_LANES + 1];

FK_INLINE void fk_integrate_monomials(const fk_plan *plan, const fk_chunk *chunk,
                                      double inverse_half, int p, fk_piece_moments moments) {
    int points = (FK_PIECE_TERMS - 1 + p) / 2 + 1;
    const fk_rule *rule = &plan->form->gauss[points];
    for (int group = 0; group <= p / FK_LANES; group++) {
        fk_lanes sums[FK_PIECE_TERMS] = {{0}};
        for (int q = 0; q < points; q++) {
            double s = (rule->nodes[q] * chunk->half + chunk->centre) * inverse_half - 1;
            double r = rule->nodes[q] * chunk->piece_half + chunk->piece_centre;
            fk_lanes powers = fk_splat(rule->weights[q] * chunk->half);
            FK_UNROLL
            for (int power = 0; power < p; power++) {
                powers *= fk_splice(power + 1 - group * FK_LANES, fk_splat(1), fk_splat(s));
            }
            FK_UNROLL
            for (int term = 0; term < FK_PIECE_TERMS; term++) {
                sums[term] += powers;
                powers *= r;
            }
        }
        for (int term = 0; term < FK_PIECE_TERMS; term++) {
            moments[term][group] = fk_splice(p + 1 - group * FK_LANES, sums[term], fk_splat(0));
        }
    }
}

/* Adds to moments[column][power]. */
FK_INLINE void fk_add_many_moments(const fk_plan *plan, const fk_chunk *chunk, int columns,
                                   double inverse_half, int p, double *moments) {
    fk_piece_moments monomials;
    fk_integrate_monomials(plan, chunk, inverse_half, p, monomials);
    for (int column = 0; column < columns; column++) {
        const double *terms = chunk->values + column * FK_PIECE_TERMS;
        for (int group = 0; group <= p / FK_LANES; group++) {
            double *target = moments + column * fk_moment_stride(p, FK_LANES) + group * FK_LANES;
            fk_lanes sums[2] = {fk_get(target), fk_splat(0)};
            FK_UNROLL
            for (int term = 0; term < FK_PIECE_TERMS; term++) {
                sums[term % 2] += monomials[term][group] * terms[term];
            }
            fk_put(target, sums[0] + sums[1]);
        }
    }
}
#endif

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

/* Column i of an axis is that of member i of the team, counted round, whichever load it is of. */
FK_INLINE fk_team fk_team_of_load(fk_team team, int first_column) {
    if (FK_ON_DEVICE) {
        team.rank = (team.rank + team.size - first_column % team.size) % team.size;
    }
    return team;
}

FK_INLINE void fk_integrate_load(fk_team team, const fk_plan *plan, int table, const fk_cell *cell,
                                 int p, double *moments) {
    fk_walk walk = fk_walk_over(plan, table, cell->left, cell->right);
    fk_chunk chunk;
#if FK_LANES > 1
    if (!walk.table->point_masses && walk.table->columns >= FK_MANY_COLUMNS) {
        while (fk_next_piece(&walk, &chunk)) {
            fk_add_many_moments(plan, &chunk, walk.table->columns, cell->inverse_half, p, moments);
        }
        return;
    }
#endif
    if (walk.table->point_masses) {
        while (fk_next_masses(&walk, &chunk)) {
            fk_add_moments(team, plan, &walk, &chunk, true, cell->inverse_half, p, 0, 1, moments);
        }
    } else {
        while (fk_next_piece(&walk, &chunk)) {
            fk_add_moments(team, plan, &walk, &chunk, false, cell->inverse_half, p, 0, 1, moments);
        }
    }
}

FK_INLINE void fk_integrate_cell(fk_team team, const fk_plan *plan, const fk_line *line, int c,
                                 int p) {
    fk_cell cell = fk_cell_of(plan, line, c, p);
    if (!(cell.left < cell.right)) {
        return;
    }
    int stride = fk_moment_stride(p, FK_LANES);
    double *all = fk_moments_of(plan, line, c, 0, p);
    FK_EACH(team, column, plan->form->load_columns[line->axis]) {
        FK_UNROLL
        for (int power = 0; power < stride; power += FK_LANES) {
            fk_put(all + column * stride + power, fk_splat(0));
        }
    }

    for (int index = 0; index < plan->form->load_count; index++) {
        const fk_load *load = &plan->form->loads[index];
        int table = load->tables[line->axis];
        int first = load->first_column[line->axis];
        fk_team takers = fk_team_of_load(team, first);
        if (FK_RANK(takers) < plan->form->tables[table].columns) {
            fk_integrate_load(takers, plan, table, &cell, p, all + first * stride);
        }
    }
    if (plan->form->guarded) {
        fk_add_guard_moments(team, plan, line, &cell, p, all);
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

/* All rows of a column, cell by cell, which suits vectors. */
FK_INLINE void fk_spread_load(const fk_plan *plan, const fk_line *line, int column, int p) {
    const fk_load *load = fk_load_of_column(plan, line->axis, column);
    int size = line->rows[FK_BASIS_ROWS];
    int knots = line->rows[FK_KNOT_ROWS];
    double *rows = fk_load_rows(plan, line, column);
    for (int i = 0; i < size + knots; i++) {
        rows[i] = 0;
    }

    for (int c = 0; c + 1 < knots; c++) {
        fk_cell cell = fk_cell_of(plan, line, c, p);
        if (cell.left < cell.right) {
            double weights[FK_MAX_DEGREE + 1];
            fk_load_weights(plan, line, &cell, column, load->orders[line->axis], p, weights);
            fk_spread(line, &cell, p, 0, weights, rows, rows + size);
        }
    }
    if (p <= 1) {
        for (int j = 0; j < knots; j++) {
            fk_add_load_jump(plan, line, load, column, j, p, rows + size + j);
        }
    }
}

#if FK_LANES == 1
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
            of_spline += fk_integrate_slot(&cell, p, 0, weights, j - c + p);
        }
        if (c < j + p) {
            of_knot += fk_integrate_slot(&cell, p, 0, weights, j - c + 2 * p);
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
