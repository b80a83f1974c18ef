#include "host/equations/fit.h"

#include "host/base/number.h"
#include "host/equations/magnitude.h"
#include "host/equations/samples/file.h"
#include "host/equations/samples/form.h"
#include "host/equations/samples/grid.h"
#include "host/equations/samples/missing.h"
#include "host/equations/samples/residuals.h"
#include "host/equations/setup.h"

#include <xxhash.h>

/* Rounding that moves samples by this share of their spacing shows in a fit. */
static const double COARSE_ROUNDING = 1e-3;

static double weight_at(const fk_grid *grid, size_t position) {
    return grid->weights ? grid->weights[position] : 1;
}

/* Moves the grid to the solver's units, in which its values have mean 0 and the largest size 1. */
static void take_out_mean_and_size(fk_problem *problem) {
    fk_grid *grid = &problem->grid;
    double *values = grid->values.values;
    size_t count = fk_tensor_size(&grid->values);

    /* Taking one of the values out first keeps a large offset from rounding the mean. */
    double first = values[0];
    double mean = 0;
    for (size_t i = 0; i < count; i++) {
        values[i] -= first;
        grid->total_weight += weight_at(grid, i);
        mean += weight_at(grid, i) / grid->total_weight * (values[i] - mean);
    }
    double size = 0;
    for (size_t i = 0; i < count; i++) {
        size = fk_greater(size, fabs(values[i] - mean));
    }
    size = fk_greater(size, sqrt(grid->scatter / grid->total_weight));
    problem->value_offset = first + mean;
    problem->value_scale = size > 0 ? size : 1;

    grid->scatter = grid->scatter / problem->value_scale / problem->value_scale;
    double square = grid->scatter;
    for (size_t i = 0; i < count; i++) {
        values[i] = (values[i] - mean) / problem->value_scale;
        grid->range.low = fk_lesser(grid->range.low, values[i]);
        grid->range.high = fk_greater(grid->range.high, values[i]);
        square += weight_at(grid, i) * values[i] * values[i];
    }
    problem->norm = hypot(problem->value_scale * sqrt(square),
                          problem->value_offset * sqrt(grid->total_weight));
}

/* The scatter of repeated points was summed in the user's units. */
static fk_status check_scatter(const fk_problem *problem) {
    const fk_grid *grid = &problem->grid;
    bool repeats = grid->sample_count > (double)fk_tensor_size(&grid->values);
    double size = problem->value_scale * sqrt(grid->total_weight);
    return repeats && size < FK_SMALLEST_SIZE ? fk_refuse_tiny_values() : FK_OK;
}

/* As with times that are microseconds apart, and count from 1970. */
static void announce_coarse_axis(fk_problem *problem) {
    for (int axis = 0; axis < problem->domain.dimension; axis++) {
        fk_interval box = problem->domain.box[axis];
        double farthest = fk_greater(fabs(box.low), fabs(box.high));
        double resolution = nextafter(farthest, INFINITY) - farthest;
        double spacing = (box.high - box.low) / problem->grid.positions[axis].count;
        if (resolution > COARSE_ROUNDING * spacing) {
            fk_format(problem->caveat, sizeof problem->caveat,
                      "rounding blurs %c by %.2g of the samples' spacing: subtract its first value",
                      fk_axis_name(axis), resolution / spacing);
        }
    }
}

static uint64_t hash_doubles(const double *values, size_t count, uint64_t hash) {
    return XXH64(values, count * sizeof(double), hash);
}

static uint64_t hash_data(const fk_grid *grid, const fk_domain *domain) {
    uint64_t hash = hash_doubles(&grid->scatter, 1, 0);
    for (int axis = 0; axis < domain->dimension; axis++) {
        fk_list positions = grid->positions[axis];
        hash = hash_doubles(positions.values, (size_t)positions.count, hash);
    }
    if (grid->weights) {
        hash = hash_doubles(grid->weights, (size_t)grid->positions[0].count, hash);
    }
    hash = hash_doubles(grid->values.values, fk_tensor_size(&grid->values), hash);
    return XXH64(domain->box, (size_t)domain->dimension * sizeof(fk_interval), hash);
}

static fk_status build_problem(fk_pool *scratch, fk_setup *setup) {
    const fk_problem_spec *spec = setup->spec;
    fk_problem *problem = setup->problem;

    fk_samples samples;
    if (spec->samples) {
        samples = *spec->samples;
        FK_TRY(fk_settle_missing(scratch, spec->missing, &samples, &problem->notes));
    } else {
        FK_TRY(fk_read_samples(scratch, spec, &samples, &problem->notes));
    }
    FK_TRY(fk_merge_samples(&problem->pool, &samples, &problem->domain, &problem->grid));

    problem->known = true;
    problem->consistent = true;
    problem->data_hash = hash_data(&problem->grid, &problem->domain);
    take_out_mean_and_size(problem);
    FK_TRY(check_scatter(problem));
    announce_coarse_axis(problem);
    return fk_form_of_samples(&setup->builder, &problem->grid, problem->domain.dimension);
}

static fk_status residual(const fk_problem *problem, const fk_spline *spline, double *error) {
    fk_pool scratch = {0};
    fk_tensor residuals;
    double misfit = 0;
    fk_status status = fk_find_residuals(&scratch, problem, spline, &residuals, &misfit);
    fk_pool_free(&scratch);

    *error = problem->value_scale * sqrt(misfit);
    return status;
}

static fk_status set_up(fk_setup *setup) {
    return fk_blame(build_problem(&setup->scratch, setup), &setup->spec->data);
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
    .has_noise = true,
    .check = check,
    .set_up = set_up,
    .residual = residual,
};
