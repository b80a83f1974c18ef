/* The sizes between which a problem's energies, and the squares of its errors, fit in a double. */
#ifndef FK_EQUATIONS_MAGNITUDE_H
#define FK_EQUATIONS_MAGNITUDE_H

#include "host/equations/problem.h"

/* An error at the level of this number's rounding still has a square with all its digits. */
#define FK_SMALLEST_SIZE 1e-130

fk_status fk_refuse_tiny_values(void);

/* Refuses a formula that is not zero, but everywhere below that size. */
fk_status fk_check_not_tiny(const fk_tabulation *how, fk_formula formula);

/* Refuses a finished problem that is too large or too small. */
fk_status fk_check_magnitude(fk_setup *setup);

#endif
