/* Picks the linear solver for each evaluation of a space, from how its earlier solves went.
 * It counts operations and never reads a clock, so that runs repeat bit for bit. */
#ifndef FK_KERNELS_STRATEGY_H
#define FK_KERNELS_STRATEGY_H

#include "kernels/plan.h"

typedef struct {
    double break_even; /* iterations that cost as much as one factorisation */
    double iterations; /* a fading mean over the last inexact solves */
    int patch_age;     /* evaluations since the patch preconditioner was computed, plus one */
    int factor_run;    /* evaluations still to be solved by factorisation */
    int patience;      /* the length of the last such run; it fades while iterations are few */
} fk_solver_history;

/* For a new slot. `factor_cost` is that of the back end's factorisation, where the CPU's is 1. */
fk_solver_history fk_no_history(const fk_plan *plan, double factor_cost);

/* Whether the whole matrix of this space may ever be factorised. */
bool fk_may_factorise(const fk_plan *plan);

fk_strategy fk_choose_strategy(const fk_plan *plan, const fk_solver_history *history,
                               const fk_evaluation *evaluation);
void fk_record_solve(const fk_plan *plan, fk_solver_history *history, const fk_verdict *verdict);

#endif
