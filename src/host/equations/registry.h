/* The equations that there are, and which of them a spec means. */
#ifndef FK_EQUATIONS_REGISTRY_H
#define FK_EQUATIONS_REGISTRY_H

#include "host/equations/equation.h"

/* The equation that `problem.equation` names, or if `keyword` is NULL the one that the spec's
 * inputs imply. `given` has the keys that the user gave, and ends with NULL. Never NULL. */
const fk_equation *fk_choose_equation(const char *keyword, const fk_problem_spec *spec,
                                      const char *const *given);

#endif
