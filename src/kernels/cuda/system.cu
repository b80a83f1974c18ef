/* Forms the linear system, and lays out what the libraries are to factorise. Padding is always an
 * identity block, which leaves the rest of the matrix to itself. */
#include "kernels/cuda/primitives.h"

#include "kernels/math/patch_solve.h"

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

FK_FUNCTION void fill_dense(fk_team team, const fk_device_job *job) {
    const fk_plan *plan = &job->plan;
    size_t size = (size_t)job->padded_size;
    fk_clear(team, job->dense, size * size);
    fk_sync(team);
    int patch = 0;
    FK_EACH(team, row, job->padded_size) {
        double *pivot = job->dense + row * size + row;
        if (row < plan->dofs) {
            while (row >= plan->patches[patch].first_dof + plan->patches[patch].dofs) {
                patch++;
            }
            fk_add_matrix_row(plan, patch, row - plan->patches[patch].first_dof, NULL,
                              job->dense + row, size);
        }
        *pivot = row < plan->dofs ? *pivot * (1 + job->dense_shift) : 1;
    }
}

/* Scaled to a unit diagonal, since the library's QR method is not blind to scaling. */
FK_FUNCTION void fill_bands(fk_team team, const fk_device_job *job) {
    const fk_plan *plan = &job->plan;
    const double *diagonal = fk_vector_of(plan, FK_DIAGONAL);
    size_t array = (size_t)job->padded_size * job->band_stride;
    FK_EACH(team, i, job->padded_size) {
        double *row = job->bands + (size_t)i * job->band_stride;
        bool own = i < plan->dofs && diagonal[i] > 0;
        for (int offset = -2; offset <= 2; offset++) {
            int k = i + offset;
            bool within = own && k >= 0 && k < plan->dofs &&
                          offset * offset <= plan->degree * plan->degree && diagonal[k] > 0;
            row[(offset + 2) * array] = within
                                            ? fk_band_entry(plan, fk_own_link(plan, 0, 0), i, k) /
                                                  sqrt(diagonal[i] * diagonal[k])
                                            : offset == 0;
        }
        row[(FK_BAND_ARRAYS - 1) * array] =
            own ? fk_vector_of(plan, FK_RIGHT_SIDE)[i] / sqrt(diagonal[i]) : 0;
    }
}

FK_KERNEL(FK_BLOCK_THREADS) form_system(fk_launch launch) {
    const fk_device_job *job = fk_take_job(launch);
    const fk_plan *plan = &job->plan;
    fk_team team = fk_block_team();
    fk_form_system(team, plan);
    for (int patch = 0; fk_renews_patches(plan) && patch < plan->patch_count; patch++) {
        for (int axis = 1; axis < plan->dimension; axis++) {
            fk_pose_spectrum(team, plan, patch, axis);
            if (job->modes) {
                pad_spectrum(team, fk_spectrum_of(plan, fk_line_of(plan, patch, axis)),
                             job->modes[patch * (plan->dimension - 1) + axis - 1]);
            }
        }
    }
    if (job->dense) {
        fill_dense(team, job);
    }
    if (job->bands) {
        fill_bands(team, job);
    }
}

const void *fk_system_kernel(void) { return (const void *)form_system; }
