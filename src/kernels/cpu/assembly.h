/* The stages of assembly on the CPU, on ranges of their items. `degree` is as for fk_degree_of. */
#ifndef FK_CPU_ASSEMBLY_H
#define FK_CPU_ASSEMBLY_H

#include "kernels/cpu/loads.h"
#include "kernels/math/assemble.h"

#include <string.h>

enum { FK_WIDEST_PIECE = 3 * FK_MAX_DEGREE + 2 * FK_LANES };

/* ---- Lines and cells ---- */

FK_INLINE void fk_prepare_line(const fk_plan *plan, const fk_line *line, int degree) {
    int p = fk_degree_of(line, degree);
    for (int j = 0; j < line->rows[FK_KNOT_ROWS]; j++) {
        fk_copy_knot(plan, line, j, p);
    }
    for (int j = 0; j < line->rows[FK_KNOT_ROWS]; j += FK_LANES) {
        fk_prepare_taps(plan, line, j, p);
    }
}

/* From [size][cell] to `count` cells of [size]. */
FK_OUTLINED void fk_turn_pieces(const fk_lanes *across, int size, int count, double *pieces) {
    for (int first = 0; first < size; first += FK_LANES) {
        fk_lanes rows[FK_LANES];
        FK_UNROLL
        for (int i = 0; i < FK_LANES; i++) {
            rows[i] = across[first + i];
        }
        fk_transpose(rows);

        FK_UNROLL
        for (int cell = 0; cell < FK_LANES; cell++) {
            if (cell < count) {
                fk_put(pieces + cell * size + first, rows[cell]);
            }
        }
    }
}

/* They are found with a cell in each lane, and used with a function in each. */
FK_INLINE void fk_prepare_pieces(const fk_plan *plan, const fk_line *line, fk_span cells, int p) {
    fk_lanes across[(FK_MAX_DEGREE + 1) * FK_WIDEST_PIECE];
    int width = fk_piece_width(p, FK_LANES);
    int basis_width = fk_round_up(p + 1, FK_LANES);
    for (int power = 0; power <= p; power++) {
        FK_UNROLL
        for (int slot = p + 1; slot < basis_width; slot++) {
            across[power * width + slot] = fk_splat(0);
        }
        FK_UNROLL
        for (int slot = basis_width + 2 * p; slot < width; slot++) {
            across[power * width + slot] = fk_splat(0);
        }
    }

    int end = cells.first + cells.count;
    for (int c = cells.first; c < end; c += FK_LANES) {
        fk_find_pieces(plan, line, c, p, (double *)across, FK_LANES);
        fk_turn_pieces(across, (p + 1) * width, end - c, fk_cell_of(plan, line, c, p).pieces);
    }
}

/* The cells that start at some knots, but for the empty ones at the ends of a line. A vector of
 * cells belongs to the range that has its first, so threads never split one. */
FK_INLINE void fk_prepare_cells(const fk_plan *plan, int begin, int end, int degree) {
    while (begin < end) {
        const fk_line *line = fk_line_of_knot(plan, begin);
        fk_span all = fk_cells_inside(plan, line);
        int skipped = line->first_knot + all.first;
        int first = fk_round_up(fk_max(begin - skipped, 0), FK_LANES);
        int last = fk_min(fk_round_up(fk_max(end - skipped, 0), FK_LANES), all.count);
        if (first < last) {
            fk_span cells = {.first = all.first + first, .count = last - first};
            fk_prepare_pieces(plan, line, cells, fk_degree_of(line, degree));
            fk_integrate_cells(plan, line, cells, fk_degree_of(line, degree));
        }
        begin = line->first_knot + line->rows[FK_KNOT_ROWS];
    }
}

/* ---- Blocks ---- */

/* Fills blocks[order] with the numbers of an axis's mass and stiffness, or FK_NONE. False if it has
 * anything else to integrate. */
FK_INLINE bool fk_find_unweighted_operators(const fk_plan *plan, int axis, int blocks[2]) {
    blocks[0] = blocks[1] = FK_NONE;
    for (int index = 0; index < plan->form->operator_count[axis]; index++) {
        const fk_operator *op = &plan->form->operators[axis][index];
        if (op->table != FK_NONE || op->test_order != op->trial_order ||
            blocks[op->test_order] != FK_NONE) {
            return false;
        }
        blocks[op->test_order] = index;
    }
    return !plan->form->guarded;
}

/* The blocks of an axis's mass and stiffness, by their order. */
typedef struct {
    bool has[2];
    fk_block blocks[2];
} fk_unweighted_blocks;

