/* The linear system: its right side and diagonal, its action, and its rows one by one. */
#ifndef FK_MATH_SYSTEM_H
#define FK_MATH_SYSTEM_H

#include "kernels/math/contract.h"

/* Patches drift toward linear dependence, and the energy of huge cancelling coefficients is
 * noise. This share of the diagonal, added to the matrix, costs more than that noise can gain. */
#define FK_SHIFT 1e-14

FK_INLINE double fk_shift_of(const fk_plan *plan) { return plan->patch_count > 1 ? FK_SHIFT : 0; }

/* A term's factor of the diagonal from all axes but the last, on a fibre along that. */
FK_INLINE double fk_diagonal_factor(const fk_plan *plan, int patch, const fk_term *term,
                                    int fibre) {
    double product = term->scale;
    if (plan->dimension == FK_AXES) {
        int i = fibre % fk_extent(plan, patch, 1);
        fibre /= fk_extent(plan, patch, 1);
        product *= fk_own_entry(plan, fk_own_link(plan, patch, 1), term->operators[1], i, i);
    }
    if (plan->dimension > 1) {
        product *=
            fk_own_entry(plan, fk_own_link(plan, patch, 0), term->operators[0], fibre, fibre);
    }
    return product;
}

/* Such a term leaves alone the exact zero on the diagonal of a function that lies in a hole, by
 * which the solvers pass it over. */
FK_INLINE bool fk_is_wall_term(const fk_plan *plan, int number) {
    return number >= plan->form->term_count - plan->form->wall_term_count;
}

/* Adds entries `begin` up to `end` of such a fibre to diagonal[dof of the patch]. */
FK_INLINE void fk_add_diagonal(const fk_plan *plan, int patch, int fibre, int begin, int end,
                               double *diagonal) {
    int last = plan->dimension - 1;
    const fk_link *link = fk_own_link(plan, patch, last);
    size_t step = (size_t)link->stride[FK_BASIS_ROWS] + 1;
    diagonal += fibre * fk_extent(plan, patch, last);
    for (int number = 0; number < plan->form->term_count; number++) {
        const fk_term *term = &plan->form->terms[number];
        const double *block = fk_link_block(plan, link, term->operators[last], FK_BASIS_ROWS);
        double product = fk_diagonal_factor(plan, patch, term, fibre);
        bool is_wall = fk_is_wall_term(plan, number);
        for (int i = begin; i < end; i++) {
            diagonal[i] += is_wall && diagonal[i] <= 0 ? 0 : product * block[i * step];
        }
    }
}

/* In a scalar space, a pair's blocks multiplied out: for the test patch's function, or with
 * `knot_axis` set, for the test function of its knot j. */
FK_INLINE double fk_scalar_entry(const fk_plan *plan, const fk_patch_pair *pair, int knot_axis,
                                 int j) {
    double entry = 0;
    for (int number = 0; number < plan->form->term_count; number++) {
        const fk_term *term = &plan->form->terms[number];
        double product = term->scale;
        for (int axis = 0; axis < plan->dimension; axis++) {
            const double *block =
                fk_link_block(plan, &pair->links[axis], term->operators[axis], axis == knot_axis);
            product *= block[axis == knot_axis ? j : 0];
        }
        entry += product;
    }
    return entry;
}

FK_INLINE void fk_form_entry(const fk_plan *plan, int index) {
    plan->blocks[index] = fk_scalar_entry(plan, &plan->pairs[index], FK_NONE, 0);
    plan->ranges[index] = plan->pairs[index].trial;
}

/* A member's share of a row of the sparse matrix, times a vector. */
FK_INLINE double fk_sparse_row_times(fk_team team, const fk_plan *plan, int patch,
                                     const double *in) {
    int first = plan->first_pairs[patch];
    int count = plan->first_pairs[patch + 1] - first;
    const double *entries = plan->blocks + first;
    const int *columns = plan->ranges + first;
    double sum = 0;
    FK_EACH(team, k, count) {
        sum += entries[k] * in[columns[k]];
    }
    return sum;
}

/* out[span.count] = shift D in, on a span of the DOFs. */
FK_INLINE void fk_apply_shift(const fk_plan *plan, fk_span span, const double *in, double *out) {
    const double *diagonal = fk_part_of(plan, FK_DIAGONAL, span);
    double shift = fk_shift_of(plan);
    for (int i = 0; i < span.count; i++) {
        out[i] = shift * diagonal[i] * in[span.first + i];
    }
}

