/* Finds things in a plan's flat arrays. */
#ifndef FK_MATH_LAYOUT_H
#define FK_MATH_LAYOUT_H

#include "kernels/math/portable.h"
#include "kernels/plan.h"

FK_INLINE const fk_line *fk_line_of(const fk_plan *plan, int patch, int axis) {
    return &plan->lines[patch * plan->dimension + axis];
}

FK_INLINE const fk_line *fk_line_of_knot(const fk_plan *plan, int knot) {
    int number = plan->knot_lines[knot];
    return &plan->lines[number < 0 ? -1 - number : number];
}

/* Extents of a patch, with 1 for the axes that it lacks. */
FK_INLINE int fk_extent(const fk_plan *plan, int patch, int axis) {
    return axis < plan->dimension ? fk_line_of(plan, patch, axis)->rows[FK_BASIS_ROWS] : 1;
}

/* The DOFs with one index on the first axis. */
FK_INLINE int fk_slab_size(const fk_plan *plan, int patch) {
    return fk_extent(plan, patch, 1) * fk_extent(plan, patch, 2);
}

FK_INLINE double *fk_vector_of(const fk_plan *plan, fk_vector vector) {
    return plan->work + plan->vectors + (size_t)vector * fk_round_up(plan->dofs, FK_LANES);
}

FK_INLINE double *fk_scratch_of(const fk_plan *plan) { return plan->work + plan->scratch; }

/* Consecutive entries of the vectors. */
typedef struct {
    int first;
    int count;
} fk_span;

FK_INLINE fk_span fk_all_dofs(const fk_plan *plan) {
    fk_span all = {.first = 0, .count = plan->dofs};
    return all;
}

FK_INLINE double *fk_part_of(const fk_plan *plan, fk_vector vector, fk_span span) {
    return fk_vector_of(plan, vector) + span.first;
}

/* Knots before and after a line's own, which give each cell p + 1 functions, and each knot two
 * neighbours. */
FK_INLINE int fk_ghost_count(int p) { return fk_max(p, 1); }

/* A knot's taps are p + 1 slope weights, p side weights, a jump and a pivot: see line.h. */
FK_INLINE int fk_tap_count(int p) { return 2 * p + 3; }

/* From one tap of a knot to its next. The ghosts have taps too, which stay zero. */
FK_INLINE int fk_tap_step(int knots, int p, int lanes) { return fk_round_up(knots, lanes) + 2 * p; }

/* Each tap is a row over the knots, so a knot's next tap is `step` further. */
typedef struct {
    double *slopes;
    double *sides;
    double *jump;
    double *pivot;
    int step;
} fk_taps;

FK_INLINE fk_taps fk_taps_of(const fk_plan *plan, const fk_line *line, int knot, int p) {
    int step = fk_tap_step(line->rows[FK_KNOT_ROWS], p, FK_LANES);
    double *first = plan->work + line->taps + knot;
    fk_taps taps = {.slopes = first,
                    .sides = first + (p + 1) * step,
                    .jump = first + (2 * p + 1) * step,
                    .pivot = first + (2 * p + 2) * step,
                    .step = step};
    return taps;
}

/* On cell c live B-splines c - p .. c and the test functions of knots c - p + 1 .. c + p. */
FK_INLINE int fk_piece_width(int p, int lanes) {
    return fk_round_up(p + 1, lanes) + fk_round_up(2 * p, lanes);
}

/* From the moments of one column of a load to the next. */
FK_INLINE int fk_moment_stride(int p, int lanes) { return fk_round_up(p + 1, lanes); }

/* A cell clipped to the domain, with its functions as polynomials in (x - left) / half - 1. */
typedef struct {
    int index;
    double left;
    double right;
    double inverse_half;
    double *pieces; /* [power][fk_piece_width], `step` apart */
    int step;
} fk_cell;

/* A vector holds neighbouring functions of a cell, and a warp neighbouring cells. */
FK_INLINE double *fk_piece_of(const fk_cell *cell, int p, int power, int slot) {
    int index = power * fk_piece_width(p, FK_LANES) + slot;
    return cell->pieces + (FK_ON_DEVICE ? index * cell->step : index);
}

FK_INLINE fk_cell fk_cell_of(const fk_plan *plan, const fk_line *line, int index, int p) {
    const double *knots = plan->work + line->knots;
    fk_cell cell;
    cell.index = index;
    cell.left = fk_greater(knots[index], -1.0);
    cell.right = fk_lesser(knots[index + 1], 1.0);
    cell.inverse_half = 2.0 / (cell.right - cell.left);
    size_t size = FK_ON_DEVICE ? 1 : (size_t)(p + 1) * fk_piece_width(p, FK_LANES);
    cell.pieces = plan->work + line->pieces + index * size;
    cell.step = line->rows[FK_KNOT_ROWS];
    return cell;
}

/* Where a matrix may be non-zero: a box, and within it columns first[row] up to end[row]. */
enum { FK_ROW_BEGIN, FK_ROW_END, FK_COLUMN_BEGIN, FK_COLUMN_END, FK_BOX_SIZE };

