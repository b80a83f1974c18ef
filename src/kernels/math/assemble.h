/* The first phase of an evaluation: from knots to all 1D blocks and loads. Here are the parts that
 * cpu/assembly.h uses too, and then a device's five stages. Each of those needs the one before it,
 * but for the last two, and has no barrier, since every item owns what it writes. */
#ifndef FK_MATH_ASSEMBLE_H
#define FK_MATH_ASSEMBLE_H

#include "kernels/math/blocks.h"
#include "kernels/math/loads.h"
#include "kernels/math/primitives.h"
#include "kernels/math/ranges.h"

/* `degree` is the plan's, as a constant so that loops unroll, or FK_NONE for any plan. */
FK_INLINE int fk_degree_of(const fk_line *line, int degree) {
    return degree == FK_NONE ? line->degree : degree;
}

/* All the columns of a pair along an axis. */
FK_INLINE fk_strip fk_strip_of(const fk_plan *plan, const fk_patch_pair *pair, int axis) {
    const fk_line *trial = fk_line_of(plan, pair->trial, axis);
    fk_strip strip = {.link = &pair->links[axis],
                      .test = fk_line_of(plan, pair->test, axis),
                      .trial = trial,
                      .begin = 0,
                      .end = trial->rows[FK_BASIS_ROWS]};
    return strip;
}

FK_INLINE bool fk_pair_meets(const fk_plan *plan, const fk_patch_pair *pair) {
    for (int axis = 0; axis < plan->dimension; axis++) {
        const fk_line *a = fk_line_of(plan, pair->test, axis);
        const fk_line *b = fk_line_of(plan, pair->trial, axis);
        const double *s = plan->knots + a->first_knot;
        const double *t = plan->knots + b->first_knot;
        if (s[0] > t[b->rows[FK_KNOT_ROWS] - 1] || t[0] > s[a->rows[FK_KNOT_ROWS] - 1]) {
            return false;
        }
    }
    return true;
}

/* Those of a patch with itself do not depend on its knots. */
FK_INLINE void fk_find_link_ranges(const fk_plan *plan, const fk_patch_pair *pair, int axis,
                                   bool meets) {
    const fk_line *test = fk_line_of(plan, pair->test, axis);
    if (!meets) {
        fk_empty_ranges(plan, &pair->links[axis], test);
    } else if (pair->test != pair->trial) {
        fk_find_ranges(plan, &pair->links[axis], test, fk_line_of(plan, pair->trial, axis));
    }
}

#ifdef FK_DEVICE

FK_INLINE void fk_take_knots(fk_team team, const fk_plan *plan, int degree) {
    fk_clear(team, plan->blocks, plan->block_size);
    FK_EACH(team, knot, plan->knot_count) {
        const fk_line *line = fk_line_of_knot(plan, knot);
        fk_copy_knot(plan, line, knot - line->first_knot, fk_degree_of(line, degree));
        fk_set_own_ranges(plan, line, knot - line->first_knot);
    }
}

FK_INLINE void fk_prepare_knots(fk_team team, const fk_plan *plan, int degree) {
    FK_EACH(team, knot, plan->knot_count) {
        const fk_line *line = fk_line_of_knot(plan, knot);
        fk_prepare_taps(plan, line, knot - line->first_knot, fk_degree_of(line, degree));
    }

    /* A device contracts nothing in a scalar space. */
    if (plan->scalar && plan->strategy.preconditioner != FK_BY_CHOLESKY) {
        return;
    }
    FK_EACH(team, item, plan->pair_count * plan->dimension) {
        const fk_patch_pair *pair = &plan->pairs[item / plan->dimension];
        fk_find_link_ranges(plan, pair, item % plan->dimension, fk_pair_meets(plan, pair));
    }
}

/* The next two stages take a team of several times the knots, which shares the columns too. */
FK_INLINE fk_team fk_team_of_knot(fk_team team, const fk_plan *plan) {
    fk_team of_knot = {.rank = team.rank / plan->knot_count, .size = team.size / plan->knot_count};
    return of_knot;
}

FK_INLINE void fk_prepare_cells(fk_team team, const fk_plan *plan, int degree) {
    int knot = team.rank % plan->knot_count;
    const fk_line *line = fk_line_of_knot(plan, knot);
    int p = fk_degree_of(line, degree);
    if (knot - line->first_knot + 1 == line->rows[FK_KNOT_ROWS]) {
        return;
    }
    fk_cell cell = fk_cell_of(plan, line, knot - line->first_knot, p);
    if (!(cell.left < cell.right)) {
        return;
    }

    fk_team of_knot = fk_team_of_knot(team, plan);
    if (of_knot.rank == 0) {
        fk_find_pieces(plan, line, cell.index, p, cell.pieces, cell.step);
    }
    fk_integrate_cell(of_knot, plan, line, &cell, p);
}

FK_INLINE void fk_assemble_loads(fk_team team, const fk_plan *plan, int degree) {
    int knot = team.rank % plan->knot_count;
    const fk_line *line = fk_line_of_knot(plan, knot);
    fk_team of_knot = fk_team_of_knot(team, plan);
    FK_EACH(of_knot, column, plan->form->load_columns[line->axis]) {
        fk_gather_load(plan, line, column, knot - line->first_knot, fk_degree_of(line, degree));
    }
}

/* Links are numbered by pair, and then by axis. Columns count from the first that is not zero. */
FK_INLINE void fk_assemble_column(const fk_plan *plan, int link, int column, int degree) {
    const fk_patch_pair *pair = &plan->pairs[link / plan->dimension];
    fk_strip strip = fk_strip_of(plan, pair, link % plan->dimension);

    /* The rows of the knots reach all that the B-splines do, unless those are steps. */
    if (!plan->scalar && fk_degree_of(strip.test, degree) > 0) {
        const int *box = fk_link_ranges(plan, strip.link, strip.test, FK_KNOT_ROWS);
        strip.begin = box[FK_COLUMN_BEGIN];
        strip.end = box[FK_COLUMN_END];
    }

    strip.begin += column;
    if (strip.begin < strip.end && fk_pair_meets(plan, pair)) {
        strip.end = strip.begin + 1;
        int p = fk_degree_of(strip.test, degree);
        int q = fk_degree_of(strip.trial, degree);
        fk_add_overlaps(plan, &strip, p, q);
        fk_add_knot_jumps(plan, &strip, p, q);
    }
}

#endif
#endif
