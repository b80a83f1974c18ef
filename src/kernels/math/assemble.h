/* The first phase of an evaluation: from knots to all 1D blocks and loads. */
#ifndef FK_MATH_ASSEMBLE_H
#define FK_MATH_ASSEMBLE_H

#include "kernels/math/blocks.h"
#include "kernels/math/loads.h"
#include "kernels/math/primitives.h"

FK_INLINE int fk_degree_of(const fk_line *line, int degree) {
    return degree == FK_NONE ? line->degree : degree;
}

FK_INLINE void fk_assemble_lines(fk_team team, const fk_plan *plan, int degree) {
    FK_EACH(team, knot, plan->knot_count) {
        const fk_line *line = fk_line_of_knot(plan, knot);
        fk_copy_knot(plan, line, knot - line->first_knot, fk_degree_of(line, degree));
    }
    fk_sync(team);
    FK_EACH(team, knot, plan->knot_count) {
        const fk_line *line = fk_line_of_knot(plan, knot);
        fk_prepare_knot(plan, line, knot - line->first_knot, fk_degree_of(line, degree));
    }
    fk_sync(team);
    FK_EACH(team, knot, plan->knot_count) {
        const fk_line *line = fk_line_of_knot(plan, knot);
        int cell = knot - line->first_knot;
        if (cell + 1 < line->rows[FK_KNOT_ROWS]) {
            fk_prepare_cell(plan, line, cell, fk_degree_of(line, degree));
            fk_integrate_cell(plan, line, cell, fk_degree_of(line, degree));
        }
    }
    fk_sync(team);
    for (int axis = 0; axis < plan->dimension; axis++) {
        int columns = plan->form->load_columns[axis];
        FK_EACH(team, item, plan->patch_count * columns) {
            const fk_line *line = fk_line_of(plan, item / columns, axis);
            fk_gather_load(plan, line, item % columns, fk_degree_of(line, degree));
        }
    }
}

FK_INLINE bool fk_pair_meets(const fk_plan *plan, const fk_patch_pair *pair) {
    bool meets = true;
    for (int axis = 0; axis < plan->dimension; axis++) {
        const fk_line *a = fk_line_of(plan, pair->test, axis);
        const fk_line *b = fk_line_of(plan, pair->trial, axis);
        meets =
            meets &&
            plan->knots[a->first_knot] <= plan->knots[b->first_knot + b->rows[FK_KNOT_ROWS] - 1] &&
            plan->knots[b->first_knot] <= plan->knots[a->first_knot + a->rows[FK_KNOT_ROWS] - 1];
    }
    return meets;
}

FK_INLINE void fk_assemble_pairs(fk_team team, const fk_plan *plan, int degree) {
    for (int axis = 0; axis < plan->dimension; axis++) {
        FK_EACH(team, item, plan->pair_count * plan->parts) {
            const fk_patch_pair *pair = &plan->pairs[item / plan->parts];
            int part = item % plan->parts;
            fk_strip strip;
            strip.link = &pair->links[axis];
            strip.test = fk_line_of(plan, pair->test, axis);
            strip.trial = fk_line_of(plan, pair->trial, axis);
            strip.begin = strip.trial->rows[FK_BASIS_ROWS] * part / plan->parts;
            strip.end = strip.trial->rows[FK_BASIS_ROWS] * (part + 1) / plan->parts;
            for (int kind = 0; part == 0 && kind < FK_ROW_KINDS; kind++) {
                fk_find_ranges(plan, &strip, kind);
            }
            if (strip.begin < strip.end && fk_pair_meets(plan, pair)) {
                fk_assemble_strip(plan, &strip, fk_degree_of(strip.test, degree),
                                  fk_degree_of(strip.trial, degree));
            }
        }
    }
}

/* `degree` is the plan's, as a constant so that loops unroll, or FK_NONE for any plan. */
FK_INLINE void fk_assemble(fk_team team, const fk_plan *plan, int degree) {
    fk_clear(team, plan->blocks, plan->block_size);
    fk_assemble_lines(team, plan, degree);
    fk_assemble_pairs(team, plan, degree);
}

#endif
