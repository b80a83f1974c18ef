/* The stages of math/assemble.h, on ranges of their items. `degree` is as there. */
#ifndef FK_CPU_ASSEMBLY_H
#define FK_CPU_ASSEMBLY_H

#include "kernels/cpu/primitives.h"
#include "kernels/math/assemble.h"

#include <string.h>

FK_INLINE void fk_prepare_line(const fk_plan *plan, const fk_line *line, int degree) {
    int p = fk_degree_of(line, degree);
    for (int j = 0; j < line->rows[FK_KNOT_ROWS]; j++) {
        fk_take_knot(plan, line, j, p);
    }
    for (int j = 0; j < line->rows[FK_KNOT_ROWS]; j++) {
        fk_prepare_knot(plan, line, j, p);
    }
}

FK_INLINE void fk_assemble_patch_loads(const fk_plan *plan, int patch, int degree) {
    for (int axis = 0; axis < plan->dimension; axis++) {
        const fk_line *line = fk_line_of(plan, patch, axis);
        for (int column = 0; column < plan->form->load_columns[axis]; column++) {
            fk_spread_load(plan, line, column, fk_degree_of(line, degree));
        }
    }
}

FK_INLINE void fk_assemble_pair(const fk_plan *plan, const fk_patch_pair *pair, int degree) {
    int last = plan->dimension - 1;
    double *first = fk_link_block(plan, &pair->links[0], 0, FK_BASIS_ROWS);
    const double *end =
        fk_link_block(plan, &pair->links[last], plan->form->operator_count[last], FK_BASIS_ROWS);
    memset(first, 0, (size_t)(end - first) * sizeof(double));

    bool meets = fk_pair_meets(plan, pair);
    for (int axis = 0; axis <= last; axis++) {
        fk_find_link_ranges(plan, pair, axis);
        if (meets) {
            fk_strip strip = fk_strip_of(plan, pair, axis);
            fk_assemble_strip(plan, &strip, fk_degree_of(strip.test, degree),
                              fk_degree_of(strip.trial, degree));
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
        for (int knot = begin; knot < end; knot++) {
            fk_prepare_cell_at(fk_alone(), plan, knot, degree);
        }
    } else if (loop == FK_LOAD_LOOP) {
        for (int patch = begin; patch < end; patch++) {
            fk_assemble_patch_loads(plan, patch, degree);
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
