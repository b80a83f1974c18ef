/* The 1D loads of a contact: a local load's columns against a line's test functions. Such a load
 * covers few cells, so one thread takes a column through all of them. */
#ifndef FK_MATH_CONTACTS_H
#define FK_MATH_CONTACTS_H

#include "kernels/math/loads.h"

FK_INLINE void fk_spread_local_cell(const fk_plan *plan, const fk_line *line,
                                    const fk_local_load *load, int column, const fk_cell *cell,
                                    double *rows) {
    int p = line->degree;
    double weights[FK_MAX_DEGREE + 1] = {0};
    fk_walk walk = fk_walk_in(plan, &load->tables[line->axis], cell->left, cell->right);
    fk_chunk chunk;
    while (fk_next_piece(&walk, &chunk)) {
        fk_add_column_moments(plan, &walk, &chunk, column, false, cell->inverse_half, p,
                              load->orders[line->axis], 1, weights);
    }
    fk_spread(line, cell, p, 0, weights, rows, rows + line->rows[FK_BASIS_ROWS]);
}

/* It needs the cells' pieces. */
FK_INLINE void fk_assemble_contact(const fk_plan *plan, const fk_contact *contact, int axis,
                                   int column) {
    const fk_line *line = fk_line_of(plan, contact->patch, axis);
    const fk_local_load *load = fk_load_of_contact(plan, contact);
    int p = line->degree;
    int size = line->rows[FK_BASIS_ROWS];
    int knots = line->rows[FK_KNOT_ROWS];
    double *rows = plan->blocks + contact->rows[axis] + (size_t)column * (size + knots);
    for (int i = 0; i < size + knots; i++) {
        rows[i] = 0;
    }

    fk_span cells = fk_cells_under(plan, line, load);
    int end = cells.first + cells.count;
    for (int c = fk_max(cells.first, 0); c < fk_min(end, knots - 1); c++) {
        fk_cell cell = fk_cell_of(plan, line, c, p);
        if (cell.left < cell.right) {
            fk_spread_local_cell(plan, line, load, column, &cell, rows);
        }
    }

    /* The Leibniz terms, as in fk_add_load_jump. */
    if (load->orders[axis] == p) {
        for (int j = cells.first + 1; j < end; j++) {
            rows[size + j] +=
                *fk_taps_of(plan, line, j, p).jump *
                fk_density_at(plan, &load->tables[axis], column, plan->work[line->knots + j]);
        }
    }
}

#endif
