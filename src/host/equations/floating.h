/* A solution floats if no wall and no reaction holds its level. It then exists only if the loads
 * add up to zero, and the one of mean zero is meant. */
#ifndef FK_EQUATIONS_FLOATING_H
#define FK_EQUATIONS_FLOATING_H

#include "host/equations/medium.h"

/* Sets whether the medium floats. Refuses a domain in several pieces of which one would. */
fk_status fk_check_anchors(fk_setup *setup, fk_medium *medium);

/* The sum of the loads. Zero it to start. */
typedef struct {
    fk_field one; /* on the whole box; zero if the solution does not float */
    double sum;
    double size;  /* at least that of their magnitudes */
    double doubt; /* what the tables may have changed of it */
} fk_balance;

/* These do nothing for a solution that is held. */
fk_status fk_open_balance(fk_setup *setup, const fk_medium *medium, fk_balance *balance);
fk_status fk_count_load(fk_balance *balance, const fk_mosaic *load, double scale);
/* Refuses loads that do not add up to zero, and evens out their rounding. Sets the averager. */
fk_status fk_close_balance(fk_setup *setup, const fk_balance *balance);

#endif
