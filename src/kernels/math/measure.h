/* Turns the part of a table's measures that lies in an interval into weighted points. */
#ifndef FK_MATH_MEASURE_H
#define FK_MATH_MEASURE_H

#include "kernels/math/layout.h"

typedef struct {
    const fk_table *table;
    const double *positions;
    const double *values;
    double left;
    double right;
    int next; /* piece or point mass */
    int end;
} fk_walk;

/* Gauss points in part of one piece, or consecutive point masses. */
typedef struct {
    const double *values;
    const double *positions; /* masses only */
    int count;               /* masses only */
    double centre;           /* from the walk's left end */
    double half;
    double piece_centre; /* the same two in the piece's variable */
    double piece_half;
} fk_chunk;

/* The interval is half open, but closed at the end of the domain. */
FK_INLINE fk_walk fk_walk_in(const fk_plan *plan, const fk_table *table, double left,
                             double right) {
    fk_walk walk;
    walk.table = table;
    walk.positions = plan->data + walk.table->positions;
    walk.values = plan->data + walk.table->values;
    walk.left = left;
    walk.right = right;
    int count = walk.table->count;
    if (walk.table->point_masses) {
        walk.next = fk_count_below(walk.positions, count, left, false);
        walk.end = right >= 1 ? count : fk_count_below(walk.positions, count, right, false);
    } else {
        walk.next = fk_count_below(walk.positions + 1, count - 1, left, true);
        walk.end = count;
    }
    return walk;
}

FK_INLINE fk_walk fk_walk_over(const fk_plan *plan, int table, double left, double right) {
    return fk_walk_in(plan, &plan->form->tables[table], left, right);
}

FK_INLINE bool fk_next_piece(fk_walk *walk, fk_chunk *chunk) {
    if (walk->next >= walk->end || walk->positions[walk->next] >= walk->right) {
        return false;
    }
    int piece = walk->next++;
    double low = walk->positions[piece];
    double high = walk->positions[piece + 1];
    double left = fk_greater(low, walk->left);
    double inverse = 2 / (high - low);
    chunk->values = walk->values + (size_t)piece * walk->table->columns * FK_PIECE_TERMS;
    chunk->half = 0.5 * (fk_lesser(high, walk->right) - left);
    chunk->centre = (left - walk->left) + chunk->half;
    chunk->piece_half = chunk->half * inverse;
    chunk->piece_centre = (left - low) * inverse + chunk->piece_half - 1;
    return true;
}

/* Takes the largest tree node that starts here and fits, or else masses up to the next leaf. */
FK_INLINE bool fk_next_masses(fk_walk *walk, fk_chunk *chunk) {
    int first = walk->next;
    if (first >= walk->end) {
        return false;
    }
    int index = first;
    walk->next = fk_min(walk->end, (first / FK_LEAF_POINTS + 1) * FK_LEAF_POINTS);
    chunk->count = walk->next - first;
    for (int level = 0, span = FK_LEAF_POINTS; first % span == 0 && first + span <= walk->end;
         level++, span *= 2) {
        index = walk->table->levels[level] + first / span * FK_NODE_POINTS;
        chunk->count = FK_NODE_POINTS;
        walk->next = first + span;
    }
    chunk->positions = walk->positions + index;
    chunk->values = walk->values + index;
    return true;
}

/* Even and odd powers apart, to halve the chain of dependent operations. */
FK_INLINE fk_lanes fk_piece_at(const double *terms, fk_lanes s) {
    fk_lanes square = s * s;
    fk_lanes even = fk_splat(terms[FK_PIECE_TERMS - 2]);
    fk_lanes odd = fk_splat(terms[FK_PIECE_TERMS - 1]);
    FK_UNROLL
    for (int power = FK_PIECE_TERMS - 4; power >= 0; power -= 2) {
        even = even * square + terms[power];
        odd = odd * square + terms[power + 1];
    }
    return even + odd * s;
}

/* The weights of a chunk's points from q on, and their offsets from the walk's left end. */
FK_INLINE fk_lanes fk_piece_weights(const fk_chunk *chunk, const fk_rule *rule, int column, int q,
                                    fk_lanes *offsets) {
    fk_lanes nodes = fk_get(rule->nodes + q);
    *offsets = nodes * chunk->half + chunk->centre;
    return fk_piece_at(chunk->values + column * FK_PIECE_TERMS,
                       nodes * chunk->piece_half + chunk->piece_centre) *
           (fk_get(rule->weights + q) * chunk->half);
}

FK_INLINE fk_lanes fk_mass_weights(const fk_walk *walk, const fk_chunk *chunk, int column, int q,
                                   fk_lanes *offsets) {
    const double *weights = chunk->values + (size_t)column * walk->table->stride;
    *offsets = fk_splice(chunk->count - q, fk_get(chunk->positions + q) - walk->left, fk_splat(0));
    return fk_splice(chunk->count - q, fk_get(weights + q), fk_splat(0));
}

/* A column's density at x, the mean of both sides at a breakpoint. Point masses have none. */
FK_FUNCTION double fk_density_at(const fk_plan *plan, const fk_table *table, int column, double x) {
    const double *breaks = plan->data + table->positions;
    double sum = 0;
    for (int side = 0; side < 2 && !table->point_masses; side++) {
        int piece = fk_count_below(breaks + 1, table->count - 1, x, side == 1);
        const double *terms =
            plan->data + table->values + ((size_t)piece * table->columns + column) * FK_PIECE_TERMS;
        double s = 2 * (x - breaks[piece]) / (breaks[piece + 1] - breaks[piece]) - 1;
        sum += fk_total(fk_piece_at(terms, fk_splat(s)));
    }
    return sum / (2 * FK_LANES);
}

#endif
