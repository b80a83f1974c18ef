/* The inverse of the form's Kronecker sum on each patch: the direct solver for one patch, and the
 * block preconditioner for several. Fast diagonalisation of the axes after the first leaves one
 * banded system along the first for each tuple of modes; in 1D that is banded Cholesky. */
#ifndef FK_MATH_PATCH_SOLVE_H
#define FK_MATH_PATCH_SOLVE_H

#include "kernels/math/system.h"

/* Entries of an inverse factor decay away from its diagonal, and subnormal numbers are slow. */
#define FK_NEGLIGIBLE 1e-60

/* L D L' in place for FK_LANES systems. Entry (i, i - k) is band[(i (p + 1) + k) stride], and the
 * diagonal becomes 1/D. A function that depends on earlier ones gets 0 there, which drops it. */
FK_INLINE void fk_factor_rows(double *band, size_t stride, int n, int p) {
    size_t pitch = (p + 1) * stride;
    fk_lanes latest = fk_splat(0); /* each row waits for this 1/D of the one before */
    for (int i = 0; i < n; i++) {
        double *row = band + i * pitch;
        FK_UNROLL_ON_HOST
        for (int k = p - 1; k >= 1; k--) {
            if (k < i) {
                fk_lanes entry = fk_get(row + k * stride);
                FK_UNROLL_ON_HOST
                for (int l = p; l > k; l--) {
                    if (l <= i) {
                        entry -=
                            fk_get(row + l * stride) * fk_get(row - k * pitch + (l - k) * stride);
                    }
                }
                fk_put(row + k * stride, entry);
            }
        }

        fk_lanes diagonal = fk_get(row);
        fk_lanes pivot = diagonal;
        FK_UNROLL_ON_HOST
        for (int k = p; k >= 1; k--) {
            if (k <= i) {
                fk_lanes entry = fk_get(row + k * stride);
                fk_lanes multiplier = entry * (k == 1 ? latest : fk_get(row - k * pitch));
                pivot -= entry * multiplier;
                fk_put(row + k * stride, multiplier);
            }
        }
        latest = fk_if_greater(pivot, diagonal * 1e-15, 1 / pivot, fk_splat(0));
        fk_put(row, latest);
    }
}

/* Each row waits for the one before, which therefore stays in a register. */
FK_INLINE void fk_solve_rows(const double *band, double *x, size_t stride, int n, int p) {
    size_t pitch = (p + 1) * stride;
    fk_lanes latest = fk_splat(0);
    for (int i = 0; i < n; i++) {
        fk_lanes sum = fk_get(x + i * stride);
        FK_UNROLL_ON_HOST
        for (int k = p; k >= 1; k--) {
            if (k <= i) {
                sum -= fk_get(band + i * pitch + k * stride) *
                       (k == 1 ? latest : fk_get(x + (i - k) * stride));
            }
        }
        fk_put(x + i * stride, sum);
        latest = sum;
    }

    for (int i = n - 1; i >= 0; i--) {
        fk_lanes sum = fk_get(x + i * stride) * fk_get(band + i * pitch);
        FK_UNROLL_ON_HOST
        for (int k = p; k >= 1; k--) {
            if (i + k < n) {
                sum -= fk_get(band + (i + k) * pitch + k * stride) *
                       (k == 1 ? latest : fk_get(x + (i + k) * stride));
            }
        }
        fk_put(x + i * stride, sum);
        latest = sum;
    }
}

/* On the CPU the two that follow have a copy for each common bandwidth, with its loops unrolled. */
#define FK_FOR_BANDWIDTH(p, function, ...)                                                         \
    do {                                                                                           \
        if (FK_ON_DEVICE || (p) < 2 || (p) > 5) {                                                  \
            function(__VA_ARGS__, p);                                                              \
        } else if ((p) == 2) {                                                                     \
            function(__VA_ARGS__, 2);                                                              \
        } else if ((p) == 3) {                                                                     \
            function(__VA_ARGS__, 3);                                                              \
        } else if ((p) == 4) {                                                                     \
            function(__VA_ARGS__, 4);                                                              \
        } else {                                                                                   \
            function(__VA_ARGS__, 5);                                                              \
        }                                                                                          \
    } while (0)

FK_FUNCTION void fk_band_factor(double *band, size_t stride, int n, int p) {
    FK_FOR_BANDWIDTH(p, fk_factor_rows, band, stride, n);
}

FK_FUNCTION void fk_band_solve(const double *band, double *x, size_t stride, int n, int p) {
    FK_FOR_BANDWIDTH(p, fk_solve_rows, band, x, stride, n);
}

