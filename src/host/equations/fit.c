/* Least-squares fits: the measure of the integrals is a point mass at each sample. */
#include "host/equations/fit.h"

#include "host/base/csv.h"
#include "host/equations/setup.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum { SAMPLE_LIMIT = 50000000, GRID_LIMIT = 4096 };

/* The share of the total weight that penalises slopes. It decides the spline where no sample
 * does, and is too small to show elsewhere. */
static const double SMOOTHING = 2e-15;

typedef struct {
    double x;
    double value;
    double weight;
} sample;

static fk_origin origin_of(const fk_samples *samples, size_t row) {
    return (fk_origin){samples->file, samples->lines ? samples->lines[row] : 0};
}

/* Columns are the coordinates, the value, and in 1D perhaps a weight. A header may name a weight,
 * and coordinates in another order. */
static fk_status assign_columns(const fk_csv *csv, int dimension, int *order, int *found_dimension,
                                bool *weighted) {
    int weight = fk_csv_column(csv, "w weight weights wt");
    int named[FK_AXES] = {fk_csv_column(csv, "x"), fk_csv_column(csv, "y"),
                          fk_csv_column(csv, "z")};
    *weighted = (weight >= 0 && csv->columns > 2 &&
                 (csv->columns == 3 || fk_csv_column(csv, "weight weights") >= 0)) ||
                (weight < 0 && dimension == 1 && csv->columns == 3);
    if (*weighted && weight < 0 && csv->names[2]) {
        return FK_REFUSE(
            "the third column, '%s', is not named as a weight; call it 'weight' or remove it",
            csv->names[2]);
    }
    weight = !*weighted ? -1 : weight >= 0 ? weight : 2;
    int d = *found_dimension = csv->columns - 1 - *weighted;
    if (d < 1 || d > FK_AXES || (dimension > 0 && d != dimension)) {
        return FK_REFUSE("it has %d columns, and needs one for each axis of the domain, one for "
                         "the values, and in 1D perhaps weights",
                         csv->columns);
    }
    unsigned taken = *weighted ? 1U << weight : 0;
    bool all_named = true;
    for (int axis = 0; axis < d; axis++) {
        all_named = all_named && named[axis] >= 0;
    }
    for (int i = 0; i <= d; i++) {
        order[i] = all_named && i < d ? named[i] : __builtin_ctz(~taken);
        taken |= 1U << order[i];
    }
    order[d + 1] = weight;
    return FK_OK;
}

static fk_status read_samples(fk_pool *pool, const fk_problem_spec *spec, fk_samples *samples) {
    fk_csv csv;
    FK_TRY(fk_read_csv(pool, spec->data.text, &csv));
    int order[FK_AXES + 2] = {0};
    int d = 0;
    bool weighted = false;
    FK_TRY(fk_locate(assign_columns(&csv, spec->dimension, order, &d, &weighted),
                     (fk_origin){spec->data.text, csv.lines[0]}, NULL));
    double *points = FK_NEW(pool, double, (csv.rows * d));
    double *values = FK_NEW(pool, double, csv.rows);
    double *weights = weighted ? FK_NEW(pool, double, csv.rows) : NULL;
    FK_TRY(fk_pool_status(pool));
    for (size_t row = 0; row < csv.rows; row++) {
        const double *cells = csv.values + row * csv.columns;
        for (int axis = 0; axis < d; axis++) {
            points[row * d + axis] = cells[order[axis]];
        }
        values[row] = cells[order[d]];
        if (weights) {
            weights[row] = cells[order[d + 1]];
        }
    }
    *samples = (fk_samples){d, csv.rows, points, values, weights, spec->data.text, csv.lines};
    return FK_OK;
}

