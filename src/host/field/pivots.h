/* Picks the rows and columns that span a matrix, by elimination with nearly complete pivoting. */
#ifndef FK_FIELD_PIVOTS_H
#define FK_FIELD_PIVOTS_H

#include "host/base/pool.h"

typedef struct {
    int row;
    int column;
    double size; /* of the entry, when it was picked */
} fk_pivot;

typedef struct {
    int count;
    fk_pivot *items; /* [limit], in the order found; those past `count` are zeroed */
} fk_pivots;

/* Stops at `limit` pivots, or when no entry is left above `tolerance` times the first pivot.
 * Destroys matrix[rows][columns], which must be finite. The pivots lie in `pool`. It polls, and
 * else fails only if memory runs out. */
fk_status fk_find_pivots(fk_pool *pool, double *matrix, int rows, int columns, double tolerance,
                         int limit, fk_pivots *pivots);

#endif
