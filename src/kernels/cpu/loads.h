/* The loads of a line on the CPU. A cell and a piece of a table have a chunk in common, and each
 * lane of a vector takes one chunk. */
#ifndef FK_CPU_LOADS_H
#define FK_CPU_LOADS_H

#include "kernels/cpu/primitives.h"
#include "kernels/math/blocks.h"
#include "kernels/math/loads.h"
#include "kernels/math/polynomial.h"

#include <string.h>

/* From the first cell of a line that reaches into the domain to the last. */
FK_INLINE fk_span fk_cells_inside(const fk_plan *plan, const fk_line *line) {
    const double *t = plan->work + line->knots;
    int first = 0;
    int end = line->rows[FK_KNOT_ROWS] - 1;
    while (first < end && t[first + 1] <= -1) {
        first++;
    }
    while (first < end && t[end - 1] >= 1) {
        end--;
    }
    return (fk_span){.first = first, .count = end - first};
}

/* Listed some vectors ahead, since a vector cannot be loaded soon after its lanes were stored. */
enum { FK_MOST_CHUNKS = 64 };

typedef struct {
    int count;
    double cell_ends[2][FK_MOST_CHUNKS];
    double piece_ends[2][FK_MOST_CHUNKS];
    const double *terms[FK_MOST_CHUNKS]; /* [column][FK_PIECE_TERMS] */
    double *moments[FK_MOST_CHUNKS];     /* [column][fk_moment_stride] */
} fk_chunks;

/* Where the moments of some consecutive cells of a line go. */
typedef struct {
    const double *knots; /* from the first cell's left one */
    int count;
    double *moments;
    size_t pitch; /* from one cell's to the next */
} fk_cell_run;

/* How far a run of cells and a table have been merged. */
typedef struct {
    fk_walk walk;
    int cell;
} fk_merger;

/* Lists chunks from where the merger stands, and returns their count. It branches freely, since one
 * evaluation goes nearly the way of the last. */
FK_INLINE int fk_merge(const fk_cell_run *run, fk_merger *merger, fk_chunks *chunks) {
    const fk_walk *walk = &merger->walk;
    size_t piece_size = (size_t)walk->table->columns * FK_PIECE_TERMS;
    int piece = walk->next;
    int count = 0;
    for (int cell = merger->cell; cell < run->count; cell++) {
        double cell_left = run->knots[cell];
        double cell_right = run->knots[cell + 1];
        for (; cell_left < cell_right && piece < walk->end && walk->positions[piece] < cell_right;
             piece++) {
            if (count == FK_MOST_CHUNKS) {
                merger->cell = cell;
                merger->walk.next = piece;
                return count;
            }

            double piece_right = walk->positions[piece + 1];
            chunks->cell_ends[0][count] = cell_left;
            chunks->cell_ends[1][count] = cell_right;
            chunks->piece_ends[0][count] = walk->positions[piece];
            chunks->piece_ends[1][count] = piece_right;
            chunks->terms[count] = walk->values + piece * piece_size;
            chunks->moments[count] = run->moments + cell * run->pitch;
            count += cell_left < piece_right;
            if (cell_right < piece_right) {
                break;
            }
        }
    }
    merger->cell = run->count;
    return count;
}

/* False if there are no more. */
FK_OUTLINED bool fk_next_chunks(const fk_cell_run *run, fk_merger *merger, fk_chunks *chunks) {
    chunks->count = fk_merge(run, merger, chunks);
    for (int idle = chunks->count; idle % FK_LANES != 0; idle++) { /* those lanes read too */
        chunks->terms[idle] = chunks->terms[0];
        for (int side = 0; side < 2; side++) {
            chunks->cell_ends[side][idle] = side;
            chunks->piece_ends[side][idle] = side;
        }
    }
    return chunks->count > 0;
}

FK_INLINE fk_subinterval fk_place_between(fk_lanes left, fk_lanes half, fk_lanes low,
                                          fk_lanes high) {
    fk_lanes inverse = 2 / (high - low);
    fk_subinterval part = {.centre = ((left - low) + half) * inverse - 1, .half = half * inverse};
    return part;
}

