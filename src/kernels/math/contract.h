/* Sum factorisation: the operator and the loads as tensors, from their 1D factors. */
#ifndef FK_MATH_CONTRACT_H
#define FK_MATH_CONTRACT_H

#include "kernels/math/primitives.h"

/* One factor of a Kronecker product; entry (row, column) is values[column * stride + row]. */
typedef struct {
    const double *values;
    const int *ranges; /* first[rows] and end[rows], or NULL for a full matrix */
    int stride;
    int rows;
    int columns;
    int box[FK_BOX_SIZE];
} fk_mode_matrix;

/* The threads that work on one patch, and their scratch buffers. */
typedef struct {
    fk_team team;
    double *scratch;
    int first_patch;
    int patch_step;
} fk_crew;

/* A team takes patches in turn, except those of one function, of which each thread takes its own.
 */
FK_INLINE fk_crew fk_crew_of(fk_team team, const fk_plan *plan) {
    if (plan->scalar) {
        fk_crew apart = {fk_alone(), fk_scratch_of(plan, FK_RANK(team)), FK_RANK(team),
                         FK_SIZE(team)};
        return apart;
    }
    fk_crew together = {team, fk_scratch_of(plan, 0), 0, 1};
    return together;
}

/* out += scale * (Kronecker product of the factors) in. Each stage contracts the leading axis and
 * puts the new one last, so that every stage is the same matrix product and the order returns. */
FK_INLINE void fk_contract_in(int d, const fk_crew *crew, const fk_plan *plan,
                              const fk_mode_matrix *factors, double scale, const double *in,
                              double *out) {
    FK_UNROLL
    for (int stage = 0; stage < d; stage++) {
        int extent[2] = {1, 1};
        int begin[2] = {0, 0};
        int end[2] = {1, 1};
        FK_UNROLL
        for (int later = 1; later < d; later++) {
            const fk_mode_matrix *other = &factors[(stage + later) % d];
            bool done = stage + later >= d;
            extent[later + 2 - d] = done ? other->rows : other->columns;
            begin[later + 2 - d] = other->box[done ? FK_ROW_BEGIN : FK_COLUMN_BEGIN];
            end[later + 2 - d] = other->box[done ? FK_ROW_END : FK_COLUMN_END];
        }
        const fk_mode_matrix *factor = &factors[stage];
        bool last = stage == d - 1;
        double *target = last ? out : crew->scratch + stage * plan->scratch_size;
        for (int middle = begin[0]; middle < end[0]; middle++) {
            size_t row = (size_t)middle * extent[1] + begin[1];
            fk_product product = {target + row * factor->rows,
                                  in + row,
                                  factor->values,
                                  (size_t)factor->rows,
                                  (size_t)extent[0] * extent[1],
                                  1,
                                  (size_t)factor->stride,
                                  end[1] - begin[1],
                                  factor->box[FK_ROW_BEGIN],
                                  factor->box[FK_ROW_END],
                                  factor->box[FK_COLUMN_BEGIN],
                                  factor->box[FK_COLUMN_END],
                                  factor->ranges,
                                  factor->ranges ? factor->ranges + factor->rows : NULL,
                                  last ? scale : 1.0,
                                  last};
            fk_multiply(crew->team, &product);
        }
        fk_sync(crew->team);
        in = target;
    }
}

/* False if the pair does not meet on this axis. `values` is left to the caller. */
FK_INLINE bool fk_link_factor(const fk_plan *plan, const fk_patch_pair *pair, int axis, int kind,
                              fk_mode_matrix *factor) {
    const fk_line *test = fk_line_of(plan, pair->test, axis);
    const int *box = fk_link_ranges(plan, &pair->links[axis], test, kind);
    factor->ranges = box + FK_BOX_SIZE;
    factor->stride = pair->links[axis].stride[kind];
    factor->rows = test->rows[kind];
    factor->columns = fk_line_of(plan, pair->trial, axis)->rows[FK_BASIS_ROWS];
    FK_UNROLL
    for (int i = 0; i < FK_BOX_SIZE; i++) {
        factor->box[i] = box[i];
    }
    return box[FK_ROW_BEGIN] < box[FK_ROW_END];
}

FK_INLINE void fk_add_operator_in(int d, const fk_crew *crew, const fk_plan *plan, int patch,
                                  int knot_axis, const double *in, double *out) {
    for (int index = plan->first_pairs[patch]; index < plan->first_pairs[patch + 1]; index++) {
        const fk_patch_pair *pair = &plan->pairs[index];
        fk_mode_matrix factors[FK_AXES];
        bool meet = true;
        FK_UNROLL
        for (int axis = 0; axis < d; axis++) {
            meet = fk_link_factor(plan, pair, axis, axis == knot_axis, &factors[axis]) && meet;
        }
        for (int number = 0; meet && number < plan->form->term_count; number++) {
            const fk_term *term = &plan->form->terms[number];
            FK_UNROLL
            for (int axis = 0; axis < d; axis++) {
                factors[axis].values = fk_link_block(plan, &pair->links[axis],
                                                     term->operators[axis], axis == knot_axis);
            }
            fk_contract_in(d, crew, plan, factors, term->scale,
                           in + plan->patches[pair->trial].first_dof, out);
        }
    }
}

FK_INLINE void fk_add_loads_in(int d, const fk_crew *crew, const fk_plan *plan, int patch,
                               int knot_axis, double scale, double *out) {
    for (int index = 0; index < plan->form->load_count; index++) {
        const fk_load *load = &plan->form->loads[index];
        fk_mode_matrix factors[FK_AXES];
        FK_UNROLL
        for (int axis = 0; axis < d; axis++) {
            const fk_line *line = fk_line_of(plan, patch, axis);
            int size = line->rows[FK_BASIS_ROWS];
            int stride = size + line->rows[FK_KNOT_ROWS];
            int rows = line->rows[axis == knot_axis];
            int columns = plan->form->tables[load->tables[axis]].columns;
            const double *values =
                plan->work + line->loads + (size_t)load->first_column[axis] * stride;
            fk_mode_matrix factor = {values + (axis == knot_axis ? size : 0),
                                     NULL,
                                     stride,
                                     rows,
                                     columns,
                                     {0, rows, 0, columns}};
            factors[axis] = factor;
        }
        fk_contract_in(d, crew, plan, factors, scale, plan->data + load->core, out);
    }
}

/* Adds a(in, v) to `out` for the test functions v of a patch: its B-splines, or on `knot_axis`
 * (unless FK_NONE) those of its knots. */
FK_FUNCTION void fk_add_operator(const fk_crew *crew, const fk_plan *plan, int patch, int knot_axis,
                                 const double *in, double *out) {
    if (plan->dimension == 1) {
        fk_add_operator_in(1, crew, plan, patch, knot_axis, in, out);
    } else if (plan->dimension == 2) {
        fk_add_operator_in(2, crew, plan, patch, knot_axis, in, out);
    } else {
        fk_add_operator_in(3, crew, plan, patch, knot_axis, in, out);
    }
}

/* The same for scale * l(v). */
FK_FUNCTION void fk_add_loads(const fk_crew *crew, const fk_plan *plan, int patch, int knot_axis,
                              double scale, double *out) {
    if (plan->dimension == 1) {
        fk_add_loads_in(1, crew, plan, patch, knot_axis, scale, out);
    } else if (plan->dimension == 2) {
        fk_add_loads_in(2, crew, plan, patch, knot_axis, scale, out);
    } else {
        fk_add_loads_in(3, crew, plan, patch, knot_axis, scale, out);
    }
}

#endif
