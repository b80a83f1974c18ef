/* -div(k grad u) + c u = f, with Dirichlet and Neumann faces. */
#ifndef FK_EQUATIONS_DIFFUSION_H
#define FK_EQUATIONS_DIFFUSION_H

#include "host/equations/equation.h"

extern const fk_equation fk_diffusion;

#endif