static fk_status check_samples(const fk_samples *samples, fk_domain *domain) {
    int d = samples->dimension;
    bool given = domain->dimension > 0;
    if (samples->count == 0 || samples->count > SAMPLE_LIMIT || (given && domain->dimension != d) ||
        (d > 1 && samples->weights)) {
        return FK_REFUSE(
            "there must be 1 to %d samples, of the domain's dimension, and weights only in 1D",
            SAMPLE_LIMIT);
    }
    domain->dimension = d;
    for (size_t i = 0; i < samples->count * d; i++) {
        size_t row = i / d;
        fk_interval *range = &domain->box[i % d];
        double x = samples->points[i];
        double weight = samples->weights ? samples->weights[row] : 1;
        if (!(fabs(x) + fabs(samples->values[row]) + fabs(weight) < 1e100) || weight < 0) {
            return FK_REFUSE_AT(
                origin_of(samples, row),
                "sample %zu has a negative weight, or a number that is not finite or exceeds 1e100",
                row + 1);
        }
        if (!given) {
            *range = row == 0 ? (fk_interval){x, x}
                              : (fk_interval){fk_lesser(range->low, x), fk_greater(range->high, x)};
        } else if (x < range->low || x > range->high) {
            return FK_REFUSE_AT(origin_of(samples, row), "%c = %g is outside the domain",
                                fk_axis_name(i % d), x);
        }
    }
    for (int axis = 0; axis < d; axis++) {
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
    double difference = a->x != b->x           ? a->x - b->x
                        : a->value != b->value ? a->value - b->value
                                               : a->weight - b->weight;
    return (difference > 0) - (difference < 0);
}

static fk_status gather_line(fk_pool *scratch, fk_problem *problem, const fk_samples *samples) {
    sample *sorted = FK_NEW(scratch, sample, samples->count);
    double *positions = FK_NEW(&problem->pool, double, samples->count);
    double *weights = FK_NEW(&problem->pool, double, samples->count);
    double *means = FK_NEW(&problem->pool, double, samples->count);
    FK_TRY(sorted ? fk_pool_status(&problem->pool) : fk_out_of_memory());
    for (size_t i = 0; i < samples->count; i++) {
        sorted[i] = (sample){fk_to_reference(problem->domain.box[0], samples->points[i]),
                             samples->values[i], samples->weights ? samples->weights[i] : 1};
    }
    qsort(sorted, samples->count, sizeof *sorted, by_position);
    int count = 0;
    double scatter = 0;
    for (const sample *next = sorted; next < sorted + samples->count; next++) {
        if (next->weight > 0) {
            count += count == 0 || next->x > positions[count - 1];
            double deviation = next->value - means[count - 1];
            double share = next->weight / (weights[count - 1] + next->weight);
            scatter += weights[count - 1] * share * deviation * deviation;
            means[count - 1] += share * deviation;
            weights[count - 1] += next->weight;
            positions[count - 1] = next->x;
        }
    }
    problem->grid = (fk_grid){.positions = {{count, positions}},
                              .weights = weights,
                              .values = {{count, 1, 1}, means},
                              .scatter = scatter};
    return count > 0 ? FK_OK : FK_REFUSE_AT(origin_of(samples, 0), "every weight is zero");
}

static fk_status gather_grid(fk_pool *scratch, fk_problem *problem, const fk_samples *samples) {
    int d = samples->dimension;
    fk_grid *grid = &problem->grid;
    int extents[FK_AXES] = {1, 1, 1};
    double *column = FK_NEW(scratch, double, samples->count);
    bool *filled = FK_NEW(scratch, bool, samples->count);
    FK_TRY(fk_pool_status(scratch));
    for (int axis = 0; axis < d; axis++) {
        for (size_t row = 0; row < samples->count; row++) {
            column[row] =
                fk_to_reference(problem->domain.box[axis], samples->points[row * d + axis]);
        }
        extents[axis] = (int)fk_sort_unique(column, samples->count, 1e-12);
        grid->positions[axis] =
            (fk_list){extents[axis], FK_COPY(&problem->pool, double, column, extents[axis])};
    }
    if ((double)extents[0] * extents[1] * extents[2] > (double)samples->count) {
        return FK_REFUSE_AT(origin_of(samples, 0),
                            "the %zu samples do not fill a grid of their %d x and %d y values. "
                            "Scattered data in 2D and 3D is not supported: "
                            "resample it on a full grid. If this is 1D data with weights, name the "
                            "third column 'weight'",
                            samples->count, extents[0], extents[1]);
    }
    if (fk_max(extents[0], fk_max(extents[1], extents[2])) > GRID_LIMIT) {
        return FK_REFUSE_AT(origin_of(samples, 0),
                            "the grid has more than the limit of %d points along an axis",
                            GRID_LIMIT);
    }
    FK_TRY(fk_tensor_create(&problem->pool, extents, &grid->values));
    FK_TRY(fk_pool_status(&problem->pool));
    for (size_t row = 0; row < samples->count; row++) {
        size_t index = 0;
        for (int axis = 0; axis < d; axis++) {
            double x = fk_to_reference(problem->domain.box[axis], samples->points[row * d + axis]);
            index = index * extents[axis] +
                    fk_count_below(grid->positions[axis].values, extents[axis], x, true) - 1;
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

/* One axis of the least-squares form. Its load columns are the data's singular vectors. */
static fk_status add_axis(fk_pool *scratch, fk_setup *setup, int axis, fk_tensor *core,
                          int *table) {
    const fk_grid *grid = &setup->problem->grid;
    fk_list positions = grid->positions[axis];
    double *weights = FK_NEW(scratch, double, positions.count);
    double *unfolded = fk_unfold(scratch, core, axis);
    FK_TRY(fk_pool_status(scratch));
    fk_svd svd;
    FK_TRY(fk_decompose(scratch, unfolded, positions.count,
                        (int)(fk_tensor_size(core) / positions.count), &svd));
    int rank = 1;
    while (rank < svd.rank && svd.values[rank] > 2e-15 * svd.values[0]) {
        rank++;
    }
    double *columns = fk_transposed(scratch, svd.left, positions.count, svd.rank);
    FK_TRY(fk_mode_product(scratch, core, axis, columns, rank));
    double total = 0;
    for (int i = 0; i < positions.count; i++) {
        weights[i] = grid->weights ? grid->weights[i] : 1;
        columns[i] *= weights[i];
        total += weights[i];
    }
    fk_operator op = {.smoothing = SMOOTHING * total};
    FK_TRY(
        fk_add_masses(&setup->builder, positions.count, positions.values, 1, weights, &op.table));
    fk_operator_index(&setup->problem->form, axis, op);
    return fk_add_masses(&setup->builder, positions.count, positions.values, rank, columns, table);
}

static uint64_t hash_grid(const fk_grid *grid, int dimension) {
    uint64_t hash = XXH64(&grid->scatter, sizeof(double), 0);
    for (int axis = 0; axis < dimension; axis++) {
        hash = XXH64(grid->positions[axis].values,
                     (size_t)grid->positions[axis].count * sizeof(double), hash);
    }
    hash = grid->weights
               ? XXH64(grid->weights, (size_t)grid->positions[0].count * sizeof(double), hash)
               : hash;
    return XXH64(grid->values.values, fk_tensor_size(&grid->values) * sizeof(double), hash);
}

static fk_status build_form(fk_pool *scratch, fk_setup *setup) {
    fk_problem *problem = setup->problem;
    fk_samples samples = setup->spec->samples ? *setup->spec->samples : (fk_samples){0};
    FK_TRY(setup->spec->samples ? FK_OK : read_samples(scratch, setup->spec, &samples));
    FK_TRY(check_samples(&samples, &problem->domain));
    int d = samples.dimension;
    FK_TRY(d == 1 ? gather_line(scratch, problem, &samples)
                  : gather_grid(scratch, problem, &samples));
    const fk_grid *grid = &problem->grid;
    double sum = grid->scatter;
    for (size_t i = 0; i < fk_tensor_size(&grid->values); i++) {
        sum += (grid->weights ? grid->weights[i] : 1) * grid->values.values[i] *
               grid->values.values[i];
    }
    problem->norm = sqrt(sum);
    problem->known = problem->consistent = true;
    problem->data_hash =
        XXH64(problem->domain.box, (size_t)d * sizeof(fk_interval), hash_grid(grid, d));
    fk_form_start(&problem->form, d);
    problem->form.terms[problem->form.term_count++].scale = 1;
    fk_tensor core = grid->values;
    int tables[FK_AXES] = {0};
    for (int axis = 0; axis < d; axis++) {
        FK_TRY(add_axis(scratch, setup, axis, &core, &tables[axis]));
    }
    return fk_add_load(&setup->builder, tables, FK_NONE, &core, 1);
}

static fk_status set_up(fk_setup *setup) {
    fk_pool scratch = {0};
    fk_status status = build_form(&scratch, setup);
    fk_pool_free(&scratch);
    return fk_blame(status, &setup->spec->data);
}

static fk_status check(const fk_problem_spec *spec) {
    if (spec->target.text || (spec->data.text && spec->samples)) {
        return fk_refuse_target_and_data(spec);
    }
    return FK_OK;
}

const fk_equation fk_fit = {
    .name = "fit",
    .keyword = "approximation",
    /* A target is listed so that `check` can say that it and the data exclude each other. */
    .inputs = (const char *const[]){"problem.data", "problem.target", NULL},
    .usage = "approximation takes problem.target or problem.data",
    .order = 0,
    /* A fit keeps the number of cells that was asked for. */
    .releases_boundary_knots = false,
    .error_is_at_hand = true,
    .check = check,
    .set_up = set_up,
};
