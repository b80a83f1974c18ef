/* Guaranteed bounds of a field's formula, by branch and bound on intervals. Boxes are open: they
 * are shrunk by rounding, so that a jump on a face does not count. A formula with a callback has no
 * intervals, and gets the range of its samples in each piece.
 *
 * `domain`[dimension] is the user's box. Threads may share all the arguments but the result. These
 * functions fail only if memory runs out. */
#ifndef FK_FIELD_RANGE_H
#define FK_FIELD_RANGE_H

#include "host/field/field.h"

/* Encloses the formula on box[dimension], a part of the reference box. Each end is within a fifth
 * of a value that the formula takes, unless a small budget runs out first; it may then be infinite,
 * or have the wrong sign. */
fk_status fk_field_range(const fk_graph *graph, const fk_interval *domain, const fk_field *field,
                         const fk_interval *box, fk_interval *range);

typedef struct {
    double bound;          /* no value is lower */
    double value;          /* the lowest that was found */
    double noise;          /* of that value */
    double point[FK_AXES]; /* where, in the user's coordinates */
} fk_lowest;

/* The lower end on the whole domain, with a larger budget. */
fk_status fk_field_lowest(const fk_graph *graph, const fk_interval *domain, const fk_field *field,
                          fk_lowest *lowest);

#endif