FK_INLINE int fk_range_count(int rows) { return FK_BOX_SIZE + 2 * rows; }

/* The box, then first[rows], then end[rows]. */
FK_INLINE int *fk_link_ranges(const fk_plan *plan, const fk_link *link, const fk_line *test,
                              int kind) {
    return plan->ranges + link->ranges + (size_t)kind * fk_range_count(test->rows[FK_BASIS_ROWS]);
}

FK_INLINE double *fk_link_block(const fk_plan *plan, const fk_link *link, int op, int kind) {
    size_t both = (size_t)link->size[FK_BASIS_ROWS] + link->size[FK_KNOT_ROWS];
    return plan->blocks + link->values + op * both + (size_t)kind * link->size[FK_BASIS_ROWS];
}

FK_INLINE const fk_link *fk_own_link(const fk_plan *plan, int patch, int axis) {
    return &plan->pairs[plan->first_pairs[patch]].links[axis];
}

/* Within the band of a patch's block with itself. */
FK_INLINE double fk_own_entry(const fk_plan *plan, const fk_link *link, int op, int row,
                              int column) {
    return fk_link_block(plan, link, op,
                         FK_BASIS_ROWS)[(size_t)column * link->stride[FK_BASIS_ROWS] + row];
}

FK_INLINE const fk_local_load *fk_load_of_contact(const fk_plan *plan, const fk_contact *contact) {
    return (const fk_local_load *)(plan->data + plan->form->local_loads) + contact->load;
}

/* A patch's loads are the form's own, and then those of its contacts. */
FK_INLINE int fk_count_loads(const fk_plan *plan, int patch) {
    return plan->form->load_count + plan->first_contacts[patch + 1] - plan->first_contacts[patch];
}

FK_INLINE const fk_contact *fk_contact_of(const fk_plan *plan, int patch, int load) {
    return &plan->contacts[plan->first_contacts[patch] + load - plan->form->load_count];
}

FK_INLINE const double *fk_core_of(const fk_plan *plan, int patch, int load) {
    if (load < plan->form->load_count) {
        return plan->data + plan->form->loads[load].core;
    }
    return plan->data + fk_load_of_contact(plan, fk_contact_of(plan, patch, load))->core;
}

/* A load against the test functions of a line. */
typedef struct {
    const double *values; /* [column][B-splines, then knots] */
    int columns;
    int begin; /* rows of either kind are zero outside these, which may lie beyond the line's */
    int end;
} fk_line_load;

/* The cells of a line that reach into a local load's box; some may lie beyond the line's. */
FK_INLINE fk_span fk_cells_under(const fk_plan *plan, const fk_line *line,
                                 const fk_local_load *load) {
    const double *knots = plan->work + line->knots;
    int count = line->rows[FK_KNOT_ROWS];
    int first = fk_count_below(knots, count, load->box[line->axis][0], false) - 1;
    int end = fk_count_below(knots, count, load->box[line->axis][1], true);
    fk_span cells = {.first = first, .count = end - first};
    return cells;
}

FK_INLINE fk_line_load fk_line_load_of(const fk_plan *plan, const fk_line *line, int load) {
    const fk_form *form = plan->form;
    int knots = line->rows[FK_KNOT_ROWS];
    if (load < form->load_count) {
        size_t first = (size_t)form->loads[load].first_column[line->axis];
        fk_line_load own = {.values = plan->work + line->loads +
                                      first * (line->rows[FK_BASIS_ROWS] + knots),
                            .columns = form->tables[form->loads[load].tables[line->axis]].columns,
                            .begin = 0,
                            .end = knots};
        return own;
    }

    const fk_contact *contact = fk_contact_of(plan, line->patch, load);
    fk_span cells = fk_cells_under(plan, line, fk_load_of_contact(plan, contact));
    fk_line_load local = {.values = plan->blocks + contact->rows[line->axis],
                          .columns = fk_load_of_contact(plan, contact)->tables[line->axis].columns,
                          .begin = fk_max(cells.first - line->degree, 0),
                          .end = cells.first + cells.count + line->degree};
    return local;
}

FK_INLINE bool fk_renews_patches(const fk_plan *plan) {
    return plan->strategy.preconditioner == FK_BY_PATCHES && plan->strategy.refresh &&
           !plan->scalar;
}

/* Of a line with n B-splines, mass M and stiffness K; matrices are n by n, rows contiguous. */
typedef struct {
    int n;
    double *whitener;  /* W with W M W' = I; in the end V', the modes in its rows */
    double *stiffness; /* K, on a device */
    double *modes;     /* V with V' M V = I and V' K V diagonal */
    double *eigenvalues;
} fk_spectrum;

FK_INLINE fk_spectrum fk_spectrum_of(const fk_plan *plan, const fk_line *line) {
    int n = line->rows[FK_BASIS_ROWS];
    size_t size = (size_t)n * n;
    double *first = plan->work + line->spectrum;
    fk_spectrum spectrum = {n, first, first + size, first + 2 * size, first + 3 * size};
    return spectrum;
}

#endif
