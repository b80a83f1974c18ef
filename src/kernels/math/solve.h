/* Preconditioned conjugate gradients, led by one thread. With a direct preconditioner this is a
 * solve followed by iterative refinement, which usually ends at once. */
#ifndef FK_MATH_SOLVE_H
#define FK_MATH_SOLVE_H

#include "kernels/math/iteration.h"
#include "kernels/math/patch_solve.h"

/* Whoever includes this file supplies the three that follow, and what they need to know. */
typedef struct fk_solver fk_solver;

/* out = (A + shift D) in */
FK_FUNCTION void fk_apply(const fk_plan *plan, const fk_solver *solver, const double *in,
                          double *out);
/* Of the residual. */
FK_FUNCTION void fk_precondition(const fk_plan *plan, const fk_solver *solver, double *out);
/* Whether the solve is no longer wanted. */
FK_FUNCTION bool fk_gives_up(const fk_solver *solver);

/* Sets the residual, from the coefficients at hand if `warm` is set and they beat zero. */
FK_FUNCTION void fk_start_solve(const fk_plan *plan, const fk_solver *solver, bool warm) {
    if (warm) {
        double *residual = fk_vector_of(plan, FK_RESIDUAL);
        const double *right_side = fk_vector_of(plan, FK_RIGHT_SIDE);
        fk_apply(plan, solver, fk_vector_of(plan, FK_COEFFICIENTS), residual);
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
FK_FUNCTION fk_progress fk_conjugate_gradients(const fk_plan *plan, const fk_solver *solver) {
    fk_team team = fk_alone();
    fk_span all = fk_all_dofs(plan);
    double *direction = fk_vector_of(plan, FK_DIRECTION);
    double *image = fk_vector_of(plan, FK_IMAGE);

    fk_progress progress = fk_no_progress();
    while (fk_goes_on(plan, &progress) && !fk_gives_up(solver)) {
        fk_precondition(plan, solver, image);
        double alignment = fk_product_of(team, plan, all, FK_RESIDUAL, FK_IMAGE);
        double memory = fk_weigh_alignment(plan, alignment, &progress);
        if (!fk_goes_on(plan, &progress)) {
            break;
        }

        bool first = progress.iterations == 0;
        for (int i = 0; i < all.count; i++) {
            direction[i] = first ? image[i] : image[i] + memory * direction[i];
        }
        fk_apply(plan, solver, direction, image);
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
