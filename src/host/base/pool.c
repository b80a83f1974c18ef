#include "host/base/pool.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

struct fk_block {
    struct fk_block *next;
    _Alignas(max_align_t) char bytes[];
};

void *fk_allocate(fk_pool *pool, size_t count, size_t size) {
    bool fits = size == 0 || count < PTRDIFF_MAX / 2 / size;
    struct fk_block *block = fits ? calloc(1, sizeof *block + count * size) : NULL;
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
    return copy && source && count > 0 ? memcpy(copy, source, count * size) : copy;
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
    size_t wanted = count > 2 * *capacity + 4 ? count : 2 * *capacity + 4;
    void *grown = fk_allocate(pool, wanted, size);
    if (grown && items) {
        memcpy(grown, items, *capacity * size);
        release(pool, items);
    }
    *capacity = grown ? wanted : *capacity;
    return grown;
}

void fk_pool_free(fk_pool *pool) {
    struct fk_block *block = pool->blocks;
    *pool = (fk_pool){0};
    while (block) {
        struct fk_block *next = block->next;
        free(block);
        block = next;
    }
}
