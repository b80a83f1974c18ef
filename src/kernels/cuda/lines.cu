/* Small runs of one patch in 1D. Their rows are shared among threads, but a band's elimination has
 * nothing to share. So each band gets one lane, and those of a batch lie interleaved, as cuSPARSE
 * too wants them. */
#include "kernels/cuda/primitives.h"

#include "kernels/math/gradient.h"
#include "kernels/math/solve.h"

/* With what is known of such runs as constants, the code for all others falls away. */
FK_INLINE fk_plan plan_of_line(const fk_device_job *job) {
    fk_plan plan = job->plan;
    plan.dimension = 1;
    plan.patch_count = 1;
    plan.scalar = false;
    plan.strategy.preconditioner = FK_BY_PATCHES;
    plan.strategy.direct = true;
    return plan;
}

/* In 1D a contraction needs no scratch. */
FK_INLINE fk_crew crew_of_row(int row) {
    fk_crew crew = {.team = fk_alone(),
                    .scratch = NULL,
                    .buffer_size = 0,
                    .first_row = row,
                    .end_row = row + 1};
    return crew;
}

/* Entry `index` of the right side, which becomes the solution, and then of the matrix. */
FK_INLINE double *band_at(const fk_device_job *job, int index) {
    return job->bands + (size_t)index * job->band_stride;
}

/* The library's QR method is not blind to scaling, so its systems get a unit diagonal. */
FK_INLINE double scale_of(const fk_plan *plan, int row) {
    bool exists = row >= 0 && row < plan->dofs;
    double diagonal = exists ? fk_band_entry(plan, fk_own_link(plan, 0, 0), row, row) : 0;
    return diagonal > 0 ? 1 / sqrt(diagonal) : 0;
}

FK_FUNCTION void fill_library_row(const fk_device_job *job, const fk_plan *plan, int row) {
    double scale = scale_of(plan, row);
    *band_at(job, row) = scale > 0 ? scale * fk_vector_of(plan, FK_RIGHT_SIDE)[row] : 0;

    FK_KEEP_ROLLED
    for (int offset = -FK_LIBRARY_DEGREE; offset <= FK_LIBRARY_DEGREE; offset++) {
        double both = scale * scale_of(plan, row + offset);
        double entry = offset == 0;
        if (both > 0 && offset >= -plan->degree && offset <= plan->degree) {
            entry = both * fk_band_entry(plan, fk_own_link(plan, 0, 0), row, row + offset);
        }
        *band_at(job, (1 + FK_LIBRARY_DEGREE + offset) * job->padded_size + row) = entry;
    }
}

FK_FUNCTION void fill_own_row(const fk_device_job *job, const fk_plan *plan, int row) {
    int p = plan->degree;
    *band_at(job, row) = fk_vector_of(plan, FK_RIGHT_SIDE)[row];
    for (int k = 0; k <= fk_min(row, p); k++) {
        *band_at(job, job->padded_size + row * (p + 1) + k) =
            fk_band_entry(plan, fk_own_link(plan, 0, 0), row, row - k);
    }
}

/* A thread for each row of the padded system. */
FK_KERNEL form_lines(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    if (!share.job) {
        return;
    }

    fk_plan plan = plan_of_line(share.job);
    int row = share.units.rank;
    if (row < plan.dofs) {
        fk_crew crew = crew_of_row(row);
        fk_vector_of(&plan, FK_RIGHT_SIDE)[row] = 0;
        fk_add_loads(&crew, &plan, 0, FK_NONE, 1.0, fk_vector_of(&plan, FK_RIGHT_SIDE) + row);
        fk_vector_of(&plan, FK_DIAGONAL)[row] =
            fk_band_entry(&plan, fk_own_link(&plan, 0, 0), row, row);
    }

    if (plan.degree <= FK_LIBRARY_DEGREE) {
        fill_library_row(share.job, &plan, row);
    } else if (row < plan.dofs) {
        fill_own_row(share.job, &plan, row);
    }
}

/* A thread for each job. It solves a band that is too wide for the library, and takes the solution.
 */
FK_KERNEL solve_lines(fk_launch launch) {
    const fk_device_job *job = fk_thread_share(launch).job;
    if (!job) {
        return;
    }

    fk_plan plan = plan_of_line(job);
    double *solution = job->bands;
    size_t stride = (size_t)job->band_stride;
    bool by_library = plan.degree <= FK_LIBRARY_DEGREE;
    if (!by_library) {
        double *matrix = band_at(job, job->padded_size);
        fk_band_factor(matrix, stride, plan.dofs, plan.degree);
        fk_band_solve(matrix, solution, stride, plan.dofs, plan.degree);
    }

    for (int row = 0; row < plan.dofs; row++) {
        double value = solution[row * stride];
        if (by_library) {
            double diagonal = fk_vector_of(&plan, FK_DIAGONAL)[row];
            value = diagonal > 0 ? value / sqrt(diagonal) : 0;
        }
        fk_vector_of(&plan, FK_COEFFICIENTS)[row] = value;
    }
}