/* Fills terms[FK_PIECE_TERMS] with a column's polynomials, centred on the chunks. */
FK_INLINE void fk_centre_column(const double *const *pieces, int column, fk_subinterval part,
                                fk_lanes *terms) {
    FK_UNROLL
    for (int first = 0; first < FK_PIECE_TERMS; first += FK_LANES) {
        FK_UNROLL
        for (int lane = 0; lane < FK_LANES; lane++) {
            terms[first + lane] = fk_get(pieces[lane] + column * FK_PIECE_TERMS + first);
        }
        fk_transpose(terms + first);
    }

    fk_centre_terms(terms, FK_PIECE_TERMS - 1, part);
}

FK_INLINE void fk_add_to_cells(double *const *cells, int count, int column, int p,
                               const fk_lanes *moments) {
    FK_UNROLL
    for (int first = 0; first <= p; first += FK_LANES) {
        fk_lanes rows[FK_LANES];
        FK_UNROLL
        for (int i = 0; i < FK_LANES; i++) {
            rows[i] = moments[fk_min(first + i, p)]; /* nothing reads the padding */
        }
        fk_transpose(rows);

        FK_UNROLL
        for (int lane = 0; lane < FK_LANES; lane++) {
            if (lane < count) {
                double *to = cells[lane] + column * fk_moment_stride(p, FK_LANES) + first;
                fk_put(to, fk_get(to) + rows[lane]);
            }
        }
    }
}

/* FK_LANES chunks, from `first` on. */
FK_INLINE void fk_integrate_chunks(const fk_chunks *chunks, int first, int columns, int p) {
    fk_lanes cell_left = fk_most(fk_get(chunks->cell_ends[0] + first), fk_splat(-1));
    fk_lanes cell_right = fk_least(fk_get(chunks->cell_ends[1] + first), fk_splat(1));
    fk_lanes piece_left = fk_get(chunks->piece_ends[0] + first);
    fk_lanes piece_right = fk_get(chunks->piece_ends[1] + first);
    fk_lanes left = fk_most(cell_left, piece_left);
    fk_lanes length = fk_least(cell_right, piece_right) - left;
    fk_subinterval of_cell = fk_place_between(left, 0.5 * length, cell_left, cell_right);
    fk_subinterval of_piece = fk_place_between(left, 0.5 * length, piece_left, piece_right);

    for (int column = 0; column < columns; column++) {
        fk_lanes terms[FK_PIECE_TERMS];
        fk_lanes moments[FK_MAX_DEGREE + 1];
        fk_centre_column(chunks->terms + first, column, of_piece, terms);
        fk_find_means(terms, FK_PIECE_TERMS - 1, 0, of_piece, p, moments);
        fk_widen_means(moments, p, of_cell, length);
        fk_add_to_cells(chunks->moments + first, chunks->count - first, column, p, moments);
    }
}

/* Adds the moments of a table of densities. */
FK_INLINE void fk_integrate_densities(const fk_plan *plan, const fk_table *table,
                                      const fk_cell_run *run, int p) {
    fk_merger merger = {.walk = fk_walk_in(plan, table, run->knots[0], run->knots[run->count])};
    fk_chunks chunks;
    while (fk_next_chunks(run, &merger, &chunks)) {
        for (int first = 0; first < chunks.count; first += FK_LANES) {
            fk_integrate_chunks(&chunks, first, table->columns, p);
        }
    }
}

/* The moments of all loads on some cells. */
FK_INLINE void fk_integrate_cells(const fk_plan *plan, const fk_line *line, fk_span cells, int p) {
    const fk_form *form = plan->form;
    size_t pitch = (size_t)form->load_columns[line->axis] * fk_moment_stride(p, FK_LANES);
    memset(fk_moments_of(plan, line, cells.first, 0, p), 0, cells.count * pitch * sizeof(double));

    for (const fk_load *load = form->loads; load < form->loads + form->load_count; load++) {
        const fk_table *table = &form->tables[load->tables[line->axis]];
        fk_cell_run run = {
            .knots = plan->work + line->knots + cells.first,
            .count = cells.count,
            .moments = fk_moments_of(plan, line, cells.first, load->first_column[line->axis], p),
            .pitch = pitch};
        if (!table->point_masses) {
            fk_integrate_densities(plan, table, &run, p);
            continue;
        }

        for (int i = 0; i < cells.count; i++) {
            fk_cell cell = fk_cell_of(plan, line, cells.first + i, p);
            if (cell.left < cell.right) {
                fk_integrate_masses(fk_alone(), plan, table, &cell, p, run.moments + i * pitch);
            }
        }
    }

    for (int c = cells.first; form->guarded && c < cells.first + cells.count; c++) {
        fk_cell cell = fk_cell_of(plan, line, c, p);
        if (cell.left < cell.right) {
            fk_add_guard_moments(fk_alone(), plan, line, &cell, p,
                                 fk_moments_of(plan, line, c, 0, p));
        }
    }
}

