/* Parts of the reference box, as searches by intervals split them and queue them. */
#ifndef FK_FIELD_BOXES_H
#define FK_FIELD_BOXES_H

#include "host/field/field.h"

typedef struct {
    fk_interval sides[FK_AXES];
    double priority;
    double bound;       /* of what the search is after */
    double least_value; /* of |formula|, if the search needs it */
} fk_box;

/* Zero it to start. */
typedef struct {
    int count;
    size_t capacity;
    fk_box *items; /* [count]: a heap, whose first has the highest priority */
} fk_box_queue;

/* The pool must be the same for every call on one queue. Fails only if memory runs out. */
fk_status fk_box_queue_push(fk_pool *pool, fk_box_queue *queue, const fk_box *box);
/* The queue must not be empty. */
fk_box fk_box_queue_pop(fk_box_queue *queue);

/* How far rounding may move a position, such as that of a jump, on an axis of the user's domain. */
double fk_position_rounding(fk_interval domain);

/* open[dimension]: the sides in the user's coordinates, less that rounding at each end. */
void fk_open_box(const fk_interval *domain, const fk_interval *sides, int dimension,
                 fk_interval *open);

/* The pieces that a side overlaps, from `first` to `last`. Factors without pieces count as one. */
typedef struct {
    int first;
    int last;
} fk_piece_span;

fk_piece_span fk_pieces_under(const fk_factors *factors, fk_interval side);

/* Cuts a box at the middle one of the factors' breaks inside it, or else in half. */
void fk_split_box(const fk_box *box, int axis, const fk_factors *factors, fk_box halves[2]);

#endif
