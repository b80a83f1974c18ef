/* The spline nearest to measured samples, in the sum of squares. */
#ifndef FK_EQUATIONS_FIT_H
#define FK_EQUATIONS_FIT_H

#include "host/equations/equation.h"

extern const fk_equation fk_fit;

#endif
