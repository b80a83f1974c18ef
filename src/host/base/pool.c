#include "host/base/pool.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Items, so that a short list takes one allocation. */
enum { LEAST_GROWTH = 4 };

/* Bytes. Below this, neither a block's size nor a difference of pointers into it overflows. */
static const size_t BLOCK_LIMIT = PTRDIFF_MAX / 2;

struct fk_block {
    struct fk_block *next;
    _Alignas(max_align_t) char bytes[];
};

void *fk_allocate(fk_pool *pool, size_t count, size_t size) {
    struct fk_block *block = NULL;
    if (size == 0 || count < BLOCK_LIMIT / size) {
        block = calloc(1, sizeof *block + count * size);
    }
    if (!block) {
        pool->failed = true;
        return NULL;
    }

    block->next = pool->blocks;
    pool->blocks = block;
    return block->bytes;
}

void *fk_duplicate(fk_pool *pool, const void *source, size_t count, size_t size) {
    void *copy = fk_allocate(pool, count, size);
    if (copy && source && count > 0) {
        memcpy(copy, source, count * size);
    }
    return copy;
}

char *fk_copy_text(fk_pool *pool, const char *text) {
    return fk_duplicate(pool, text, strlen(text) + 1, 1);
}

static void release(fk_pool *pool, const void *bytes) {
    for (struct fk_block **link = &pool->blocks; *link; link = &(*link)->next) {
        struct fk_block *block = *link;
        if ((const void *)block->bytes == bytes) {
            *link = block->next;
            free(block);
            return;
        }
    }
}

void *fk_reserve(fk_pool *pool, void *items, size_t *capacity, size_t count, size_t size) {
    if (items && count <= *capacity) {
        return items;
    }

    size_t doubled = 2 * *capacity + LEAST_GROWTH;
    size_t wanted = count > doubled ? count : doubled;
    void *grown = fk_allocate(pool, wanted, size);
    if (!grown) {
        return NULL;
    }

    if (items) {
        memcpy(grown, items, *capacity * size);
        release(pool, items);
    }
    *capacity = wanted;
    return grown;
}

void fk_pool_free(fk_pool *pool) {
    struct fk_block *block = pool->blocks;
    *pool = (fk_pool){0}; /* now, since the pool may go with one of its blocks */

    while (block) {
        struct fk_block *next = block->next;
        free(block);
        block = next;
    }
}
