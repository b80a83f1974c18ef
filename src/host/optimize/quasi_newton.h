/* Limited-memory BFGS on the reduced energy, with a chain of springs as its starting matrix. */
#ifndef FK_OPTIMIZE_QUASI_NEWTON_H
#define FK_OPTIMIZE_QUASI_NEWTON_H

#include "host/optimize/search.h"

/* A search needs this once before it takes such steps. The state goes into the search's pool. Fails
 * only for memory. */
fk_status fk_quasi_newton_prepare(fk_search *search);
/* Its next polish starts with the curvature that another search of the same space has learnt. */
void fk_quasi_newton_inherit(fk_search *heir, const fk_search *source);

/* Stops when its recent gains are below `tolerance` times the squared error, or too small to catch
 * up with the `rival`, if there is one. */
fk_stepper fk_quasi_newton_step;

/* The squared error at the last accepted step, to an order of magnitude. */
double fk_squared_error_guess(const fk_search *search);

#endif
