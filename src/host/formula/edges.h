/* Where a callback jumps along a line. It has no inner expressions that would tell, so a scan looks
 * for a step between two neighbours that stands out, and closes in on it for as long as it stays.
 */
#ifndef FK_FORMULA_EDGES_H
#define FK_FORMULA_EDGES_H

#include "host/formula/program.h"

/* Zero it to start. */
typedef struct {
    int count;
    size_t capacity;
    fk_interval *items; /* [count], in no order: the coordinates on either side of each jump */
} fk_edges;

/* Adds the jumps of the program's callbacks on parallel fibres[count], to a list in `pool`. It
 * misses one that has others or an end within a few points on both sides, in a scan of `blocks` *
 * FK_BLOCK. Fails only if memory runs out. */
fk_status fk_find_edges(fk_pool *pool, const fk_program *program, const fk_fibre *fibres, int count,
                        fk_interval interval, int blocks, fk_edges *found);

#endif
