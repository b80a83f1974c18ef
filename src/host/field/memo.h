/* Remembers arrays that depend on one side of a box only. The boxes of a search are products of few
 * sides, so each is met many times. */
#ifndef FK_FIELD_MEMO_H
#define FK_FIELD_MEMO_H

#include "host/base/numeric.h"
#include "host/base/pool.h"

typedef struct fk_memo fk_memo;

/* For arrays of up to `largest` numbers, of about so many sides; it forgets some rather than grow
 * large. It lies in `pool`, and takes more from it later. NULL if memory runs out. */
fk_memo *fk_memo_create(fk_pool *pool, size_t largest, int sides);

/* The array of this size for this side, which lasts until the next call. Unless it is `known`, the
 * caller must fill it. It cannot fail, but may leave a failure with the pool. */
double *fk_memo_find(fk_memo *memo, fk_interval side, size_t size, bool *known);

#endif
