/* The decisions of preconditioned conjugate gradients, and the sums that they rest on. Every sum is
 * over a span of the DOFs, and those of several spans add up. So one thread can run the iteration
 * in a loop, or many blocks in launches. */
#ifndef FK_MATH_ITERATION_H
#define FK_MATH_ITERATION_H

#include "kernels/math/system.h"

/* ---- Sums ---- */

FK_FUNCTION double fk_dot(fk_team team, int count, const double *a, const double *b) {
    fk_lanes sum = fk_splat(0);
    FK_EACH(team, group, (count + FK_LANES - 1) / FK_LANES) {
        int i = group * FK_LANES;
        fk_lanes product = fk_get(a + i) * fk_get(b + i);
        sum += i + FK_LANES <= count ? product : fk_splice(count - i, product, fk_splat(0));
    }
    return fk_team_sum(team, fk_total(sum));
}

FK_INLINE double fk_product_of(fk_team team, const fk_plan *plan, fk_span span, fk_vector a,
                               fk_vector b) {
    return fk_dot(team, span.count, fk_part_of(plan, a, span), fk_part_of(plan, b, span));
}

/* The sum of x^2 D, or of x^2 / D. */
FK_FUNCTION double fk_scaled_square(fk_team team, const fk_plan *plan, fk_span span,
                                    fk_vector vector, bool divide) {
    const double *x = fk_part_of(plan, vector, span);
    const double *diagonal = fk_part_of(plan, FK_DIAGONAL, span);
    fk_lanes zero = fk_splat(0);
    fk_lanes sum = zero;
    FK_EACH(team, group, (span.count + FK_LANES - 1) / FK_LANES) {
        int i = group * FK_LANES;
        fk_lanes weight = fk_splice(span.count - i, fk_get(diagonal + i), zero);
        fk_lanes square = fk_get(x + i) * fk_get(x + i);
        sum += fk_if_greater(weight, zero, divide ? square / weight : square * weight, zero);
    }
    return fk_team_sum(team, fk_total(sum));
}

/* Of the shifted system. */
FK_INLINE double fk_energy(fk_team team, const fk_plan *plan, fk_span span) {
    double load = fk_product_of(team, plan, span, FK_COEFFICIENTS, FK_RIGHT_SIDE);
    return -0.5 * (load + fk_product_of(team, plan, span, FK_COEFFICIENTS, FK_RESIDUAL));
}

/* At most 0 once the residual is down to the rounding of A c, or too small to be worth the slack
 * even along a mode as soft as FK_SHIFT, or for plain CG down to the paper's tolerance. */
FK_FUNCTION double fk_residual_excess(fk_team team, const fk_plan *plan, fk_span span) {
    const double squared_tolerance = 1e-24;
    /* Below the second, CG would chase the shift along what has no energy. */
    const double squared_rounding = plan->form->semidefinite ? 1e-27 : 1e-30;
    if (plan->strategy.preconditioner == FK_BY_NOTHING) {
        double left = fk_product_of(team, plan, span, FK_RESIDUAL, FK_RESIDUAL);
        return left -
               squared_tolerance * fk_product_of(team, plan, span, FK_RIGHT_SIDE, FK_RIGHT_SIDE);
    }
    double left = fk_scaled_square(team, plan, span, FK_RESIDUAL, true);
    double affordable = FK_SHIFT * plan->strategy.slack * span.count / plan->dofs;
    return left - affordable -
           squared_rounding * fk_scaled_square(team, plan, span, FK_COEFFICIENTS, false);
}

/* The sum over the equations of what they lack: the residual, the shift, and a rounding of the
 * diagonal. Unlike the noise, this stays large when they hold a stiff region at zero. */
FK_FUNCTION double fk_imbalance(fk_team team, const fk_plan *plan, fk_span span) {
    const double *coefficients = fk_part_of(plan, FK_COEFFICIENTS, span);
    const double *residual = fk_part_of(plan, FK_RESIDUAL, span);
    const double *diagonal = fk_part_of(plan, FK_DIAGONAL, span);
    double share = fk_shift_of(plan) + 1e-16;
    double sum = 0;
    FK_EACH(team, i, span.count) {
        sum += fabs(residual[i]) + share * fabs(diagonal[i] * coefficients[i]);
    }
    return fk_team_sum(team, sum);
}

/* What a verdict is made from. A sum that it will not need is 0. */
typedef struct {
    double size; /* of the coefficients, by the diagonal */
    double energy;
    double imbalance;
    double left;       /* of the residual, by the diagonal */
    double plain_left; /* and without it */
} fk_totals;

FK_FUNCTION fk_totals fk_sum_up(fk_team team, const fk_plan *plan, fk_span span) {
    fk_totals totals = {.size = fk_scaled_square(team, plan, span, FK_COEFFICIENTS, false)};
    totals.energy = fk_energy(team, plan, span);
    if (plan->strategy.slack <= 0) {
        totals.imbalance = fk_imbalance(team, plan, span);
        totals.left = fk_scaled_square(team, plan, span, FK_RESIDUAL, true);
    }
    if (totals.size == 0) {
        totals.plain_left = fk_product_of(team, plan, span, FK_RESIDUAL, FK_RESIDUAL);
    }
    return totals;
}

