/* Forms the linear system and its preconditioner, around what the libraries factorise. Padding is
 * always an identity block, which leaves the rest of a matrix to itself. */
#include "kernels/cuda/scalar.h"
#include "kernels/cuda/tile.h"

#include "kernels/math/patch_solve.h"

FK_FUNCTION void form_rows(const fk_tile_work *work) {
    const fk_plan *plan = work->plan;
    int patch = work->tile->patch;
    fk_crew crew = fk_crew_of(work);
    double *loads = fk_result_buffer(&crew);
    fk_clear(crew.team, loads, (size_t)work->span.count);
    fk_sync(crew.team);
    fk_add_loads(&crew, plan, patch, FK_NONE, 1.0, loads);

    int first = plan->patches[patch].first_dof;
    int length = fk_extent(plan, patch, plan->dimension - 1);
    double *diagonal = fk_vector_of(plan, FK_DIAGONAL) + first;
    FK_EACH(crew.team, i, work->span.count) {
        int dof = work->span.first + i - first;
        fk_part_of(plan, FK_RIGHT_SIDE, work->span)[i] = loads[i];
        diagonal[dof] = 0;
        fk_add_diagonal(plan, patch, dof / length, dof % length, dof % length + 1, diagonal);
    }
}

FK_FUNCTION void form_scalar_rows(const fk_tile_work *work) {
    const fk_plan *plan = work->plan;
    const int *pairs = plan->first_pairs + work->span.first;
    FK_EACH(work->team, index, pairs[work->span.count] - pairs[0]) {
        fk_form_entry(plan, pairs[0] + index);
    }

    FK_EACH(work->team, i, work->span.count) {
        int patch = work->span.first + i;
        fk_vector_of(plan, FK_RIGHT_SIDE)[patch] = fk_scalar_load(plan, patch, FK_NONE, 0);
        fk_vector_of(plan, FK_DIAGONAL)[patch] =
            fk_scalar_entry(plan, &plan->pairs[pairs[i]], FK_NONE, 0);
    }
}

/* A block for each tile: the right side, the diagonal, and a scalar space's entries. */
FK_KERNEL form_tiles(fk_launch launch) {
    fk_tile_work work = fk_take_tile(launch);
    if (work.plan->scalar) {
        form_scalar_rows(&work);
    } else {
        form_rows(&work);
    }
}

/* Fills a line's whitener and stiffness. A library then finds the modes of W K W'; without a
 * stiffness, W holds them already. `band` is scratch for that of the mass. */
FK_FUNCTION void pose_spectrum(fk_team team, const fk_plan *plan, int patch, int axis,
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
            band[i * (p + 1) + k] =
                fk_own_entry(plan, link, plan->form->model.mass[axis], i, i - k);
            double entry = fk_model_stiffness(plan, link, axis, i, i - k);
            spectrum.stiffness[(size_t)i * n + i - k] = entry;
            spectrum.stiffness[(size_t)(i - k) * n + i] = entry;
        }
        spectrum.eigenvalues[i] = 0;
    }
    fk_sync(team);
    FK_EACH(team, leader, 1) {
        fk_band_factor(band, 1, n, p);
    }
    fk_sync(team);
    /* Each thread keeps its own columns through both passes. */
    for (int i = 0; i < n; i++) {
        double *row = spectrum.whitener + (size_t)i * n;
        FK_EACH(team, column, i + 1) {
            row[column] = column == i;
        }
        for (int k = 1; k <= fk_min(i, p); k++) {
            double multiplier = band[i * (p + 1) + k];
            const double *above = row - (size_t)k * n;
            FK_EACH(team, column, i) {
                row[column] -= multiplier * above[column];
            }
        }
        FK_EACH(team, column, i) {
            row[column] = fabs(row[column]) > FK_NEGLIGIBLE ? row[column] : 0;
        }
    }
    for (int i = 0; i < n; i++) {
        double scale = sqrt(band[i * (p + 1)]);
        FK_EACH(team, column, i + 1) {
            spectrum.whitener[(size_t)i * n + column] *= scale;
        }
    }
    fk_sync(team);
}

/* Follows the modes' arrival in the rows of a whitener. */
FK_FUNCTION void transpose_modes(fk_team team, fk_spectrum spectrum) {
    for (int i = 0; i < spectrum.n; i++) {
        FK_EACH(team, k, spectrum.n) {
            spectrum.modes[(size_t)i * spectrum.n + k] =
                spectrum.whitener[(size_t)k * spectrum.n + i];
        }
    }
}

