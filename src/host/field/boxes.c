#include "host/field/boxes.h"

#include <float.h>

/* Covers the map to the reference box and back, and the outward rounding of a few operations. */
static const double POSITION_ROUNDING = 32 * DBL_EPSILON;

fk_status fk_box_queue_push(fk_pool *pool, fk_box_queue *queue, const fk_box *box) {
    fk_box *items =
        fk_reserve(pool, queue->items, &queue->capacity, (size_t)queue->count + 1, sizeof *items);
    FK_TRY(fk_pool_status(pool));
    queue->items = items;

    int place = queue->count++;
    while (place > 0 && items[(place - 1) / 2].priority < box->priority) {
        items[place] = items[(place - 1) / 2];
        place = (place - 1) / 2;
    }
    items[place] = *box;
    return FK_OK;
}

fk_box fk_box_queue_pop(fk_box_queue *queue) {
    fk_box *items = queue->items;
    fk_box first = items[0];
    fk_box last = items[--queue->count];

    int place = 0;
    for (int child = 1; child < queue->count; child = 2 * place + 1) {
        if (child + 1 < queue->count && items[child + 1].priority > items[child].priority) {
            child++;
        }
        if (items[child].priority <= last.priority) {
            break;
        }
        items[place] = items[child];
        place = child;
    }
    items[place] = last;
    return first;
}

double fk_position_rounding(fk_interval domain) {
    double largest = fk_greater(fabs(domain.low), fabs(domain.high));
    return 2 * POSITION_ROUNDING * largest / (domain.high - domain.low);
}

void fk_open_box(const fk_interval *domain, const fk_interval *sides, int dimension,
                 fk_interval *open) {
    for (int axis = 0; axis < dimension; axis++) {
        fk_interval side = sides[axis];
        double margin = fk_position_rounding(domain[axis]);
        double middle = 0.5 * (side.low + side.high);
        open[axis].low = fk_from_reference(domain[axis], fk_lesser(side.low + margin, middle));
        open[axis].high = fk_from_reference(domain[axis], fk_greater(side.high - margin, middle));
    }
}

fk_piece_span fk_pieces_under(const fk_factors *factors, fk_interval side) {
    if (factors->pieces <= 1) {
        return (fk_piece_span){0};
    }

    int first = fk_factors_find_piece(factors, side.low);
    int last = fk_count_below(factors->breaks + 1, factors->pieces - 1, side.high, false);
    return (fk_piece_span){.first = first, .last = fk_max(first, last)};
}

void fk_split_box(const fk_box *box, int axis, const fk_factors *factors, fk_box halves[2]) {
    fk_interval side = box->sides[axis];
    fk_piece_span span = fk_pieces_under(factors, side);
    double cut = 0.5 * (side.low + side.high);
    if (span.last > span.first) {
        cut = factors->breaks[(span.first + span.last + 1) / 2];
    }

    halves[0] = *box;
    halves[1] = *box;
    halves[0].sides[axis].high = cut;
    halves[1].sides[axis].low = cut;
}
