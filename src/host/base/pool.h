/* Memory that is freed all at once. A failure sticks, so one check can follow several requests. */
#ifndef FK_BASE_POOL_H
#define FK_BASE_POOL_H

#include "host/base/error.h"

#include <stdbool.h>

/* Zero it to start. It owns all that it hands out, until fk_pool_free. Each request returns NULL
 * and sets `failed` if memory is short. */
typedef struct {
    struct fk_block *blocks;
    bool failed;
} fk_pool;

/* Zeroed memory for `count` items of `size` bytes. A count of 0 is no failure. */
void *fk_allocate(fk_pool *pool, size_t count, size_t size);
/* A copy of the items, or zeros if `source` is NULL. */
void *fk_duplicate(fk_pool *pool, const void *source, size_t count, size_t size);
char *fk_copy_text(fk_pool *pool, const char *text);
/* Returns an array with room for `count` items that starts as items[*capacity] does. `items` is
 * NULL or from this pool, and is freed if it moves. A failure leaves it and `capacity` alone. */
void *fk_reserve(fk_pool *pool, void *items, size_t *capacity, size_t count, size_t size);

/* Leaves the pool zeroed. The pool may itself lie in one of its blocks. */
void fk_pool_free(fk_pool *pool);

#define FK_NEW(pool, type, count) ((type *)fk_allocate(pool, (size_t)(count), sizeof(type)))
#define FK_COPY(pool, type, source, count)                                                         \
    ((type *)fk_duplicate(pool, source, (size_t)(count), sizeof(type)))

static inline fk_status fk_pool_status(const fk_pool *pool) {
    return pool->failed ? fk_out_of_memory() : FK_OK;
}

#endif
