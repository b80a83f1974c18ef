#include "host/formula/stock.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

enum {
    CALL_POINTS = 1 << 16, /* in one call: its cost is spread, and its arrays stay in the cache */
    KEPT_POINTS = 1 << 19, /* beyond these, a new round of orders drops the last */
    MOST_POINTS = 1 << 21, /* beyond these, orders are ignored; they take some 50 MB */
    LEAST_BUCKETS = 64
};

typedef struct {
    double point[FK_AXES]; /* with the view's fixed coordinates, and 0 on the axis */
    int axis;
    int count;
} line;

typedef struct {
    line where;
    uint64_t hash;
    size_t first; /* of its numbers: x[count], values[count] and noise[count] */
} entry;

enum { NUMBERS_PER_POINT = 3 };

struct fk_stock {
    fk_pool *pool;
    const fk_symbol *symbol;
    fk_callback_view view;

    entry *entries;
    size_t count;
    size_t capacity;
    size_t delivered; /* the entries before this one have their values */

    double *numbers;
    size_t number_count;
    size_t number_capacity;

    size_t *buckets; /* an entry's index plus one, or 0; over half are empty */
    size_t bucket_count;
};

fk_stock *fk_stock_create(fk_pool *pool, const fk_symbol *symbol, fk_callback_view view) {
    fk_stock stock = {.pool = pool,
                      .symbol = symbol,
                      .view = view,
                      .buckets = FK_NEW(pool, size_t, LEAST_BUCKETS),
                      .bucket_count = LEAST_BUCKETS};
    return stock.buckets ? FK_COPY(pool, fk_stock, &stock, 1) : NULL;
}

/* ---- The table ---- */

/* A block as the table knows it. Along a fixed axis it is one point. */
typedef struct {
    line where;
    uint64_t hash;
    const double *x;
} request;

static request make_request(const fk_stock *stock, const fk_line_block *block) {
    const fk_callback_view *view = &stock->view;
    bool varies = !(view->fixed & 1U << block->axis);
    request made = {.where = {.axis = block->axis, .count = varies ? block->count : 1},
                    .x = varies ? block->x : &view->point[block->axis]};
    for (int axis = 0; axis < stock->symbol->territory->dimension; axis++) {
        if (axis != block->axis) {
            made.where.point[axis] =
                view->fixed & 1U << axis ? view->point[axis] : block->point[axis];
        }
    }

    uint64_t seed = XXH64(made.where.point, sizeof made.where.point, (uint64_t)block->axis);
    made.hash = XXH64(made.x, (size_t)made.where.count * sizeof(double), seed);
    return made;
}

static bool same_numbers(const double *a, const double *b, int count) {
    for (int i = 0; i < count; i++) {
        if (a[i] != b[i]) {
            return false;
        }
    }
    return true;
}

static bool matches(const fk_stock *stock, const entry *item, const request *wanted) {
    return item->hash == wanted->hash && item->where.axis == wanted->where.axis &&
           item->where.count == wanted->where.count &&
           same_numbers(item->where.point, wanted->where.point, FK_AXES) &&
           same_numbers(stock->numbers + item->first, wanted->x, item->where.count);
}

/* The bucket that holds the block, or the empty one where it would go. */
static size_t *find_bucket(const fk_stock *stock, const request *wanted) {
    for (uint64_t place = wanted->hash;; place++) {
        size_t *bucket = &stock->buckets[place % stock->bucket_count];
        if (*bucket == 0 || matches(stock, &stock->entries[*bucket - 1], wanted)) {
            return bucket;
        }
    }
}

static bool grow_buckets(fk_stock *stock) {
    size_t count = 4 * stock->bucket_count;
    size_t *buckets = FK_NEW(stock->pool, size_t, count);
    if (!buckets) {
        return false;
    }
    stock->buckets = buckets;
    stock->bucket_count = count;

    for (size_t i = 0; i < stock->count; i++) {
        const entry *item = &stock->entries[i];
        request known = {
            .where = item->where, .hash = item->hash, .x = stock->numbers + item->first};
        *find_bucket(stock, &known) = i + 1;
    }
    return true;
}

static bool make_room(fk_stock *stock, size_t numbers) {
    entry *entries = fk_reserve(stock->pool, stock->entries, &stock->capacity, stock->count + 1,
                                sizeof *entries);
    if (!entries) {
        return false;
    }
    stock->entries = entries;

    double *room = fk_reserve(stock->pool, stock->numbers, &stock->number_capacity,
                              stock->number_count + numbers, sizeof(double));
    if (!room) {
        return false;
    }
    stock->numbers = room;
    return 2 * (stock->count + 1) < stock->bucket_count || grow_buckets(stock);
}

