/* Preconditioned conjugate gradients. With a direct preconditioner this is a solve followed by
 * iterative refinement, which usually ends at once. */
#ifndef FK_MATH_SOLVE_H
#define FK_MATH_SOLVE_H

#include "kernels/math/patch_solve.h"

enum { FK_GAIN_WINDOW = 4 };

FK_FUNCTION double fk_dot(fk_team team, int count, const double *a, const double *b) {
    fk_lanes sum = fk_splat(0);
    FK_EACH(team, group, (count + FK_LANES - 1) / FK_LANES) {
        int i = group * FK_LANES;
        fk_lanes product = fk_get(a + i) * fk_get(b + i);
        sum += i + FK_LANES <= count ? product : fk_splice(count - i, product, fk_splat(0));
    }
    return fk_team_sum(team, fk_total(sum));
}

/* The sum of x^2 D, or of x^2 / D. */
FK_FUNCTION double fk_scaled_square(fk_team team, const fk_plan *plan, fk_vector vector,
                                    bool divide) {
    const double *x = fk_vector_of(plan, vector);
    const double *diagonal = fk_vector_of(plan, FK_DIAGONAL);
    fk_lanes zero = fk_splat(0);
    fk_lanes sum = zero;
    FK_EACH(team, group, (plan->dofs + FK_LANES - 1) / FK_LANES) {
        int i = group * FK_LANES;
        fk_lanes weight = fk_splice(plan->dofs - i, fk_get(diagonal + i), zero);
        fk_lanes square = fk_get(x + i) * fk_get(x + i);
        sum += fk_if_greater(weight, zero, divide ? square / weight : square * weight, zero);
    }
    return fk_team_sum(team, fk_total(sum));
}

FK_FUNCTION void fk_precondition(fk_team team, const fk_plan *plan, const void *factor,
                                 const double *in, double *out) {
    const double *diagonal = fk_vector_of(plan, FK_DIAGONAL);
    if (plan->strategy.preconditioner == FK_BY_CHOLESKY && factor) {
        fk_cholesky_solve(team, plan, factor, in, out);
    } else if (plan->strategy.preconditioner == FK_BY_PATCHES && !plan->scalar) {
        for (int patch = 0; patch < plan->patch_count; patch++) {
            int first = plan->patches[patch].first_dof;
            fk_patch_solve(team, plan, patch, in + first, out + first);
        }
    } else {
        bool plain = plan->strategy.preconditioner == FK_BY_NOTHING;
        FK_EACH(team, i, plan->dofs) {
            out[i] = plain || diagonal[i] <= 0 ? in[i] : in[i] / diagonal[i];
        }
        fk_sync(team);
    }
}

/* Of the shifted system. */
FK_INLINE double fk_energy(fk_team team, const fk_plan *plan) {
    const double *coefficients = fk_vector_of(plan, FK_COEFFICIENTS);
    double load = fk_dot(team, plan->dofs, coefficients, fk_vector_of(plan, FK_RIGHT_SIDE));
    return -0.5 * (load + fk_dot(team, plan->dofs, coefficients, fk_vector_of(plan, FK_RESIDUAL)));
}

/* Sets the residual, from the coefficients at hand if `warm` is set and they beat zero. */
FK_FUNCTION void fk_start_solve(fk_team team, const fk_plan *plan, bool warm) {
    double *coefficients = fk_vector_of(plan, FK_COEFFICIENTS);
    double *residual = fk_vector_of(plan, FK_RESIDUAL);
    const double *right_side = fk_vector_of(plan, FK_RIGHT_SIDE);
    if (warm) {
        fk_apply(team, plan, coefficients, residual);
        FK_EACH(team, i, plan->dofs) {
            residual[i] = right_side[i] - residual[i];
        }
        fk_sync(team);
        warm = fk_energy(team, plan) < 0;
    }
    FK_EACH(team, i, warm ? 0 : plan->dofs) {
        coefficients[i] = 0;
        residual[i] = right_side[i];
    }
    fk_sync(team);
}

/* Whether the residual is down to the rounding of A c, or for plain CG to the paper's tolerance. */
FK_FUNCTION bool fk_residual_is_spent(fk_team team, const fk_plan *plan) {
    if (plan->strategy.preconditioner == FK_BY_NOTHING) {
        const double *residual = fk_vector_of(plan, FK_RESIDUAL);
        const double *right_side = fk_vector_of(plan, FK_RIGHT_SIDE);
        double left = fk_dot(team, plan->dofs, residual, residual);
        return left <= 1e-24 * fk_dot(team, plan->dofs, right_side, right_side);
    }
    double left = fk_scaled_square(team, plan, FK_RESIDUAL, true);
    return left <= 1e-30 * fk_scaled_square(team, plan, FK_COEFFICIENTS, false);
}

