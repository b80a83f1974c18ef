/* The spline nearest to a function, in the mean square. */
#ifndef FK_EQUATIONS_APPROXIMATION_H
#define FK_EQUATIONS_APPROXIMATION_H

#include "host/equations/equation.h"

extern const fk_equation fk_approximation;

#endif
