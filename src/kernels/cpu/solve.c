/* The phases after assembly. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"
#include "kernels/math/gradient.h"
#include "kernels/math/solve.h"

static void factor(const fk_plan *plan, fk_envelope *envelope) {
    fk_form_system(plan);
    if (plan->strategy.preconditioner == FK_BY_CHOLESKY) {
        FK_FOR_ISA(fk_factor_envelope)(plan, envelope);
    }
    for (int patch = 0; fk_renews_patches(plan) && patch < plan->patch_count; patch++) {
        for (int axis = 1; axis < plan->dimension; axis++) {
            fk_pose_spectrum(fk_alone(), plan, patch, axis, fk_scratch_of(plan));
            if (plan->form->model.stiffness[axis] != FK_NONE) {
                FK_FOR_ISA(fk_find_modes)(plan, fk_line_of(plan, patch, axis));
            }
        }
        fk_factor_patch(plan, patch);
    }
}

static void solve(const fk_plan *plan, const fk_envelope *envelope) {
    fk_start_solve(plan, !plan->strategy.direct);
    fk_conclude(plan, fk_conjugate_gradients(plan, envelope));
}

static void gradient(const fk_plan *plan) { fk_knot_gradient(plan); }

#define QUOTE(name) #name
#define NAME_OF(name) QUOTE(name)

const fk_cpu_kernels FK_FOR_ISA(fk_kernels) = {
    NAME_OF(FK_ISA), FK_LANES, FK_FOR_ISA(fk_assemble_fast), factor, solve, gradient};
