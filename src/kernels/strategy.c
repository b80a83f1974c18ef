#include "kernels/strategy.h"

#include "kernels/math/layout.h"
#include "kernels/nesting.h"

enum {
    FACTOR_LIMIT = 3000, /* unknowns */
    PATCH_LIFETIME = 4,  /* evaluations for which stale patch blocks serve as well as fresh ones */
    EXACT_ITERATIONS = 20000,
    INEXACT_ITERATIONS = 200,
    SHORTEST_FACTOR_RUN = 4,
    LONGEST_FACTOR_RUN = 64,
    /* These two are fitted to timings of 4 and 9 patches in 2D. */
    PATCH_FUNCTIONS = 50,
    ITERATION_COST = 45
};

/* The weight of the last solve in the mean of iterations. */
static const double RECENCY = 0.25;

static bool one_patch_is_direct(const fk_plan *plan) {
    return plan->patch_count == 1 && (plan->form->model.exact || plan->dimension == 1);
}

bool fk_may_factorise(const fk_plan *plan) {
    return !one_patch_is_direct(plan) && plan->dofs <= FACTOR_LIMIT;
}

/* The envelope of a factor is about degree + 1 layers of functions wide. An iteration touches each
 * function's neighbours once for each axis, and pays for each patch as for some more functions. */
fk_solver_history fk_no_history(const fk_plan *plan, double factor_cost) {
    double reach = plan->lines[0].degree + 1.0;
    double layer = pow(plan->dofs, 1.0 - 1.0 / plan->dimension);
    double width = fmin(1.5 * reach * layer, 0.6 * plan->dofs);
    double factorisation = factor_cost * plan->dofs * width * width;

    double functions = plan->dofs + (double)PATCH_FUNCTIONS * plan->patch_count;
    double iteration = ITERATION_COST * reach * plan->dimension * functions;
    return (fk_solver_history){.break_even = 2 + factorisation / iteration};
}

/* Nested patches make a full factor, and need few iterations, unless some have drifted together.
 * Those that cover a domain with holes share their knots, and cannot. */
static bool iterates_well(const fk_plan *plan, const fk_solver_history *history,
                          const double *knots) {
    int lines =
        plan->form->semidefinite && !plan->form->floating ? 0 : plan->patch_count * plan->dimension;
    for (int number = 0; number < lines; number++) {
        const fk_line *line = &plan->lines[number];
        if (!fk_suits_nesting(knots + line->first_knot, line->rows[FK_KNOT_ROWS],
                              line->patch == 0)) {
            return false;
        }
    }
    return history->patience == 0;
}

fk_strategy fk_choose_strategy(const fk_plan *plan, const fk_solver_history *history,
                               const fk_evaluation *evaluation) {
    bool exact = evaluation->slack <= 0;
    fk_strategy strategy = {.preconditioner = FK_BY_PATCHES,
                            .refresh = true,
                            .max_iterations = exact ? EXACT_ITERATIONS : INEXACT_ITERATIONS,
                            .slack = evaluation->slack,
                            .guard = evaluation->guard};
    bool factorise = fk_may_factorise(plan);
    if (evaluation->plain_iterations > 0) {
        return (fk_strategy){.max_iterations = evaluation->plain_iterations,
                             .guard = evaluation->guard};
    }
    if (one_patch_is_direct(plan)) {
        strategy.direct = true;
    } else if (factorise && (history->factor_run > 0 || plan->dimension == 1 ||
                             (exact && plan->patch_count > 1 &&
                              !iterates_well(plan, history, evaluation->knots)))) {
        strategy.preconditioner = FK_BY_CHOLESKY;
        strategy.direct = true;
    } else if (!exact) {
        strategy.refresh = history->patch_age % PATCH_LIFETIME == 0;
        if (factorise) {
            int affordable = 2 * (int)history->break_even + 8;
            strategy.max_iterations = fk_min(strategy.max_iterations, affordable);
        }
    }
    return strategy;
}

void fk_record_solve(const fk_plan *plan, fk_solver_history *history, const fk_verdict *verdict) {
    if (plan->strategy.preconditioner != FK_BY_PATCHES) {
        history->patch_age = 0;
        history->factor_run = fk_max(history->factor_run - 1, 0);
        return;
    }

    history->patch_age++;
    if (plan->strategy.slack > 0) {
        history->iterations += RECENCY * (verdict->iterations - history->iterations);
    }
    if (verdict->outcome == FK_NOT_CONVERGED || history->iterations > history->break_even) {
        history->patience =
            fk_min(fk_max(2 * history->patience, SHORTEST_FACTOR_RUN), LONGEST_FACTOR_RUN);
        history->factor_run = history->patience;
        history->iterations = fmin(history->iterations, history->break_even);
    } else if (history->iterations < 0.5 * history->break_even) {
        history->patience /= 2;
    }
}
