/* Takes up what the libraries computed, solves, and forms the gradient. A block iterates until its
 * own system has converged, so no iteration waits on the host. */
#include "kernels/cuda/primitives.h"

#include "kernels/math/gradient.h"
#include "kernels/math/solve.h"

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

FK_FUNCTION void take_band_solution(fk_team team, const fk_device_job *job) {
    const double *diagonal = fk_vector_of(&job->plan, FK_DIAGONAL);
    const double *solution =
        job->bands + (size_t)(FK_BAND_ARRAYS - 1) * job->padded_size * job->band_stride;
    FK_EACH(team, i, job->plan.dofs) {
        fk_vector_of(&job->plan, FK_COEFFICIENTS)[i] =
            diagonal[i] > 0 ? solution[(size_t)i * job->band_stride] / sqrt(diagonal[i]) : 0;
    }
    fk_sync(team);
}

FK_KERNEL(FK_BLOCK_THREADS) solve(fk_launch launch) {
    const fk_device_job *job = fk_take_job(launch);
    const fk_plan *plan = &job->plan;
    fk_team team = fk_block_team();
    if (job->bands) {
        take_band_solution(team, job);
    }
    fk_start_solve(team, plan, job->bands || !plan->strategy.direct);
    /* A library's answer is checked, and refined if it falls short. */
    bool solved = job->bands && fk_residual_is_spent(team, plan);
    for (int patch = 0; !solved && fk_renews_patches(plan) && patch < plan->patch_count; patch++) {
        for (int axis = 1; job->modes && axis < plan->dimension; axis++) {
            unpad_spectrum(team, fk_spectrum_of(plan, fk_line_of(plan, patch, axis)),
                           job->modes[patch * (plan->dimension - 1) + axis - 1]);
        }
        fk_factor_patch(team, plan, patch);
    }
    bool failed = job->dense && *job->dense_failed != 0;
    fk_verdict verdict = {0, 0, 0, FK_SOLVED, 0};
    fk_conclude(team, plan,
                solved ? verdict : fk_conjugate_gradients(team, plan, failed ? NULL : job));
    FK_EACH(team, leader, 1) {
        *job->factor_failed = failed;
    }
}

FK_KERNEL(FK_BLOCK_THREADS) gradient(fk_launch launch) {
    const fk_device_job *job = fk_take_job(launch);
    fk_team team = fk_block_team();
    fk_knot_gradient(team, &job->plan);
    FK_EACH(team, i, job->coefficients ? job->plan.dofs : 0) {
        job->coefficients[i] = fk_vector_of(&job->plan, FK_COEFFICIENTS)[i];
    }
}

const void *fk_solve_kernel(void) { return (const void *)solve; }
const void *fk_gradient_kernel(void) { return (const void *)gradient; }
