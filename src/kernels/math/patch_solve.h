/* The inverse of the form's Kronecker sum on each patch: the direct solver for one patch, and the
 * block preconditioner for several. Fast diagonalisation of the axes after the first leaves one
 * banded system along the first for each tuple of modes; in 1D that is banded Cholesky. */
#ifndef FK_MATH_PATCH_SOLVE_H
#define FK_MATH_PATCH_SOLVE_H

#include "kernels/math/system.h"

/* L D L' in place for FK_LANES systems. Entry (i, i - k) is band[(i (p + 1) + k) stride], and the
 * diagonal becomes 1/D. A function that depends on earlier ones gets 0 there, which drops it. */
FK_INLINE void fk_band_factor(double *band, size_t stride, int n, int p) {
    size_t pitch = (p + 1) * stride;
    for (int i = 0; i < n; i++) {
        double *row = band + i * pitch;
        int reach = fk_min(i, p);
        fk_lanes diagonal = fk_get(row);
        fk_lanes pivot = diagonal;
        for (int k = reach - 1; k >= 1; k--) {
            fk_lanes entry = fk_get(row + k * stride);
            for (int l = reach; l > k; l--) {
                entry -= fk_get(row + l * stride) * fk_get(row - k * pitch + (l - k) * stride);
            }
            fk_put(row + k * stride, entry);
        }
        for (int k = reach; k >= 1; k--) {
            fk_lanes entry = fk_get(row + k * stride);
            fk_lanes multiplier = entry * fk_get(row - k * pitch);
            pivot -= entry * multiplier;
            fk_put(row + k * stride, multiplier);
        }
        fk_put(row, fk_if_greater(pivot, diagonal * 1e-15, 1 / pivot, fk_splat(0)));
    }
}

FK_INLINE void fk_band_solve(const double *band, double *x, size_t stride, int n, int p) {
    size_t pitch = (p + 1) * stride;
    for (int i = 1; i < n; i++) {
        fk_lanes sum = fk_get(x + i * stride);
        for (int k = fk_min(i, p); k >= 1; k--) {
            sum -= fk_get(band + i * pitch + k * stride) * fk_get(x + (i - k) * stride);
        }
        fk_put(x + i * stride, sum);
    }
    for (int i = n - 1; i >= 0; i--) {
        fk_lanes sum = fk_get(x + i * stride) * fk_get(band + i * pitch);
        for (int k = fk_min(n - 1 - i, p); k >= 1; k--) {
            sum -= fk_get(band + (i + k) * pitch + k * stride) * fk_get(x + (i + k) * stride);
        }
        fk_put(x + i * stride, sum);
    }
}

/* Within the band of a patch's block with itself. */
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

/* Fills a line's whitener and stiffness. The back end then finds the modes of W K W'; without a
 * stiffness, W holds them already. `band` is scratch for that of the mass, in vectors. */
FK_FUNCTION void fk_pose_spectrum(fk_team team, const fk_plan *plan, int patch, int axis,
                                  double *band) {
    const fk_line *line = fk_line_of(plan, patch, axis);
    const fk_link *link = fk_own_link(plan, patch, axis);
    fk_spectrum spectrum = fk_spectrum_of(plan, line);
    int n = spectrum.n;
    int p = fk_min(line->degree, n - 1);
    fk_clear(team, spectrum.whitener, 2 * (size_t)n * n);
    fk_sync(team);
    FK_EACH(team, i, n) {
        for (int k = 0; k <= fk_min(i, p); k++) {
            fk_put(band + (i * (p + 1) + k) * FK_LANES,
                   fk_splat(fk_own_entry(plan, link, plan->form->model.mass[axis], i, i - k)));
            double entry = fk_model_stiffness(plan, link, axis, i, i - k);
            spectrum.stiffness[(size_t)i * n + i - k] = entry;
            spectrum.stiffness[(size_t)(i - k) * n + i] = entry;
        }
        spectrum.eigenvalues[i] = 0;
    }
    fk_sync(team);
    FK_EACH(team, leader, 1) {
        fk_band_factor(band, FK_LANES, n, p);
    }
    fk_sync(team);
    /* Each thread keeps its own columns through both passes. */
    for (int i = 0; i < n; i++) {
        double *row = spectrum.whitener + (size_t)i * n;
        FK_EACH(team, column, i + 1) {
            row[column] = column == i;
        }
        for (int k = 1; k <= fk_min(i, p); k++) {
            double multiplier = band[(i * (p + 1) + k) * FK_LANES];
            const double *above = row - (size_t)k * n;
            FK_EACH(team, column, i) {
                row[column] -= multiplier * above[column];
            }
        }
        /* Entries decay away from the diagonal, and subnormal numbers are slow. */
        FK_EACH(team, column, i) {
            row[column] = fabs(row[column]) > 1e-60 ? row[column] : 0;
        }
    }
    for (int i = 0; i < n; i++) {
        double scale = sqrt(band[i * (p + 1) * FK_LANES]);
        FK_EACH(team, column, i + 1) {
            spectrum.whitener[(size_t)i * n + column] *= scale;
        }
    }
    fk_sync(team);
}

