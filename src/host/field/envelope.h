/* Encloses the values of a field itself on a box, from the terms of its factors. */
#ifndef FK_FIELD_ENVELOPE_H
#define FK_FIELD_ENVELOPE_H

#include "host/field/field.h"
#include "host/field/memo.h"

/* It belongs to one thread. */
typedef struct {
    const fk_field *field;
    double *spreads[FK_AXES]; /* [piece][column]: how far a factor may be from its mean */
    double *slopes[FK_AXES];  /* [piece][column]: its largest, by the piece's own variable */
    fk_memo *sides[FK_AXES];  /* enclosures of the factors; on the last axis, times the core */
    double *last_factors;     /* [2][column]: scratch */
} fk_envelope;

/* It draws on `pool` while in use, and the field must outlive it. Fails only if memory runs out. */
fk_status fk_envelope_create(fk_pool *pool, const fk_field *field, fk_envelope *envelope);

/* On sides[dimension] of the reference box. */
fk_interval fk_envelope_on(const fk_envelope *envelope, const fk_interval *sides);

#endif