FK_FUNCTION void find_residual(const fk_device_job *job, const fk_plan *plan, int row) {
    fk_crew crew = crew_of_row(row);
    const double *coefficients = fk_vector_of(plan, FK_COEFFICIENTS);
    double *residual = fk_vector_of(plan, FK_RESIDUAL) + row;
    *residual = 0;
    fk_add_operator(&crew, plan, 0, FK_NONE, coefficients, residual);
    *residual = fk_vector_of(plan, FK_RIGHT_SIDE)[row] - *residual;

    if (job->coefficients) {
        job->coefficients[row] = coefficients[row];
    }
}

/* A thread for each knot: its gradient, and the residual of the B-spline that starts at it. */
FK_KERNEL weigh_lines(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    if (!share.job) {
        return;
    }

    fk_plan plan = plan_of_line(share.job);
    int knot = share.units.rank;
    if (knot < plan.dofs) {
        find_residual(share.job, &plan, knot);
    }

    fk_crew crew = crew_of_row(knot);
    double *residual = plan.gradient + knot;
    *residual = 0;
    fk_add_operator(&crew, &plan, 0, 0, fk_vector_of(&plan, FK_COEFFICIENTS), residual);
    fk_add_loads(&crew, &plan, 0, 0, -1.0, residual);
    fk_weigh_lone_knot(&plan, knot, *residual);
}

/* What math/solve.h asks for. A lone thread needs no solver. */
FK_FUNCTION void fk_apply(const fk_plan *plan, const fk_solver *solver, const double *in,
                          double *out) {
    (void)solver;
    fk_crew crew = fk_lone_crew(plan);
    fk_apply_shift(plan, fk_all_dofs(plan), in, out);
    fk_add_operator(&crew, plan, 0, FK_NONE, in, out);
}

FK_FUNCTION void fk_precondition(const fk_plan *plan, const fk_solver *solver, double *out) {
    (void)solver;
    fk_crew crew = fk_lone_crew(plan);
    fk_patch_solve(&crew, plan, 0, fk_vector_of(plan, FK_RESIDUAL), out);
}

FK_FUNCTION bool fk_gives_up(const fk_solver *solver) {
    (void)solver;
    return false;
}

FK_FUNCTION void weigh_all_knots(const fk_plan *plan) {
    fk_crew crew = fk_lone_crew(plan);
    fk_axis_view view = fk_view_along(plan, 0, 0);
    fk_span knots = {.first = 0, .count = plan->knot_count};
    fk_knot_residual(&crew, plan, 0, 0, (size_t)knots.count);
    fk_weigh_residual(plan, &view, knots, fk_result_buffer(&crew), plan->gradient, plan->curvature);
}

FK_FUNCTION fk_progress refine(const fk_device_job *job, const fk_plan *plan) {
    fk_start_solve(plan, NULL, true);
    fk_factor_group(plan, 0, 0);
    fk_progress progress = fk_conjugate_gradients(plan, NULL);

    weigh_all_knots(plan);
    if (job->coefficients) {
        for (int i = 0; i < plan->dofs; i++) {
            job->coefficients[i] = fk_vector_of(plan, FK_COEFFICIENTS)[i];
        }
    }
    return progress;
}

/* A thread for each job. The rare solution that falls short is refined here, as on the CPU. */
FK_KERNEL judge_lines(fk_launch launch) {
    const fk_device_job *job = fk_thread_share(launch).job;
    if (!job) {
        return;
    }

    fk_plan plan = plan_of_line(job);
    fk_progress progress = fk_no_progress();
    if (fk_residual_excess(fk_alone(), &plan, fk_all_dofs(&plan)) <= 0) {
        progress.outcome = FK_SOLVED;
    } else {
        progress = refine(job, &plan);
    }

    fk_conclude(&plan, progress);
    job->report->factor_failed = false;
    job->report->unfinished = false;
}

const void *fk_line_kernel(fk_line_kernel_name name) {
    const void *const kernels[] = {(const void *)form_lines, (const void *)solve_lines,
                                   (const void *)weigh_lines, (const void *)judge_lines};
    return kernels[name];
}
