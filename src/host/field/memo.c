#include "host/field/memo.h"

#include <string.h>

enum {
    NUMBER_LIMIT = 1 << 22, /* holds a memo to 32 MiB */
    SLOTS_PER_SIDE = 2,     /* keeps the table sparse */
    PROBES = 4              /* slots that may hold a side */
};

typedef struct {
    fk_interval side;
    size_t size; /* 0 if the slot is empty */
    size_t capacity;
    double *values;
} slot;

struct fk_memo {
    fk_pool *pool;
    size_t count;
    slot *slots;   /* [count] */
    double *spare; /* [largest]: stands in if memory runs out */
};

fk_memo *fk_memo_create(fk_pool *pool, size_t largest, int sides) {
    size_t wanted = (size_t)SLOTS_PER_SIDE * sides;
    size_t affordable = NUMBER_LIMIT / (largest + 1);
    fk_memo memo = {.pool = pool, .count = 1 + (wanted < affordable ? wanted : affordable)};
    memo.slots = FK_NEW(pool, slot, memo.count);
    memo.spare = FK_NEW(pool, double, largest);
    return memo.slots && memo.spare ? FK_COPY(pool, fk_memo, &memo, 1) : NULL;
}

static size_t hash_of(fk_interval side, size_t size) {
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15U;
    uint64_t ends[2];
    memcpy(ends, &side, sizeof ends);

    /* Ends are often round numbers, whose low bits are zero. */
    uint64_t hash = size;
    for (int i = 0; i < 2; i++) {
        hash = (hash ^ hash >> 29 ^ ends[i] ^ ends[i] >> 32) * golden_ratio;
    }
    return hash >> 32;
}

static bool holds(const slot *place, fk_interval side, size_t size) {
    return place->size == size && place->side.low == side.low && place->side.high == side.high;
}

double *fk_memo_find(fk_memo *memo, fk_interval side, size_t size, bool *known) {
    size_t hash = hash_of(side, size);
    slot *place = &memo->slots[hash % memo->count];
    for (size_t i = 1; i < PROBES && place->size > 0 && !holds(place, side, size); i++) {
        place = &memo->slots[(hash + i) % memo->count];
    }

    *known = holds(place, side, size);
    if (*known) {
        return place->values;
    }

    double *values = fk_reserve(memo->pool, place->values, &place->capacity, size, sizeof(double));
    if (!values) {
        return memo->spare;
    }
    place->side = side;
    place->size = size;
    place->values = values;
    return values;
}