/* An entry of an axis's stiffness in the Kronecker sum, within its band. */
FK_INLINE double fk_model_stiffness(const fk_plan *plan, const fk_link *link, int axis, int row,
                                    int column) {
    const fk_kronecker_sum *model = &plan->form->model;
    if (model->stiffness[axis] == FK_NONE) {
        return 0;
    }
    double entry = fk_own_entry(plan, link, model->stiffness[axis], row, column);
    if (model->exchange[axis] != FK_NONE) {
        entry += fk_own_entry(plan, link, model->exchange[axis], row, column);
    }
    return entry;
}

/* The multiple of the first axis's mass in the system for a tuple of modes. */
FK_INLINE double fk_mode_weight(const fk_plan *plan, int patch, int tuple) {
    double weight = plan->form->model.mass_scale;
    for (int axis = plan->dimension - 1; axis > 0; axis--) {
        fk_spectrum spectrum = fk_spectrum_of(plan, fk_line_of(plan, patch, axis));
        int mode = axis > 1 ? tuple % spectrum.n : fk_min(tuple, spectrum.n - 1); /* or padding */
        weight +=
            plan->form->model.stiffness_scale[axis] * fk_greater(spectrum.eigenvalues[mode], 0.0);
        tuple = axis > 1 ? tuple / spectrum.n : 0;
    }
    return weight;
}

/* A spring on one function holds a floating solution, and bears no load if it can shift. It doubles
 * the diagonal's entry in this row, if not FK_NONE. */
FK_INLINE int fk_spring_row(const fk_plan *plan) {
    return plan->form->floating && plan->dimension == 1 ? plan->lines[0].degree : FK_NONE;
}

/* An entry of a patch's own matrix in 1D, where the terms simply add. */
FK_INLINE double fk_band_entry(const fk_plan *plan, const fk_link *link, int row, int column) {
    double sum = 0;
    for (int number = 0; number < plan->form->term_count; number++) {
        const fk_term *term = &plan->form->terms[number];
        sum += term->scale * fk_own_entry(plan, link, term->operators[0], row, column);
    }
    return row == column && row == fk_spring_row(plan) ? 2 * sum : sum;
}

/* Those of FK_LANES tuples of modes, laid out as for fk_band_factor with the patch's slab_stride.
 */
FK_INLINE double *fk_bands_of(const fk_plan *plan, int patch, int group) {
    return plan->work + plan->patches[patch].bands + group * FK_LANES;
}

/* Adds a multiple of an operator of the first axis to the bands, or puts it there. */
FK_INLINE void fk_add_to_bands(const fk_plan *plan, int patch, int group, int op, fk_lanes weights,
                               bool is_first) {
    const fk_link *link = fk_own_link(plan, patch, 0);
    const double *block = fk_link_block(plan, link, op, FK_BASIS_ROWS);
    size_t step = (size_t)link->stride[FK_BASIS_ROWS] + 1;
    size_t stride = (size_t)plan->patches[patch].slab_stride;
    int p = fk_line_of(plan, patch, 0)->degree;
    int n = fk_extent(plan, patch, 0);

    for (int k = 0; k <= p; k++) {
        double *target = fk_bands_of(plan, patch, group) + (k * (p + 1) + k) * stride;
        for (int i = k; i < n; i++, target += (p + 1) * stride) {
            fk_lanes entry = weights * block[(i - k) * step + k];
            fk_put(target, is_first ? entry : fk_get(target) + entry);
        }
    }
}

FK_INLINE void fk_fill_band_of_line(const fk_plan *plan, int patch) {
    for (int number = 0; number < plan->form->term_count; number++) {
        const fk_term *term = &plan->form->terms[number];
        fk_add_to_bands(plan, patch, 0, term->operators[0], fk_splat(term->scale), number == 0);
    }

    int row = fk_spring_row(plan);
    if (row != FK_NONE && row < fk_extent(plan, patch, 0)) {
        int pitch = (fk_line_of(plan, patch, 0)->degree + 1) * plan->patches[patch].slab_stride;
        double *diagonal = fk_bands_of(plan, patch, 0) + row * pitch;
        fk_put(diagonal, 2 * fk_get(diagonal));
    }
}

FK_INLINE void fk_fill_bands(const fk_plan *plan, int patch, int group) {
    const fk_kronecker_sum *model = &plan->form->model;
    double weights[FK_LANES];
    for (int lane = 0; lane < FK_LANES; lane++) {
        weights[lane] = fk_mode_weight(plan, patch, group * FK_LANES + lane);
    }
    fk_add_to_bands(plan, patch, group, model->mass[0], fk_get(weights), true);

    if (model->stiffness[0] != FK_NONE) {
        fk_lanes scale = fk_splat(model->stiffness_scale[0]);
        fk_add_to_bands(plan, patch, group, model->stiffness[0], scale, false);
        if (model->exchange[0] != FK_NONE) {
            fk_add_to_bands(plan, patch, group, model->exchange[0], scale, false);
        }
    }
}

