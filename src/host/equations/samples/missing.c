#include "host/equations/samples/missing.h"

#include <math.h>
#include <string.h>

/* What a sample lacks, or NULL. */
static const char *lack_of(const fk_samples *samples, size_t row) {
    for (int axis = 0; axis < samples->dimension; axis++) {
        if (isnan(samples->points[row * samples->dimension + axis])) {
            return "coordinate";
        }
    }
    if (isnan(samples->values[row])) {
        return "value";
    }
    return samples->weights && isnan(samples->weights[row]) ? "weight" : NULL;
}

static fk_status drop(fk_pool *pool, fk_samples *samples) {
    size_t dimension = (size_t)samples->dimension;
    double *points = FK_NEW(pool, double, (samples->count * dimension));
    double *values = FK_NEW(pool, double, samples->count);
    double *weights = samples->weights ? FK_NEW(pool, double, samples->count) : NULL;
    FK_TRY(fk_pool_status(pool));

    size_t kept = 0;
    for (size_t row = 0; row < samples->count; row++) {
        if (lack_of(samples, row)) {
            continue;
        }
        memcpy(points + kept * dimension, samples->points + row * dimension,
               dimension * sizeof *points);
        values[kept] = samples->values[row];
        if (weights) {
            weights[kept] = samples->weights[row];
        }
        kept++;
    }

    samples->count = kept;
    samples->points = points;
    samples->values = values;
    samples->weights = weights;
    return FK_OK;
}

fk_status fk_settle_missing(fk_pool *pool, fk_missing policy, fk_samples *samples,
                            fk_buffer *notes) {
    size_t count = 0;
    size_t first = 0;
    for (size_t row = 0; row < samples->count; row++) {
        if (lack_of(samples, row) && count++ == 0) {
            first = row;
        }
    }
    if (count == 0) {
        return FK_OK;
    }

    if (count == samples->count) {
        return FK_REFUSE("every sample has NaN, a missing number, in place of a finite one");
    }
    if (policy == FK_REFUSE_MISSING) {
        return FK_REFUSE("%zu of %zu samples %s NaN, a missing number, in place of a finite one, "
                         "first the %s at index %zu; to leave out such samples, set "
                         "problem.missing: drop",
                         count, samples->count, count == 1 ? "has" : "have",
                         lack_of(samples, first), first);
    }
    fk_print(notes, "dropped %zu sample%s with a missing value\n", count, count == 1 ? "" : "s");
    return drop(pool, samples);
}
