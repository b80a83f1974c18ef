/* Sum factorisation: the operator and the loads as tensors, from their 1D factors. */
#ifndef FK_MATH_CONTRACT_H
#define FK_MATH_CONTRACT_H

#include "kernels/math/primitives.h"

/* One factor of a Kronecker product; entry (row, column) is values[column * stride + row]. */
typedef struct {
    const double *values;
    const int *first; /* [row]: its columns that are not zero; both NULL for a full matrix */
    const int *end;
    int stride;
    int rows;
    int columns;
    int box[FK_BOX_SIZE];
} fk_mode_matrix;

/* The threads that work on one patch, with their scratch. They may have only some rows
 * of the first axis; their tensors then have only those. */
typedef struct {
    fk_team team;
    double *scratch; /* [FK_SCRATCH_BUFFERS][buffer_size] */
    size_t buffer_size;
    int first_row;
    int end_row;
} fk_crew;

/* One thread, for whole patches in turn. */
FK_INLINE fk_crew fk_lone_crew(const fk_plan *plan) {
    fk_crew crew = {.team = fk_alone(),
                    .scratch = fk_scratch_of(plan),
                    .buffer_size = plan->scratch_size,
                    .first_row = 0,
                    .end_row = plan->knot_count};
    return crew;
}

/* The buffer that contractions leave alone, and so may add to. */
FK_INLINE double *fk_result_buffer(const fk_crew *crew) {
    return crew->scratch + (FK_SCRATCH_BUFFERS - 1) * crew->buffer_size;
}

FK_INLINE int fk_first_row(const fk_crew *crew, int axis) {
    return axis == 0 ? crew->first_row : 0;
}

/* How many of an axis's rows are the crew's. */
FK_INLINE int fk_own_rows(const fk_crew *crew, int axis, int rows) {
    if (axis == 0) {
        return fk_max(fk_min(rows, crew->end_row) - crew->first_row, 0);
    }
    return rows;
}

/* The two axes that a stage does not contract, with the part of them that is not zero. */
typedef struct {
    int extent[2];
    int begin[2];
    int end[2];
} fk_other_axes;

FK_INLINE fk_other_axes fk_other_axes_of(int d, const fk_mode_matrix *factors, int stage) {
    fk_other_axes others = {.extent = {1, 1}, .begin = {0, 0}, .end = {1, 1}};
    FK_UNROLL
    for (int later = 1; later < d; later++) {
        const fk_mode_matrix *other = &factors[(stage + later) % d];
        bool done = stage + later >= d;
        others.extent[later + 2 - d] = done ? other->rows : other->columns;
        others.begin[later + 2 - d] = other->box[done ? FK_ROW_BEGIN : FK_COLUMN_BEGIN];
        others.end[later + 2 - d] = other->box[done ? FK_ROW_END : FK_COLUMN_END];
    }
    return others;
}

/* out += scale * (Kronecker product of the factors) in. Each stage contracts the leading axis and
 * puts the new one last, so that every stage is the same matrix product and the order returns. */
FK_INLINE void fk_contract_in(int d, const fk_crew *crew, const fk_mode_matrix *factors,
                              double scale, const double *in, double *out) {
    FK_UNROLL
    for (int stage = 0; stage < d; stage++) {
        const fk_mode_matrix *factor = &factors[stage];
        fk_other_axes others = fk_other_axes_of(d, factors, stage);
        bool last = stage == d - 1;
        double *target = last ? out : crew->scratch + stage * crew->buffer_size;

        /* Whole fibres lie end to end, and make one product. */
        int length = others.end[1] - others.begin[1];
        bool whole = d == FK_AXES && length == others.extent[1];
        int step = whole ? others.end[0] - others.begin[0] : 1;
        for (int middle = others.begin[0]; middle < others.end[0]; middle += step) {
            size_t row = (size_t)middle * others.extent[1] + others.begin[1];
            fk_product product = {.out = target + row * factor->rows,
                                  .a = in + row,
                                  .b = factor->values,
                                  .out_stride = (size_t)factor->rows,
                                  .a_inner_stride = (size_t)others.extent[0] * others.extent[1],
                                  .a_row_stride = 1,
                                  .b_stride = (size_t)factor->stride,
                                  .rows = step * length,
                                  .begin = factor->box[FK_ROW_BEGIN],
                                  .end = factor->box[FK_ROW_END],
                                  .inner_begin = factor->box[FK_COLUMN_BEGIN],
                                  .inner_end = factor->box[FK_COLUMN_END],
                                  .first = factor->first,
                                  .last = factor->end,
                                  .add = last,
                                  .scale = scale};
            fk_multiply(crew->team, &product);
        }
        fk_sync(crew->team);
        in = target;
    }
}

