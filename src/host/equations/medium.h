/* The coefficients of -div(k grad u) + c u, and what follows from them alone. */
#ifndef FK_EQUATIONS_MEDIUM_H
#define FK_EQUATIONS_MEDIUM_H

#include "host/equations/property.h"

/* A Robin coefficient on a wall. It is zero on the rest of the wall's plane, and constant across.
 */
typedef struct {
    fk_field field;
    fk_interval range; /* on the wall */
    double area; /* an integral over the wall is this many times that on the reference box's */
} fk_exchange;

typedef struct {
    bool isotropic;
    fk_property diffusion[FK_AXES]; /* all are set even so */
    fk_property reaction;
    fk_exchange *exchanges; /* [wall] */
    bool floats;            /* nothing holds the solution's level */
} fk_medium;

/* Adds the terms of a(u, v) to the form, and describes its model. */
fk_status fk_add_bilinear_form(fk_setup *setup, const fk_medium *medium);

#endif