/* The non-zero part of one row of a 1D block; on a missing axis, of the number 1. */
typedef struct {
    const double *values;
    size_t stride;
    int first;
    int end;
} fk_block_row;

FK_INLINE fk_block_row fk_block_row_of(const fk_plan *plan, const fk_patch_pair *pair, int axis,
                                       const fk_term *term, int row) {
    const fk_line *test = fk_line_of(plan, pair->test, axis);
    const fk_link *link = &pair->links[axis];
    const int *ranges = fk_link_ranges(plan, link, test, FK_BASIS_ROWS) + FK_BOX_SIZE;
    fk_block_row result = {fk_link_block(plan, link, term->operators[axis], FK_BASIS_ROWS) + row,
                           (size_t)link->stride[FK_BASIS_ROWS], ranges[row],
                           ranges[test->rows[FK_BASIS_ROWS] + row]};
    return result;
}

/* Whether the trial patch meets the test patch's slab of that index. */
FK_INLINE bool fk_reaches_slab(const fk_plan *plan, const fk_patch_pair *pair, int index) {
    const fk_line *test = fk_line_of(plan, pair->test, 0);
    const int *box = fk_link_ranges(plan, &pair->links[0], test, FK_BASIS_ROWS);
    return index >= box[FK_ROW_BEGIN] && index < box[FK_ROW_END];
}

/* A wider shift than the operator's keeps the factorisation clear of rounding. */
FK_INLINE void fk_raise_pivot(const fk_plan *plan, int patch, int dof, double *pivot) {
    const double *diagonal = fk_vector_of(plan, FK_DIAGONAL) + plan->patches[patch].first_dof;
    bool is_in_hole = plan->form->semidefinite && diagonal[dof] == 0;
    *pivot = *pivot > 0 && !is_in_hole ? *pivot * (1 + 4e-14) : 1;
}

/* Adds the row of function `dof` of a patch to row[column * step], as far as the end of its own
 * slab. Columns are numbered slab by slab from slab_starts[slab], or as in a vector if it is NULL.
 */
FK_FUNCTION void fk_add_matrix_row(const fk_plan *plan, int patch, int dof, const int *slab_starts,
                                   double *row, size_t step) {
    const fk_patch *own = &plan->patches[patch];
    int depth = fk_extent(plan, patch, 2);
    int slab_size = fk_extent(plan, patch, 1) * depth;
    int index[FK_AXES] = {dof / slab_size, dof % slab_size / depth, dof % depth};
    int own_start = slab_starts ? slab_starts[own->first_slab + index[0]]
                                : own->first_dof + index[0] * slab_size;
    for (int k = plan->first_pairs[patch]; k < plan->first_pairs[patch + 1]; k++) {
        const fk_patch_pair *pair = &plan->pairs[k];
        if (!fk_reaches_slab(plan, pair, index[0])) {
            continue;
        }

        const fk_patch *other = &plan->patches[pair->trial];
        int other_depth = fk_extent(plan, pair->trial, 2);
        int other_size = fk_extent(plan, pair->trial, 1) * other_depth;
        for (int number = 0; number < plan->form->term_count; number++) {
            const fk_term *term = &plan->form->terms[number];
            const double one = 1;
            fk_block_row x = fk_block_row_of(plan, pair, 0, term, index[0]);
            fk_block_row y = {&one, 0, 0, 1};
            fk_block_row z = y;
            y = plan->dimension > 1 ? fk_block_row_of(plan, pair, 1, term, index[1]) : y;
            z = plan->dimension > 2 ? fk_block_row_of(plan, pair, 2, term, index[2]) : z;
            for (int i = x.first; i < x.end && y.first < y.end; i++) {
                int start = slab_starts ? slab_starts[other->first_slab + i]
                                        : other->first_dof + i * other_size;
                for (int l = z.first; l < z.end && start <= own_start; l++) {
                    double scale = term->scale * x.values[i * x.stride] * z.values[l * z.stride];
                    double *target = row + (size_t)(start + l) * step;
                    for (int j = y.first; j < y.end; j++) {
                        target[(size_t)j * other_depth * step] += scale * y.values[j * y.stride];
                    }
                }
            }
        }
    }
    fk_raise_pivot(plan, patch, dof, row + (size_t)(own_start + dof % slab_size) * step);
}

#endif