/* As fk_add_integrals. Mass and stiffness share their trial functions. */
FK_INLINE void fk_add_unweighted_overlap(const fk_strip *strip, const fk_overlap *overlap, int p,
                                         int q, const fk_unweighted_blocks *unweighted) {
    fk_element elements[2];
    FK_UNROLL
    for (int k = 0; k <= q; k += FK_LANES) {
        fk_lanes terms[FK_MAX_DEGREE + 1];
        fk_centre_trial(overlap, q, k, terms);
        FK_UNROLL
        for (int order = 0; order < 2; order++) {
            fk_orders orders = {.test = order, .trial = order};
            if (unweighted->has[order]) {
                fk_find_unweighted_entries(elements[order], overlap, p, q, orders, 1, k, terms);
            }
        }
    }

    /* No store can reach a copy of the test cell's pieces, so that stays in registers. */
    fk_lanes pieces[(FK_MAX_DEGREE + 1) * FK_WIDEST_PIECE / FK_LANES];
    FK_UNROLL
    for (int power = 0; power <= p; power++) {
        int vectors = fk_piece_width(p, FK_LANES) / FK_LANES;
        FK_UNROLL
        for (int v = 0; v < vectors; v++) {
            pieces[power * vectors + v] =
                fk_get(fk_piece_of(&overlap->test, p, power, v * FK_LANES));
        }
    }
    fk_overlap held = *overlap;
    held.test.pieces = (double *)pieces;

    fk_span columns = fk_columns_under(strip, overlap, q);
    FK_UNROLL
    for (int order = 0; order < 2; order++) {
        for (int i = 0; unweighted->has[order] && i < columns.count; i++) {
            fk_spread_column(strip, &held, p, q, order, elements[order], columns.first + i,
                             unweighted->blocks[order]);
        }
    }
}

FK_INLINE void fk_add_unweighted_overlaps(const fk_plan *plan, const fk_strip *strip, int p, int q,
                                          const int numbers[2]) {
    fk_unweighted_blocks unweighted = {
        .has = {numbers[0] != FK_NONE, numbers[1] != FK_NONE && p > 0 && q > 0},
        .blocks = {fk_block_of(plan, strip->link, fk_max(numbers[0], 0)),
                   fk_block_of(plan, strip->link, fk_max(numbers[1], 0))}};
    if (strip->test == strip->trial) {
        for (int c = 0; c + 1 < strip->test->rows[FK_KNOT_ROWS]; c++) {
            fk_cell cell = fk_cell_of(plan, strip->test, c, p);
            fk_overlap whole = {.test = cell,
                                .trial = cell,
                                .left = cell.left,
                                .right = cell.right,
                                .is_whole = true};
            if (cell.left < cell.right) {
                fk_add_unweighted_overlap(strip, &whole, p, p, &unweighted);
            }
        }
        return;
    }

    double end = fk_end_of_overlaps(plan, strip, q);
    fk_overlap overlap = fk_before_overlaps(plan, strip);
    while (overlap.right < end) {
        fk_advance_overlap(plan, strip, p, q, &overlap);
        fk_add_unweighted_overlap(strip, &overlap, p, q, &unweighted);
    }
}

FK_INLINE void fk_assemble_link(const fk_plan *plan, const fk_patch_pair *pair, int axis,
                                int degree) {
    fk_strip strip = fk_strip_of(plan, pair, axis);
    int p = fk_degree_of(strip.test, degree);
    int q = fk_degree_of(strip.trial, degree);
    int blocks[2];
    if (fk_find_unweighted_operators(plan, axis, blocks)) {
        fk_add_unweighted_overlaps(plan, &strip, p, q, blocks);
    } else {
        fk_add_overlaps(plan, &strip, p, q);
    }
    fk_add_knot_jumps(plan, &strip, p, q);
}

FK_INLINE void fk_assemble_pair(const fk_plan *plan, const fk_patch_pair *pair, int degree) {
    int last = plan->dimension - 1;
    bool meets = fk_pair_meets(plan, pair);

    /* A sparse matrix takes its entries without a look at the ranges. */
    if (meets || plan->scalar) {
        double *first = fk_link_block(plan, &pair->links[0], 0, FK_BASIS_ROWS);
        const double *end = fk_link_block(plan, &pair->links[last],
                                          plan->form->operator_count[last], FK_BASIS_ROWS);
        memset(first, 0, (size_t)(end - first) * sizeof(double));
    }

    for (int axis = 0; axis <= last; axis++) {
        fk_find_link_ranges(plan, pair, axis, meets);
        if (meets) {
            fk_assemble_link(plan, pair, axis, degree);
        }
    }
}

/* The member's context is the loop. The items are those that fk_assemble counts. */
FK_INLINE void fk_assemble_range(const fk_member *member, int begin, int end, int degree) {
    const fk_plan *plan = member->site->plan;
    fk_loop loop = *(const fk_loop *)member->context;
    if (loop == FK_LINE_LOOP) {
        for (int line = begin; line < end; line++) {
            fk_prepare_line(plan, &plan->lines[line], degree);
        }
    } else if (loop == FK_CELL_LOOP) {
        fk_prepare_cells(plan, begin, end, degree);
    } else if (loop == FK_LOAD_LOOP) {
        for (int line = begin * plan->dimension; line < end * plan->dimension; line++) {
            fk_spread_loads(plan, &plan->lines[line], fk_degree_of(&plan->lines[line], degree));
        }
    } else {
        int end_pair = plan->scalar ? plan->first_pairs[end] : end;
        for (int index = plan->scalar ? plan->first_pairs[begin] : begin; index < end_pair;
             index++) {
            fk_assemble_pair(plan, &plan->pairs[index], degree);
        }
    }
}

#endif
