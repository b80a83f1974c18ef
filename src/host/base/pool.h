/* Memory that is freed all at once. A failure sticks, so one check can follow several requests. */
#ifndef FK_BASE_POOL_H
#define FK_BASE_POOL_H

#include "host/base/error.h"

#include <stdbool.h>

/* Zero it to start. */
typedef struct {
    struct fk_block *blocks;
    bool failed;
} fk_pool;

/* Zeroed memory, or NULL. */
void *fk_allocate(fk_pool *pool, size_t count, size_t size);
void *fk_duplicate(fk_pool *pool, const void *source, size_t count, size_t size);
char *fk_copy_text(fk_pool *pool, const char *text);
/* Returns an array with room for `count` items that starts as `items` does, or NULL. */
void *fk_reserve(fk_pool *pool, void *items, size_t *capacity, size_t count, size_t size);
/* The pool may itself lie in one of its blocks. */
void fk_pool_free(fk_pool *pool);

#define FK_NEW(pool, type, count) ((type *)fk_allocate(pool, (size_t)(count), sizeof(type)))
#define FK_COPY(pool, type, source, count)                                                         \
    ((type *)fk_duplicate(pool, source, (size_t)(count), sizeof(type)))

static inline fk_status fk_pool_status(const fk_pool *pool) {
    return pool->failed ? fk_out_of_memory() : FK_OK;
}

#endif
