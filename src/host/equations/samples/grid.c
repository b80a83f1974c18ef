#include "host/equations/samples/grid.h"

#include <stdlib.h>

enum {
    /* Tables count their masses in an int, and the copies of this many take gigabytes. */
    SAMPLE_LIMIT = 50000000,
    /* Each axis of a grid takes a dense SVD, whose cost is the cube of its points. */
    GRID_LIMIT = 4096
};

/* Sums of weighted squares of numbers below this stay finite. */
static const double LARGEST_NUMBER = 1e100;
/* Coordinates this near on the reference box are one line of the grid, rounded differently. */
static const double SAME_POSITION = 1e-12;

typedef struct {
    double x; /* on the reference box */
    double value;
    double weight;
} sample;

static fk_origin origin_of(const fk_samples *samples, size_t row) {
    return (fk_origin){.file = samples->file, .line = samples->lines ? samples->lines[row] : 0};
}

static double coordinate_of(const fk_samples *samples, size_t row, int axis) {
    return samples->points[row * samples->dimension + axis];
}

static double weight_of(const fk_samples *samples, size_t row) {
    return samples->weights ? samples->weights[row] : 1;
}

/* Samples in memory are named by their place, since missing ones may have been dropped. */
static fk_status refuse_number(const fk_samples *samples, size_t row) {
    const char *fault = weight_of(samples, row) < 0
                            ? "a negative weight"
                            : "a number that is not finite or exceeds 1e100";
    if (samples->lines) {
        return FK_REFUSE_AT(origin_of(samples, row), "sample %zu has %s", row + 1, fault);
    }
    return FK_REFUSE("a sample at x = %g has %s", coordinate_of(samples, row, 0), fault);
}

/* `box` is NULL if no domain is given. */
static fk_status check_row(const fk_samples *samples, size_t row, const fk_interval *box) {
    double weight = weight_of(samples, row);
    for (int axis = 0; axis < samples->dimension; axis++) {
        double x = coordinate_of(samples, row, axis);
        if (!(fabs(x) + fabs(samples->values[row]) + fabs(weight) < LARGEST_NUMBER) || weight < 0) {
            return refuse_number(samples, row);
        }
        if (box && (x < box[axis].low || x > box[axis].high)) {
            return FK_REFUSE_AT(origin_of(samples, row), "%c = %g is outside the domain",
                                fk_axis_name(axis), x);
        }
    }
    return FK_OK;
}

static fk_status check_samples(const fk_samples *samples, const fk_domain *domain) {
    bool has_domain = domain->dimension > 0;
    bool wrong_count = samples->count == 0 || samples->count > SAMPLE_LIMIT;
    bool wrong_dimension = has_domain && domain->dimension != samples->dimension;
    bool weighted_grid = samples->dimension > 1 && samples->weights;
    if (wrong_count || wrong_dimension || weighted_grid) {
        return FK_REFUSE(
            "there must be 1 to %d samples, of the domain's dimension, and weights only in 1D",
            SAMPLE_LIMIT);
    }

    const fk_interval *box = has_domain ? domain->box : NULL;
    for (size_t row = 0; row < samples->count; row++) {
        FK_TRY(check_row(samples, row, box));
    }
    return FK_OK;
}

static fk_interval range_of(const fk_samples *samples, int axis) {
    double first = coordinate_of(samples, 0, axis);
    fk_interval range = {.low = first, .high = first};
    for (size_t row = 1; row < samples->count; row++) {
        double x = coordinate_of(samples, row, axis);
        range.low = fk_lesser(range.low, x);
        range.high = fk_greater(range.high, x);
    }
    return range;
}

static fk_status settle_domain(const fk_samples *samples, fk_domain *domain) {
    if (domain->dimension == 0) {
        domain->dimension = samples->dimension;
        for (int axis = 0; axis < samples->dimension; axis++) {
            domain->box[axis] = range_of(samples, axis);
        }
    }

    for (int axis = 0; axis < samples->dimension; axis++) {
        if (!(domain->box[axis].high > domain->box[axis].low)) {
            return FK_REFUSE_AT(origin_of(samples, 0),
                                "all samples have the same %c, so they span no domain",
                                fk_axis_name(axis));
        }
    }
    return FK_OK;
}

/* A total order, so that sums do not depend on the order of the rows. */
static int by_position(const void *left, const void *right) {
    const sample *a = left;
    const sample *b = right;
    if (a->x != b->x) {
        return a->x < b->x ? -1 : 1;
    }
    if (a->value != b->value) {
        return a->value < b->value ? -1 : 1;
    }
    if (a->weight != b->weight) {
        return a->weight < b->weight ? -1 : 1;
    }
    return 0;
}

static fk_status sort_samples(fk_pool *pool, const fk_samples *samples, fk_interval interval,
                              const sample **result) {
    sample *sorted = FK_NEW(pool, sample, samples->count);
    FK_TRY(fk_pool_status(pool));

    for (size_t row = 0; row < samples->count; row++) {
        sorted[row] = (sample){.x = fk_to_reference(interval, samples->points[row]),
                               .value = samples->values[row],
                               .weight = weight_of(samples, row)};
    }
    qsort(sorted, samples->count, sizeof *sorted, by_position);
    *result = sorted;
    return FK_OK;
}

