/* Picks the linear solver for each evaluation of a space, from how its earlier solves went.
 * It counts operations and never reads a clock, so that runs repeat bit for bit. */
#ifndef FK_KERNELS_STRATEGY_H
#define FK_KERNELS_STRATEGY_H

#include "kernels/plan.h"

/* Zero it for a new slot. */
typedef struct {
    int patch_age;  /* evaluations since the patch preconditioner was computed, plus one */
    int factor_run; /* evaluations still to be solved by factorisation */
    int patience;   /* the length of the next such run */
} fk_solver_history;

/* Whether the whole matrix of this space may ever be factorised. */
bool fk_may_factorise(const fk_plan *plan);

fk_strategy fk_choose_strategy(const fk_plan *plan, const fk_solver_history *history,
                               const fk_evaluation *evaluation);
void fk_record_solve(const fk_plan *plan, fk_solver_history *history, const fk_verdict *verdict);

#endif