/* False if the pair does not meet in the crew's rows. `values` is left to the caller. */
FK_INLINE bool fk_link_factor(const fk_crew *crew, const fk_plan *plan, const fk_patch_pair *pair,
                              int axis, int kind, fk_mode_matrix *factor) {
    const fk_line *test = fk_line_of(plan, pair->test, axis);
    const int *box = fk_link_ranges(plan, &pair->links[axis], test, kind);
    int skipped = fk_first_row(crew, axis);
    factor->first = box + FK_BOX_SIZE + skipped;
    factor->end = factor->first + test->rows[kind];
    factor->stride = pair->links[axis].stride[kind];
    factor->rows = fk_own_rows(crew, axis, test->rows[kind]);
    factor->columns = fk_line_of(plan, pair->trial, axis)->rows[FK_BASIS_ROWS];

    factor->box[FK_ROW_BEGIN] = fk_own_rows(crew, axis, box[FK_ROW_BEGIN]);
    factor->box[FK_ROW_END] = fk_own_rows(crew, axis, box[FK_ROW_END]);
    factor->box[FK_COLUMN_BEGIN] = box[FK_COLUMN_BEGIN];
    factor->box[FK_COLUMN_END] = box[FK_COLUMN_END];
    return factor->box[FK_ROW_BEGIN] < factor->box[FK_ROW_END];
}

FK_INLINE void fk_add_operator_in(int d, const fk_crew *crew, const fk_plan *plan, int patch,
                                  int knot_axis, const double *in, double *out) {
    for (int index = plan->first_pairs[patch]; index < plan->first_pairs[patch + 1]; index++) {
        const fk_patch_pair *pair = &plan->pairs[index];
        fk_mode_matrix factors[FK_AXES];
        bool meet = true;
        FK_UNROLL
        for (int axis = 0; axis < d; axis++) {
            meet =
                fk_link_factor(crew, plan, pair, axis, axis == knot_axis, &factors[axis]) && meet;
        }
        if (!meet) {
            continue;
        }

        for (int number = 0; number < plan->form->term_count; number++) {
            const fk_term *term = &plan->form->terms[number];
            FK_UNROLL
            for (int axis = 0; axis < d; axis++) {
                factors[axis].values = fk_link_block(plan, &pair->links[axis],
                                                     term->operators[axis], axis == knot_axis) +
                                       fk_first_row(crew, axis);
            }
            fk_contract_in(d, crew, factors, term->scale, in + plan->patches[pair->trial].first_dof,
                           out);
        }
    }
}

FK_INLINE void fk_add_loads_in(int d, const fk_crew *crew, const fk_plan *plan, int patch,
                               int knot_axis, double scale, double *out) {
    for (int index = 0; index < fk_count_loads(plan, patch); index++) {
        fk_mode_matrix factors[FK_AXES];
        bool meet = true;
        FK_UNROLL
        for (int axis = 0; axis < d; axis++) {
            const fk_line *line = fk_line_of(plan, patch, axis);
            fk_line_load load = fk_line_load_of(plan, line, index);
            int size = line->rows[FK_BASIS_ROWS];
            int rows = fk_own_rows(crew, axis, line->rows[axis == knot_axis]);
            int begin = fk_own_rows(crew, axis, load.begin);
            int end = fk_min(fk_own_rows(crew, axis, load.end), rows);
            fk_mode_matrix factor = {.values = load.values + (axis == knot_axis ? size : 0) +
                                               fk_first_row(crew, axis),
                                     .stride = size + line->rows[FK_KNOT_ROWS],
                                     .rows = rows,
                                     .columns = load.columns,
                                     .box = {begin, end, 0, load.columns}};
            factors[axis] = factor;
            meet = meet && begin < end;
        }
        if (meet) {
            fk_contract_in(d, crew, factors, scale, fk_core_of(plan, patch, index), out);
        }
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