FK_INLINE void fk_factor_group(const fk_plan *plan, int patch, int group) {
    int n = fk_extent(plan, patch, 0);
    if (plan->dimension == 1) {
        fk_fill_band_of_line(plan, patch);
    } else {
        fk_fill_bands(plan, patch, group);
    }
    fk_band_factor(fk_bands_of(plan, patch, group), (size_t)plan->patches[patch].slab_stride, n,
                   fk_line_of(plan, patch, 0)->degree);
}

/* In place, in modal[slab][slab_stride]. */
FK_INLINE void fk_solve_group(const fk_plan *plan, int patch, int group, double *modal) {
    fk_band_solve(fk_bands_of(plan, patch, group), modal + group * FK_LANES,
                  (size_t)plan->patches[patch].slab_stride, fk_extent(plan, patch, 0),
                  fk_line_of(plan, patch, 0)->degree);
}

/* Some slabs of a patch's tensor, which lie `stride` apart. */
typedef struct {
    double *values;
    size_t stride;
} fk_slabs;

FK_INLINE fk_slabs fk_slabs_at(const double *values, size_t stride) {
    fk_slabs slabs = {.values = (double *)values, .stride = stride};
    return slabs;
}

/* Changes one axis of `count` slabs to modes, or back. On a third axis the strides must be the
 * slabs' size. */
FK_FUNCTION void fk_change_basis(fk_team team, const fk_plan *plan, int patch, int axis,
                                 bool to_modes, int count, fk_slabs in, fk_slabs out) {
    fk_spectrum spectrum = fk_spectrum_of(plan, fk_line_of(plan, patch, axis));
    const double *matrix = to_modes ? spectrum.modes : spectrum.whitener;
    int n = spectrum.n;
    if (axis == plan->dimension - 1) {
        int rows = count * (fk_slab_size(plan, patch) / n);
        fk_product product = fk_dense_product(out.values, in.values, true, matrix, rows, n, n);
        if (axis == 1) {
            product.a_row_stride = in.stride;
            product.out_stride = out.stride;
        }
        fk_multiply(team, &product);
    } else {
        for (int slab = 0; slab < count; slab++) {
            fk_product product =
                fk_dense_product(out.values + slab * out.stride, matrix, false,
                                 in.values + slab * in.stride, n, n, fk_extent(plan, patch, 2));
            fk_multiply(team, &product);
        }
    }
    fk_sync(team);
}

/* These two take `count` slabs of a patch, and use the crew's second buffer. */
FK_FUNCTION void fk_to_modes(const fk_crew *crew, const fk_plan *plan, int patch, int count,
                             const double *in, double *modal) {
    int d = plan->dimension;
    size_t size = (size_t)fk_slab_size(plan, patch);
    size_t stride = (size_t)plan->patches[patch].slab_stride;
    FK_EACH(crew->team, slab, count) { /* no padding may be NaN */
        fk_put(modal + (slab + 1) * stride - FK_LANES, fk_splat(d == 1 ? in[slab] : 0));
    }
    fk_sync(crew->team);

    fk_slabs between = fk_slabs_at(crew->scratch + crew->buffer_size, size);
    for (int axis = d - 1; axis > 0; axis--) {
        fk_change_basis(crew->team, plan, patch, axis, true, count,
                        axis == d - 1 ? fk_slabs_at(in, size) : between,
                        axis == 1 ? fk_slabs_at(modal, stride) : between);
    }
}

FK_FUNCTION void fk_from_modes(const fk_crew *crew, const fk_plan *plan, int patch, int count,
                               const double *modal, double *out) {
    int d = plan->dimension;
    size_t size = (size_t)fk_slab_size(plan, patch);
    size_t stride = (size_t)plan->patches[patch].slab_stride;
    if (d == 1) {
        FK_EACH(crew->team, slab, count) {
            out[slab] = modal[slab * stride];
        }
        fk_sync(crew->team);
    }

    fk_slabs between = fk_slabs_at(crew->scratch + crew->buffer_size, size);
    for (int axis = 1; axis < d; axis++) {
        fk_change_basis(crew->team, plan, patch, axis, false, count,
                        axis == 1 ? fk_slabs_at(modal, stride) : between,
                        axis == d - 1 ? fk_slabs_at(out, size) : between);
    }
}

/* For a crew that has the whole patch. */
FK_FUNCTION void fk_patch_solve(const fk_crew *crew, const fk_plan *plan, int patch,
                                const double *in, double *out) {
    int slabs = fk_extent(plan, patch, 0);
    fk_to_modes(crew, plan, patch, slabs, in, crew->scratch);
    FK_EACH(crew->team, group, plan->patches[patch].slab_stride / FK_LANES) {
        fk_solve_group(plan, patch, group, crew->scratch);
    }
    fk_sync(crew->team);
    fk_from_modes(crew, plan, patch, slabs, crew->scratch, out);
}

#endif