/* ---- Decisions ---- */

FK_INLINE fk_progress fk_no_progress(void) {
    fk_progress progress = {
        .iterations = 0, .outcome = FK_NOT_CONVERGED, .alignment = 1, .gain = 0};
    return progress;
}

FK_INLINE bool fk_goes_on(const fk_plan *plan, const fk_progress *progress) {
    return progress->outcome == FK_NOT_CONVERGED &&
           progress->iterations < plan->strategy.max_iterations;
}

/* Whether fk_residual_excess may end the solve after a step. */
FK_INLINE bool fk_watches_residual(const fk_plan *plan) {
    return plan->strategy.direct || plan->strategy.slack <= 0 || plan->form->semidefinite;
}

/* Before a step: ends the solve, or returns the share of the last direction in the next. */
FK_INLINE double fk_weigh_alignment(const fk_plan *plan, double alignment, fk_progress *progress) {
    bool refined = plan->strategy.direct && progress->iterations > 0;
    if (alignment != alignment) {
        progress->outcome = FK_BROKE_DOWN;
    } else if (alignment <= 0 || (refined && alignment < plan->strategy.slack)) {
        progress->outcome = FK_SOLVED;
    }

    double memory = alignment / progress->alignment;
    progress->alignment = alignment;
    return memory;
}

/* Returns the length of a step along a direction of this stiffness. An inexact solve ends when its
 * last few steps together gained less energy than the slack. */
FK_INLINE double fk_count_step(const fk_plan *plan, double stiffness, fk_progress *progress) {
    const double fading = 0.5;
    double step = stiffness > 0 ? progress->alignment / stiffness : 0;
    progress->gain = progress->gain * fading + step * progress->alignment;
    progress->iterations++;
    if (step == 0 || (progress->iterations > 1 && progress->gain < plan->strategy.slack)) {
        progress->outcome = FK_SOLVED;
    }
    return step;
}

FK_INLINE void fk_take_step(fk_team team, const fk_plan *plan, fk_span span, double step) {
    double *coefficients = fk_part_of(plan, FK_COEFFICIENTS, span);
    double *residual = fk_part_of(plan, FK_RESIDUAL, span);
    const double *direction = fk_part_of(plan, FK_DIRECTION, span);
    const double *image = fk_part_of(plan, FK_IMAGE, span);
    FK_EACH(team, i, span.count) {
        coefficients[i] += step * direction[i];
        residual[i] -= step * image[i];
    }
}

FK_INLINE void fk_start_from_zero(fk_team team, const fk_plan *plan, fk_span span) {
    double *coefficients = fk_part_of(plan, FK_COEFFICIENTS, span);
    double *residual = fk_part_of(plan, FK_RESIDUAL, span);
    const double *right_side = fk_part_of(plan, FK_RIGHT_SIDE, span);
    FK_EACH(team, i, span.count) {
        coefficients[i] = 0;
        residual[i] = right_side[i];
    }
}

/* The preconditioner of a scalar space, of plain CG, and of a factorisation that failed. */
FK_INLINE void fk_divide_by_diagonal(fk_team team, const fk_plan *plan, fk_span span, double *out) {
    const double *residual = fk_part_of(plan, FK_RESIDUAL, span);
    const double *diagonal = fk_part_of(plan, FK_DIAGONAL, span);
    bool plain = plan->strategy.preconditioner == FK_BY_NOTHING;
    FK_EACH(team, i, span.count) {
        out[i] = plain || diagonal[i] <= 0 ? residual[i] : residual[i] / diagonal[i];
    }
}

/* CG also stops when its preconditioner has dropped the functions that the residual lies on. That
 * is harmless only if they depend on the others, and so leave next to no energy unclaimed. */
FK_INLINE bool fk_left_energy_behind(const fk_plan *plan, fk_totals totals, double energy) {
    const double share_of_energy = 1e-9;
    const double squared_rounding = 1e-26;
    if (totals.size == 0) {
        return totals.plain_left > 0;
    }
    return plan->strategy.preconditioner != FK_BY_NOTHING &&
           totals.left > share_of_energy * fabs(energy) + squared_rounding * totals.size;
}

FK_INLINE fk_verdict fk_judge(const fk_plan *plan, fk_progress progress, fk_totals totals) {
    double penalty = 0.5 * fk_shift_of(plan) * totals.size;
    double energy = totals.energy - penalty;
    fk_verdict verdict = {.energy = energy,
                          .noise = penalty + 2e-16 * totals.size + 2e-15 * fabs(energy),
                          .iterations = progress.iterations,
                          .outcome = progress.outcome,
                          .imbalance = totals.imbalance};

    if (!(fabs(energy) < 1e300)) {
        verdict.outcome = FK_NOT_FINITE;
    } else if (verdict.outcome == FK_SOLVED && fk_left_energy_behind(plan, totals, energy)) {
        verdict.outcome = FK_BROKE_DOWN;
    }
    return verdict;
}

#endif