FK_FUNCTION void pad_spectrum(fk_team team, fk_spectrum spectrum, fk_padded_modes padded) {
    FK_EACH(team, entry, padded.size * padded.size) {
        int row = entry / padded.size;
        int column = entry % padded.size;
        bool own = row < spectrum.n && column < spectrum.n;
        double unit = row == column;
        padded.whitener[entry] = own ? spectrum.whitener[row * spectrum.n + column] : unit;
        padded.matrix[entry] = own ? spectrum.stiffness[row * spectrum.n + column] : -unit;
    }
}

/* Lines are numbered by patch, and then by their axis after the first. */
FK_INLINE const fk_line *later_line(const fk_plan *plan, int number) {
    return fk_line_of(plan, number / (plan->dimension - 1), 1 + number % (plan->dimension - 1));
}

/* A block for each such line. The modes' room serves as scratch until they arrive. */
FK_KERNEL pose_modes(fk_launch launch) {
    fk_share share = fk_block_share(launch);
    const fk_plan *plan = &share.job->plan;
    const fk_line *line = later_line(plan, share.units.rank);
    fk_spectrum spectrum = fk_spectrum_of(plan, line);

    pose_spectrum(fk_block_team(), plan, line->patch, line->axis, spectrum.modes);
    if (share.job->modes) {
        pad_spectrum(fk_block_team(), spectrum, share.job->modes[share.units.rank]);
    }
}

/* The modes of the padding are those that live on its rows. */
FK_FUNCTION void unpad_spectrum(fk_team team, fk_spectrum spectrum, fk_padded_modes padded) {
    for (int column = 0, mode = 0; column < padded.size && mode < spectrum.n; column++) {
        size_t first = (size_t)column * padded.size;
        double outside = 0;
        for (int row = spectrum.n; row < padded.size; row++) {
            outside += padded.matrix[first + row] * padded.matrix[first + row];
        }
        if (outside < 0.5) {
            FK_EACH(team, row, spectrum.n) {
                spectrum.whitener[mode * spectrum.n + row] = padded.product[first + row];
            }
            FK_EACH(team, leader, 1) {
                spectrum.eigenvalues[mode] = padded.eigenvalues[column];
            }
            mode++;
        }
    }
    fk_sync(team);
}

/* Likewise a block for each line. */
FK_KERNEL take_modes(fk_launch launch) {
    fk_share share = fk_block_share(launch);
    const fk_plan *plan = &share.job->plan;
    fk_spectrum spectrum = fk_spectrum_of(plan, later_line(plan, share.units.rank));

    if (share.job->modes) {
        unpad_spectrum(fk_block_team(), spectrum, share.job->modes[share.units.rank]);
    }
    transpose_modes(fk_block_team(), spectrum);
}

/* A thread for each tuple of modes. */
FK_KERNEL factor_bands(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    int patch = 0;
    int tuple = 0;
    if (fk_find_tuple(share, &patch, &tuple)) {
        fk_factor_group(&share.job->plan, patch, tuple);
    }
}

FK_INLINE int patch_of_dof(const fk_plan *plan, int dof) {
    int low = 0;
    int high = plan->patch_count;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (plan->patches[middle].first_dof <= dof) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

/* A thread for each row of the padded matrix. */
FK_KERNEL fill_dense(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    if (!share.job) {
        return;
    }
    const fk_plan *plan = &share.job->plan;
    size_t size = (size_t)share.job->padded_size;
    int index = share.units.rank;
    double *row = share.job->dense + index;
    for (size_t column = 0; column < size; column++) {
        row[column * size] = 0;
    }

    if (index >= plan->dofs) {
        row[index * size] = 1;
        return;
    }
    int patch = patch_of_dof(plan, index);
    fk_add_matrix_row(plan, patch, index - plan->patches[patch].first_dof, NULL, row, size);
    row[index * size] *= 1 + share.job->dense_shift;
}

const void *fk_system_kernel(fk_system_kernel_name name) {
    const void *const kernels[] = {(const void *)form_tiles, (const void *)pose_modes,
                                   (const void *)fill_dense, (const void *)take_modes,
                                   (const void *)factor_bands};
    return kernels[name];
}
