/* A property of the material: a diffusion or a reaction, read, checked and tabulated. */
#ifndef FK_EQUATIONS_PROPERTY_H
#define FK_EQUATIONS_PROPERTY_H

#include "host/equations/problem.h"
#include "host/equations/sign.h"
#include "host/field/range.h"

typedef struct {
    const fk_input *input;
    fk_field field; /* it is zero in voids, and may be in other holes */
    int part_count;
    const fk_field *parts; /* they add up to it, and vanish exactly where it does */
    fk_field everywhere;   /* the same on the whole box, or else a constant of its size */
    fk_list jumps[FK_AXES];
    fk_lowest lowest; /* of a diffusion */
} fk_property;

/* `absent` stands for an input that is not given. The arrays go into the problem's pool. */
fk_status fk_read_property(fk_setup *setup, const fk_input *input, fk_formula absent, fk_sign sign,
                           fk_property *property);

#endif
