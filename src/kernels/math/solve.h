/* Preconditioned conjugate gradients, by one thread. With a direct preconditioner this is a solve
 * followed by iterative refinement, which usually ends at once. */
#ifndef FK_MATH_SOLVE_H
#define FK_MATH_SOLVE_H

#include "kernels/math/iteration.h"
#include "kernels/math/patch_solve.h"

FK_FUNCTION void fk_precondition(const fk_plan *plan, const void *factor, double *out) {
    const double *residual = fk_vector_of(plan, FK_RESIDUAL);
    if (plan->strategy.preconditioner == FK_BY_CHOLESKY && factor) {
        fk_cholesky_solve(fk_alone(), plan, factor, residual, out);
    } else if (plan->strategy.preconditioner == FK_BY_PATCHES && !plan->scalar) {
        fk_crew crew = fk_lone_crew(plan);
        for (int patch = 0; patch < plan->patch_count; patch++) {
            int first = plan->patches[patch].first_dof;
            fk_patch_solve(&crew, plan, patch, residual + first, out + first);
        }
    } else {
        fk_divide_by_diagonal(fk_alone(), plan, fk_all_dofs(plan), out);
    }
}

/* Sets the residual, from the coefficients at hand if `warm` is set and they beat zero. */
FK_FUNCTION void fk_start_solve(const fk_plan *plan, bool warm) {
    if (warm) {
        double *residual = fk_vector_of(plan, FK_RESIDUAL);
        const double *right_side = fk_vector_of(plan, FK_RIGHT_SIDE);
        fk_apply(plan, fk_vector_of(plan, FK_COEFFICIENTS), residual);
        for (int i = 0; i < plan->dofs; i++) {
            residual[i] = right_side[i] - residual[i];
        }
        if (fk_energy(fk_alone(), plan, fk_all_dofs(plan)) < 0) {
            return;
        }
    }
    fk_start_from_zero(fk_alone(), plan, fk_all_dofs(plan));
}

/* Iterates from the residual that fk_start_solve left. */
FK_FUNCTION fk_progress fk_conjugate_gradients(const fk_plan *plan, const void *factor) {
    fk_team team = fk_alone();
    fk_span all = fk_all_dofs(plan);
    double *direction = fk_vector_of(plan, FK_DIRECTION);
    double *image = fk_vector_of(plan, FK_IMAGE);

    fk_progress progress = fk_no_progress();
    while (fk_goes_on(plan, &progress)) {
        fk_precondition(plan, factor, image);
        double alignment = fk_product_of(team, plan, all, FK_RESIDUAL, FK_IMAGE);
        double memory = fk_weigh_alignment(plan, alignment, &progress);
        if (!fk_goes_on(plan, &progress)) {
            break;
        }

        bool first = progress.iterations == 0;
        for (int i = 0; i < all.count; i++) {
            direction[i] = first ? image[i] : image[i] + memory * direction[i];
        }
        fk_apply(plan, direction, image);
        double stiffness = fk_product_of(team, plan, all, FK_DIRECTION, FK_IMAGE);
        fk_take_step(team, plan, all, fk_count_step(plan, stiffness, &progress));

        if (progress.outcome != FK_SOLVED && fk_watches_residual(plan) &&
            fk_residual_excess(team, plan, all) <= 0) {
            progress.outcome = FK_SOLVED;
        }
    }
    return progress;
}

FK_FUNCTION void fk_conclude(const fk_plan *plan, fk_progress progress) {
    *plan->verdict = fk_judge(plan, progress, fk_sum_up(fk_alone(), plan, fk_all_dofs(plan)));
}

#endif
