/* A function as one field on the whole box, plus fields that each vanish outside a small one. That
 * holds a sum of many local terms, and a function whose rank is low only piece by piece.
 *
 * The functions here fail only if memory runs out, unless they say otherwise. */
#ifndef FK_FIELD_MOSAIC_H
#define FK_FIELD_MOSAIC_H

#include "host/field/field.h"

typedef struct {
    fk_interval box[FK_AXES];
    double reach;   /* the highest end along x of this one and those before it */
    fk_field field; /* on the whole reference box; its formula holds within `box` */
} fk_local_field;

/* A zeroed one is the function 0. */
typedef struct {
    fk_field whole;
    int count;
    fk_local_field *locals; /* [count], in the order of their low ends along x */
    fk_formula formula;
    fk_formula near_faces; /* a shorter formula that agrees with it there, to rounding */
    double norm;           /* these three as a field's, for the sum */
    double accuracy;
    fk_defect defect;
} fk_mosaic;

/* It shares the field's arrays. */
fk_mosaic fk_as_mosaic(const fk_field *field);

static inline bool fk_mosaic_is_zero(const fk_mosaic *mosaic) {
    return mosaic->count == 0 && fk_field_is_zero(&mosaic->whole);
}

/* The whole field comes first. */
static inline const fk_field *fk_mosaic_field(const fk_mosaic *mosaic, int index) {
    return index == 0 ? &mosaic->whole : &mosaic->locals[index - 1].field;
}

/* The largest of its fields'. */
int fk_mosaic_rank(const fk_mosaic *mosaic);

/* Makes a local field, with arrays in `pool`, of one whose reference box stands for box[dimension].
 * Refuses pieces that are too narrow to tell apart there. */
fk_status fk_place_field(fk_pool *pool, const fk_field *field, const fk_interval *box,
                         fk_local_field *local);

/* Adds the defect of a part that overlaps no other. It was found with the part, which is this
 * share of the whole, as the reference box. */
void fk_add_disjoint_defect(fk_defect *sum, fk_defect own, double share);

/* The last step in making one: sorts the locals, and finds the norm. `error` is the estimated root
 * of the integral of the squared difference from the formula, or 0 if nothing was compressed. */
fk_status fk_complete_mosaic(fk_mosaic *mosaic, double error);

/* The next local field that reaches into box[dimension] after the `last`, or FK_NONE. Start with
 * that. */
int fk_next_local_field(const fk_mosaic *mosaic, const fk_interval *box, int last);

/* The integral of the product. */
fk_status fk_mosaic_inner(const fk_mosaic *a, const fk_mosaic *b, double *result);

#endif