/* Iterates from the residual that fk_start_solve left. An inexact solve ends when its last few
 * steps together gained less energy than the slack. */
FK_FUNCTION fk_verdict fk_conjugate_gradients(fk_team team, const fk_plan *plan,
                                              const void *factor) {
    int n = plan->dofs;
    double *coefficients = fk_vector_of(plan, FK_COEFFICIENTS);
    double *residual = fk_vector_of(plan, FK_RESIDUAL);
    double *direction = fk_vector_of(plan, FK_DIRECTION);
    double *image = fk_vector_of(plan, FK_IMAGE);
    fk_strategy strategy = plan->strategy;
    fk_verdict verdict = {0, 0, 0, FK_NOT_CONVERGED, 0};
    double previous = 1;
    double gain = 0;
    while (verdict.outcome != FK_SOLVED && verdict.iterations < strategy.max_iterations) {
        fk_precondition(team, plan, factor, residual, image);
        double alignment = fk_dot(team, n, residual, image);
        if (alignment != alignment) {
            verdict.outcome = FK_BROKE_DOWN;
            break;
        }
        if (alignment <= 0 ||
            (strategy.direct && verdict.iterations > 0 && alignment < strategy.slack)) {
            verdict.outcome = FK_SOLVED;
            break;
        }
        double memory = alignment / previous;
        FK_EACH(team, i, n) {
            direction[i] = verdict.iterations > 0 ? image[i] + memory * direction[i] : image[i];
        }
        fk_sync(team);
        fk_apply(team, plan, direction, image);
        double stiffness = fk_dot(team, n, direction, image);
        double step = stiffness > 0 ? alignment / stiffness : 0;
        FK_EACH(team, i, n) {
            coefficients[i] += step * direction[i];
            residual[i] -= step * image[i];
        }
        fk_sync(team);
        previous = alignment;
        gain = gain * (1 - 2.0 / FK_GAIN_WINDOW) + step * alignment;
        verdict.iterations++;
        bool check = strategy.direct || strategy.slack <= 0;
        if (step == 0 || (verdict.iterations > 1 && gain < strategy.slack) ||
            (check && fk_residual_is_spent(team, plan))) {
            verdict.outcome = FK_SOLVED;
        }
    }
    return verdict;
}

/* CG also stops when its preconditioner has dropped the functions that the residual lies on. That
 * is harmless only if they depend on the others, and so leave next to no energy unclaimed. */
FK_FUNCTION bool fk_left_energy_behind(fk_team team, const fk_plan *plan, double energy,
                                       double size) {
    const double share_of_energy = 1e-9;
    const double squared_rounding = 1e-26;
    if (size == 0) {
        const double *residual = fk_vector_of(plan, FK_RESIDUAL);
        return fk_dot(team, plan->dofs, residual, residual) > 0;
    }
    double left = fk_scaled_square(team, plan, FK_RESIDUAL, true);
    return left > share_of_energy * fabs(energy) + squared_rounding * size;
}

/* The sum over all equations of what they lack: the residual, the shift, and a rounding of the
 * diagonal. Unlike the noise, this stays large when they hold a stiff region at zero. */
FK_FUNCTION double fk_imbalance(fk_team team, const fk_plan *plan) {
    const double *coefficients = fk_vector_of(plan, FK_COEFFICIENTS);
    const double *residual = fk_vector_of(plan, FK_RESIDUAL);
    const double *diagonal = fk_vector_of(plan, FK_DIAGONAL);
    double share = fk_shift_of(plan) + 1e-16;
    double sum = 0;
    FK_EACH(team, i, plan->dofs) {
        sum += fabs(residual[i]) + share * fabs(diagonal[i] * coefficients[i]);
    }
    return fk_team_sum(team, sum);
}

/* Completes a verdict and stores it. */
FK_FUNCTION void fk_conclude(fk_team team, const fk_plan *plan, fk_verdict verdict) {
    double size = fk_scaled_square(team, plan, FK_COEFFICIENTS, false);
    double penalty = 0.5 * fk_shift_of(plan) * size;
    verdict.energy = fk_energy(team, plan) - penalty;
    verdict.noise = penalty + 2e-16 * size + 2e-15 * fabs(verdict.energy);
    verdict.imbalance = plan->strategy.slack <= 0 ? fk_imbalance(team, plan) : 0;
    if (!(fabs(verdict.energy) < 1e300)) {
        verdict.outcome = FK_NOT_FINITE;
    }

    bool exact = plan->strategy.slack <= 0 && plan->strategy.preconditioner != FK_BY_NOTHING;
    if (verdict.outcome == FK_SOLVED && (exact || size == 0) &&
        fk_left_energy_behind(team, plan, verdict.energy, size)) {
        verdict.outcome = FK_BROKE_DOWN;
    }
    FK_EACH(team, leader, 1) {
        *plan->verdict = verdict;
    }
}

#endif