/* Moves the sums[count] of a cell's functions to their lanes on the next cell, and returns the one
 * that drops out. */
FK_INLINE double fk_pass_on(fk_lanes *sums, int count) {
    double finished = sums[0][0];
    FK_UNROLL
    for (int v = 0; v < count; v++) {
        sums[v] = fk_shift_down(sums[v], v + 1 < count ? sums[v + 1] : fk_splat(0));
    }
    return finished;
}

/* Each cell finishes one row of either kind, and the others stay in vectors. */
FK_INLINE void fk_spread_column_of_load(const fk_plan *plan, const fk_line *line, fk_span cells,
                                        int column, int order, int p) {
    int vectors = fk_piece_width(p, FK_LANES) / FK_LANES;
    int of_basis = fk_round_up(p + 1, FK_LANES) / FK_LANES;

    /* An initialiser would keep them out of registers. */
    enum { MOST = FK_BASIS_VECTORS + (2 * FK_MAX_DEGREE + FK_LANES - 1) / FK_LANES };
    fk_lanes sums[MOST];
    FK_UNROLL
    for (int v = 0; v < MOST; v++) {
        sums[v] = fk_splat(0);
    }

    double *basis_rows = fk_load_rows(plan, line, column);
    double *knot_rows = basis_rows + line->rows[FK_BASIS_ROWS];
    int end = cells.first + cells.count;
    for (int c = cells.first; c < fk_min(end + 2 * p, line->rows[FK_KNOT_ROWS] + p - 1); c++) {
        fk_cell cell = fk_cell_of(plan, line, fk_min(c, end - 1), p);
        if (c < end && cell.left < cell.right) {
            double weights[FK_MAX_DEGREE + 1];
            fk_load_weights(plan, line, &cell, column, order, p, weights);
            FK_UNROLL
            for (int v = 0; v < vectors; v++) {
                sums[v] += fk_integrate_slot(&cell, p, 0, weights, v * FK_LANES, fk_splat(-0.0));
            }
        }

        double of_spline = fk_pass_on(sums, of_basis);
        if (c >= p && c - p < line->rows[FK_BASIS_ROWS]) {
            basis_rows[c - p] = of_spline;
        }
        if (p > 0) {
            double of_knot = fk_pass_on(sums + of_basis, vectors - of_basis);
            if (c + 1 >= p) {
                knot_rows[c + 1 - p] = of_knot;
            }
        }
    }
}

/* From the moments to all rows of all columns. */
FK_INLINE void fk_spread_loads(const fk_plan *plan, const fk_line *line, int p) {
    int columns = plan->form->load_columns[line->axis];
    int size = line->rows[FK_BASIS_ROWS];
    int knots = line->rows[FK_KNOT_ROWS];
    memset(fk_load_rows(plan, line, 0), 0, (size_t)columns * (size + knots) * sizeof(double));

    fk_span cells = fk_cells_inside(plan, line);
    for (int column = 0; cells.count > 0 && column < columns; column++) {
        const fk_load *load = fk_load_of_column(plan, line->axis, column);
        fk_spread_column_of_load(plan, line, cells, column, load->orders[line->axis], p);
    }

    for (int column = 0; p <= 1 && column < columns; column++) {
        const fk_load *load = fk_load_of_column(plan, line->axis, column);
        for (int j = 0; j < knots; j++) {
            fk_add_load_jump(plan, line, load, column, j, p,
                             fk_load_rows(plan, line, column) + size + j);
        }
    }
}

#endif