static bool holds_more_than(const fk_stock *stock, size_t points) {
    return stock->number_count > NUMBERS_PER_POINT * points;
}

static void clear(fk_stock *stock) {
    stock->count = 0;
    stock->delivered = 0;
    stock->number_count = 0;
    memset(stock->buckets, 0, stock->bucket_count * sizeof *stock->buckets);
}

/* Returns the new entry's index plus one, or 0 if memory is short. */
static size_t add(fk_stock *stock, const request *wanted) {
    size_t count = (size_t)wanted->where.count;
    if (!make_room(stock, NUMBERS_PER_POINT * count)) {
        return 0;
    }

    size_t *bucket = find_bucket(stock, wanted);
    stock->entries[stock->count++] =
        (entry){.where = wanted->where, .hash = wanted->hash, .first = stock->number_count};
    memcpy(stock->numbers + stock->number_count, wanted->x, count * sizeof(double));
    stock->number_count += NUMBERS_PER_POINT * count;
    *bucket = stock->count;
    return stock->count;
}

static void drop_if_full(fk_stock *stock) {
    if (stock->delivered == stock->count && holds_more_than(stock, KEPT_POINTS)) {
        clear(stock);
    }
}

void fk_stock_order(fk_stock *stock, const fk_line_block *block) {
    request wanted = make_request(stock, block);
    if (*find_bucket(stock, &wanted) == 0) {
        drop_if_full(stock);
        if (!holds_more_than(stock, MOST_POINTS)) {
            add(stock, &wanted);
        }
    }
}

/* ---- Delivery ---- */

static void place_points(const fk_stock *stock, size_t end, double *points) {
    int dimension = stock->symbol->territory->dimension;
    for (const entry *item = stock->entries + stock->delivered; item < stock->entries + end;
         item++) {
        for (int i = 0; i < item->where.count; i++) {
            for (int axis = 0; axis < dimension; axis++) {
                points[axis] = item->where.point[axis];
            }
            points[item->where.axis] = stock->numbers[item->first + (size_t)i];
            points += dimension;
        }
    }
}

/* As many of the orders as one call takes. */
static fk_status deliver_some(fk_pool *scratch, fk_stock *stock) {
    size_t end = stock->delivered;
    size_t total = 0;
    while (end < stock->count && total < CALL_POINTS) {
        total += (size_t)stock->entries[end++].where.count;
    }

    double *points = FK_NEW(scratch, double, (total * (size_t)stock->symbol->territory->dimension));
    double *values = FK_NEW(scratch, double, total);
    double *noise = FK_NEW(scratch, double, total);
    FK_TRY(fk_pool_status(scratch));
    place_points(stock, end, points);
    FK_TRY(fk_evaluate_view(stock->symbol, &stock->view, total, points, values, noise));

    for (; stock->delivered < end; stock->delivered++) {
        const entry *item = &stock->entries[stock->delivered];
        size_t count = (size_t)item->where.count;
        memcpy(stock->numbers + item->first + count, values, count * sizeof(double));
        memcpy(stock->numbers + item->first + 2 * count, noise, count * sizeof(double));
        values += count;
        noise += count;
    }
    return FK_OK;
}

/* NULL if memory is short. */
static const entry *obtain(fk_stock *stock, const request *wanted) {
    size_t number = *find_bucket(stock, wanted);
    if (number == 0) {
        drop_if_full(stock);
        number = add(stock, wanted);
    }

    while (stock->delivered < number) {
        fk_pool scratch = {0};
        fk_status status = deliver_some(&scratch, stock);
        fk_pool_free(&scratch);
        if (status != FK_OK) {
            stock->pool->failed = true;
            return NULL;
        }
    }
    return number > 0 ? &stock->entries[number - 1] : NULL;
}

void fk_stock_take(fk_stock *stock, const fk_line_block *block, double *values, double *noise) {
    request wanted = make_request(stock, block);
    const entry *item = obtain(stock, &wanted);

    size_t count = (size_t)wanted.where.count;
    for (size_t i = 0; i < (size_t)block->count; i++) {
        size_t place = i < count ? i : 0;
        values[i] = item ? stock->numbers[item->first + count + place] : NAN;
        noise[i] = item ? stock->numbers[item->first + 2 * count + place] : 0;
    }
}