/* The multiple of the first axis's mass in the system for a tuple of modes. */
FK_INLINE double fk_mode_weight(const fk_plan *plan, int patch, int tuple) {
    double weight = plan->form->model.mass_scale;
    for (int axis = plan->dimension - 1; axis > 0; axis--) {
        fk_spectrum spectrum = fk_spectrum_of(plan, fk_line_of(plan, patch, axis));
        weight += plan->form->model.stiffness_scale[axis] *
                  fk_greater(spectrum.eigenvalues[tuple % spectrum.n], 0.0);
        tuple /= spectrum.n;
    }
    return weight;
}

/* An entry of a patch's own matrix in 1D, where the terms simply add. */
FK_INLINE double fk_band_entry(const fk_plan *plan, const fk_link *link, int row, int column) {
    double sum = 0;
    for (int number = 0; number < plan->form->term_count; number++) {
        const fk_term *term = &plan->form->terms[number];
        sum += term->scale * fk_own_entry(plan, link, term->operators[0], row, column);
    }

    /* A spring on one function holds a floating solution, and bears no load if it can shift. */
    bool holds = plan->form->floating && row == column && row == plan->lines[0].degree;
    return holds ? 2 * sum : sum;
}

/* Follows the modes' arrival in the rows of a whitener. */
FK_FUNCTION void fk_transpose_modes(fk_team team, fk_spectrum spectrum) {
    for (int i = 0; i < spectrum.n; i++) {
        FK_EACH(team, k, spectrum.n) {
            spectrum.modes[(size_t)i * spectrum.n + k] =
                spectrum.whitener[(size_t)k * spectrum.n + i];
        }
    }
}

/* Those of FK_LANES tuples of modes, laid out as for fk_band_factor with the patch's slab_stride.
 */
FK_INLINE double *fk_bands_of(const fk_plan *plan, int patch, int group) {
    return plan->work + plan->patches[patch].bands + group * FK_LANES;
}

FK_INLINE void fk_fill_bands(const fk_plan *plan, int patch, int group) {
    const fk_kronecker_sum *model = &plan->form->model;
    const fk_link *link = fk_own_link(plan, patch, 0);
    int p = fk_line_of(plan, patch, 0)->degree;
    size_t stride = (size_t)plan->patches[patch].slab_stride;
    double weights[FK_LANES];
    for (int lane = 0; lane < FK_LANES; lane++) {
        weights[lane] = fk_mode_weight(plan, patch, group * FK_LANES + lane);
    }

    double *band = fk_bands_of(plan, patch, group);
    for (int i = 0; i < fk_extent(plan, patch, 0); i++) {
        for (int k = 0; k <= fk_min(i, p); k++) {
            fk_lanes entry;
            if (plan->dimension == 1) {
                entry = fk_splat(fk_band_entry(plan, link, i, i - k));
            } else {
                entry = fk_get(weights) * fk_own_entry(plan, link, model->mass[0], i, i - k);
                entry += model->stiffness_scale[0] * fk_model_stiffness(plan, link, 0, i, i - k);
            }
            fk_put(band + (i * (p + 1) + k) * stride, entry);
        }
    }
}

FK_INLINE void fk_factor_group(const fk_plan *plan, int patch, int group) {
    int n = fk_extent(plan, patch, 0);
    fk_fill_bands(plan, patch, group);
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

/* Changes one axis of `count` slabs to modes, or back. The last of three has no padded slabs. */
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