static fk_status merge_1d(fk_pool *pool, fk_pool *scratch, const fk_samples *samples,
                          fk_interval interval, fk_grid *grid) {
    const sample *sorted = NULL;
    FK_TRY(sort_samples(scratch, samples, interval, &sorted));

    double *positions = FK_NEW(pool, double, samples->count);
    double *weights = FK_NEW(pool, double, samples->count);
    double *means = FK_NEW(pool, double, samples->count);
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    int sample_count = 0;
    double scatter = 0;
    for (size_t i = 0; i < samples->count; i++) {
        const sample *next = &sorted[i];
        if (next->weight == 0) {
            continue;
        }
        if (count == 0 || next->x > positions[count - 1]) {
            count++;
        }

        sample_count++;

        /* A running mean and scatter, in which no large squares cancel. */
        int last = count - 1;
        double deviation = next->value - means[last];
        double share = next->weight / (weights[last] + next->weight);
        scatter += weights[last] * share * deviation * deviation;
        means[last] += share * deviation;
        weights[last] += next->weight;
        positions[last] = next->x;
    }
    if (count == 0) {
        return FK_REFUSE_AT(origin_of(samples, 0), "every weight is zero");
    }

    *grid = (fk_grid){.positions = {{.count = count, .values = positions}},
                      .weights = weights,
                      .values = {.extents = {count, 1, 1}, .values = means},
                      .scatter = scatter,
                      .sample_count = sample_count};
    return FK_OK;
}

static fk_status find_positions(fk_pool *pool, fk_pool *scratch, const fk_samples *samples,
                                const fk_interval *box, fk_grid *grid) {
    double *column = FK_NEW(scratch, double, samples->count);
    FK_TRY(fk_pool_status(scratch));

    for (int axis = 0; axis < samples->dimension; axis++) {
        for (size_t row = 0; row < samples->count; row++) {
            column[row] = fk_to_reference(box[axis], coordinate_of(samples, row, axis));
        }
        int count = (int)fk_sort_unique(column, samples->count, SAME_POSITION);
        grid->positions[axis] =
            (fk_list){.count = count, .values = FK_COPY(pool, double, column, count)};
    }
    return fk_pool_status(pool);
}

static fk_status check_extents(const fk_samples *samples, const int *extents) {
    if ((double)extents[0] * extents[1] * extents[2] > (double)samples->count) {
        return FK_REFUSE_AT(origin_of(samples, 0),
                            "the %zu samples do not fill a grid of their %d x and %d y values. "
                            "Scattered data in 2D and 3D is not supported: "
                            "resample it on a full grid. If this is 1D data with further columns, "
                            "choose among them with problem.columns, as in {x: 1, value: 2}",
                            samples->count, extents[0], extents[1]);
    }
    if (fk_max(extents[0], fk_max(extents[1], extents[2])) > GRID_LIMIT) {
        return FK_REFUSE_AT(origin_of(samples, 0),
                            "the grid has more than the limit of %d points along an axis",
                            GRID_LIMIT);
    }
    return FK_OK;
}

/* There are no fewer samples than points, so if none repeats a point, they fill the grid. */
static fk_status place_values(fk_pool *scratch, const fk_samples *samples, const fk_interval *box,
                              fk_grid *grid) {
    bool *filled = FK_NEW(scratch, bool, samples->count);
    FK_TRY(fk_pool_status(scratch));

    for (size_t row = 0; row < samples->count; row++) {
        size_t index = 0;
        for (int axis = 0; axis < samples->dimension; axis++) {
            fk_list positions = grid->positions[axis];
            double x = fk_to_reference(box[axis], coordinate_of(samples, row, axis));
            int position = fk_count_below(positions.values, positions.count, x, true) - 1;
            index = index * positions.count + position;
        }

        if (filled[index]) {
            return FK_REFUSE_AT(origin_of(samples, row), "sample %zu repeats a point of the grid",
                                row + 1);
        }
        filled[index] = true;
        grid->values.values[index] = samples->values[row];
    }
    return FK_OK;
}

static fk_status arrange_on_grid(fk_pool *pool, fk_pool *scratch, const fk_samples *samples,
                                 const fk_interval *box, fk_grid *grid) {
    *grid = (fk_grid){.sample_count = (double)samples->count};
    FK_TRY(find_positions(pool, scratch, samples, box, grid));

    int extents[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < samples->dimension; axis++) {
        extents[axis] = grid->positions[axis].count;
    }
    FK_TRY(check_extents(samples, extents));

    FK_TRY(fk_tensor_create(pool, extents, &grid->values));
    return place_values(scratch, samples, box, grid);
}

fk_status fk_merge_samples(fk_pool *pool, const fk_samples *samples, fk_domain *domain,
                           fk_grid *grid) {
    FK_TRY(check_samples(samples, domain));
    FK_TRY(settle_domain(samples, domain));

    fk_pool scratch = {0};
    fk_status status = FK_OK;
    if (samples->dimension == 1) {
        status = merge_1d(pool, &scratch, samples, domain->box[0], grid);
    } else {
        status = arrange_on_grid(pool, &scratch, samples, domain->box, grid);
    }
    fk_pool_free(&scratch);
    return status;
}
