/* Finds the materials of a problem, by interval arithmetic on its coefficients. */
#ifndef FK_EQUATIONS_SURVEY_H
#define FK_EQUATIONS_SURVEY_H

#include "host/equations/medium.h"

/* The problem must have its domain. Fails only for lack of memory. */
fk_status fk_find_materials(fk_problem *problem, const fk_medium *medium);

#endif
