#include "host/config/range.h"

#include "host/base/number.h"
#include "host/base/numeric.h"

#include <string.h>

/* Each value takes memory, so a short config must not ask for any number of them. */
enum { RANGE_LIMIT = 1000000, TOTAL_LIMIT = 2 * RANGE_LIMIT };

/* Values are rounded to this many digits, so that a wider range meets the same ones again. */
enum { DIGITS = 12 };

/* Of a step: rounding must not lose an end that the steps reach exactly. */
static const double STEP_SLACK = 1e-9;
/* Of the range's length: a value this small is a zero that rounding has missed. */
static const double ZERO_SHARE = 1e-14;

typedef struct {
    double from;
    double to;
    double count; /* as the user gave it, so perhaps huge or not whole */
    bool logarithmic;
} range;

static fk_status read_number(const fk_value *map, const char *key, double *number) {
    const fk_value *value = fk_lookup(map, key);
    if (!value || value->kind != FK_SCALAR || !fk_parse_real(value->text, number)) {
        return FK_REFUSE(
            "a range needs a number for '%s', as in {from: 1e-4, to: 0.1, count: 4, scale: log}",
            key);
    }
    return FK_OK;
}

static bool is_word(const fk_value *value, const char *word) {
    return value->kind == FK_SCALAR && strcmp(value->text, word) == 0;
}

static fk_status read_scale(const fk_value *map, range *span) {
    const fk_value *scale = fk_lookup(map, "scale");
    if (!scale || is_word(scale, "linear")) {
        return FK_OK;
    }

    if (!is_word(scale, "log") || span->from <= 0 || span->to <= 0) {
        return FK_REFUSE("a range's scale is linear, or log between positive numbers");
    }
    span->logarithmic = true;
    return FK_OK;
}

/* A range with a step ends at the last value that its steps reach. */
static fk_status read_count(const fk_value *map, range *span) {
    bool has_step = fk_lookup(map, "step") != NULL;
    if (fk_lookup(map, "count") || span->logarithmic) {
        if (has_step) {
            return FK_REFUSE("a range takes a count, or on a linear scale a step");
        }
        return read_number(map, "count", &span->count);
    }

    double step = 1;
    if (has_step) {
        FK_TRY(read_number(map, "step", &step));
    }
    span->count = floor((span->to - span->from) / step + STEP_SLACK) + 1;
    span->to = span->from + (span->count - 1) * step;
    return FK_OK;
}

static fk_status read_range(const fk_value *map, range *span) {
    static const char *const keys[] = {"from", "to", "count", "step", "scale", NULL};
    FK_TRY(fk_check_keys(map, keys));

    FK_TRY(read_number(map, "from", &span->from));
    FK_TRY(read_number(map, "to", &span->to));
    FK_TRY(read_scale(map, span));
    FK_TRY(read_count(map, span));

    if (!(span->count >= 1 && span->count <= RANGE_LIMIT) || span->count != floor(span->count)) {
        return FK_REFUSE("a range must hold a whole number of values, from 1 to the limit of %d",
                         RANGE_LIMIT);
    }
    return FK_OK;
}

static double value_at(const range *span, int index) {
    double share = index / fk_greater(span->count - 1, 1);
    if (span->logarithmic) {
        return span->from * pow(span->to / span->from, share);
    }

    double length = span->to - span->from;
    double x = span->from + share * length;
    return fabs(x) < ZERO_SHARE * fabs(length) ? 0 : x;
}

typedef struct {
    fk_value value;
    char text[FK_NUMBER_SIZE];
} scalar;

fk_status fk_expand_range(fk_pool *pool, const fk_value *map, size_t *total, fk_value *list) {
    range span = {0};
    FK_TRY(read_range(map, &span));

    int count = (int)span.count;
    *total += (size_t)count;
    if (*total > TOTAL_LIMIT) {
        return FK_REFUSE("the ranges hold more than the limit of %d values in all", TOTAL_LIMIT);
    }

    scalar *scalars = FK_NEW(pool, scalar, count);
    fk_item *items = FK_NEW(pool, fk_item, count);
    FK_TRY(fk_pool_status(pool));

    for (int i = 0; i < count; i++) {
        scalar *number = &scalars[i];
        fk_format_digits(number->text, value_at(&span, i), DIGITS);
        number->value = (fk_value){.kind = FK_SCALAR, .text = number->text, .origin = map->origin};
        items[i].value = &number->value;
    }
    *list = (fk_value){.kind = FK_LIST, .count = count, .items = items, .origin = map->origin};
    return FK_OK;
}
