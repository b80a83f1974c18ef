/* Least-squares fits: the measure of the integrals is a point mass at each sample. */
#include "host/equations/fit.h"

#include "host/equations/samples/file.h"
#include "host/equations/samples/grid.h"
#include "host/equations/setup.h"
#include "host/space/on_grid.h"

#include <string.h>
#include <xxhash.h>

/* Residuals are formed for about this many samples at once, so that memory does not grow with the
 * samples. In 1D each sample needs the values of its own B-splines too, which take far more room.
 */
enum { BATCH_1D = 1 << 11, BATCH_ON_GRID = 1 << 16 };

/* The share of the total weight that penalises slopes. It decides the spline where no sample
 * does, and is too small to show elsewhere. */
static const double SMOOTHING = 2e-15;

/* Singular values below this share of the largest are rounding. */
static const double NEGLIGIBLE = 2e-15;

static double weight_at(const fk_grid *grid, size_t position) {
    return grid->weights ? grid->weights[position] : 1;
}

static double norm_of(const fk_grid *grid) {
    const double *values = grid->values.values;
    double sum = grid->scatter;
    for (size_t i = 0; i < fk_tensor_size(&grid->values); i++) {
        sum += weight_at(grid, i) * values[i] * values[i];
    }
    return sqrt(sum);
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

/* The sum of weight * u * v over the positions of one axis. */
static fk_status add_operator(fk_pool *scratch, fk_setup *setup, int axis) {
    const fk_grid *grid = &setup->problem->grid;
    fk_list positions = grid->positions[axis];
    double *weights = FK_NEW(scratch, double, positions.count);
    FK_TRY(fk_pool_status(scratch));

    double total = 0;
    for (int i = 0; i < positions.count; i++) {
        weights[i] = weight_at(grid, (size_t)i);
        total += weights[i];
    }

    fk_operator op = {.smoothing = SMOOTHING * total};
    FK_TRY(
        fk_add_masses(&setup->builder, positions.count, positions.values, 1, weights, &op.table));
    fk_operator_index(&setup->problem->form, axis, op);
    return FK_OK;
}

/* The load's columns along an axis are the data's singular vectors. `core` holds the data, and is
 * left with its coefficients in those vectors. */
static fk_status add_load_columns(fk_pool *scratch, fk_setup *setup, int axis, fk_tensor *core,
                                  int *table) {
    const fk_grid *grid = &setup->problem->grid;
    fk_list positions = grid->positions[axis];
    double *unfolded = fk_unfold(scratch, core, axis);
    FK_TRY(fk_pool_status(scratch));

    fk_svd svd;
    int fibres = (int)(fk_tensor_size(core) / positions.count);
    FK_TRY(fk_decompose(scratch, unfolded, positions.count, fibres, &svd));
    int rank = 1;
    while (rank < svd.rank && svd.values[rank] > NEGLIGIBLE * svd.values[0]) {
        rank++;
    }

    double *columns = fk_transposed(scratch, svd.left, positions.count, svd.rank);
    FK_TRY(fk_pool_status(scratch));
    FK_TRY(fk_mode_product(scratch, core, axis, columns, rank));

    /* Only 1D has weights, and there the data is one column. */
    for (int i = 0; i < positions.count; i++) {
        columns[i] *= weight_at(grid, (size_t)i);
    }
    return fk_add_masses(&setup->builder, positions.count, positions.values, rank, columns, table);
}

static fk_status build_form(fk_pool *scratch, fk_setup *setup) {
    fk_problem *problem = setup->problem;
    fk_form *form = &problem->form;
    fk_form_start(form, problem->domain.dimension);

    /* The one term is the product of each axis's only operator. */
    form->terms[form->term_count++] = (fk_term){.scale = 1, .operators = {0, 0, 0}};

    fk_tensor core = problem->grid.values;
    int tables[FK_AXES] = {0};
    for (int axis = 0; axis < form->dimension; axis++) {
        FK_TRY(add_operator(scratch, setup, axis));
        FK_TRY(add_load_columns(scratch, setup, axis, &core, &tables[axis]));
    }
    return fk_add_load(&setup->builder, tables, FK_NONE, &core, 1);
}

static fk_status build_problem(fk_pool *scratch, fk_setup *setup) {
    const fk_problem_spec *spec = setup->spec;
    fk_problem *problem = setup->problem;

    fk_samples samples;
    if (spec->samples) {
        samples = *spec->samples;
    } else {
        FK_TRY(fk_read_samples(scratch, spec, &samples, &problem->notes));
    }
    FK_TRY(fk_merge_samples(&problem->pool, &samples, &problem->domain, &problem->grid));

    problem->known = true;
    problem->consistent = true;
    problem->norm = norm_of(&problem->grid);
    problem->data_hash = hash_data(&problem->grid, &problem->domain);
    return build_form(scratch, setup);
}

/* The points of `count` consecutive positions along the first axis. */
static fk_point_grid points_of_batch(const fk_problem *problem, int first, int count) {
    const fk_grid *grid = &problem->grid;
    fk_point_grid points = fk_start_point_grid(problem->domain.dimension);
    points.nodes[0] = (fk_list){.count = count, .values = grid->positions[0].values + first};
    for (int axis = 1; axis < points.dimension; axis++) {
        points.nodes[axis] = grid->positions[axis];
    }
    return points;
}

static double sum_weighted_squares(const double *values, const double *weights, size_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < count; i++) {
        sum += values[i] * values[i] * weights[i];
    }
    return sum;
}

static fk_status sum_residuals(fk_pool *scratch, const fk_problem *problem, const fk_spline *spline,
                               double *sum) {
    const fk_grid *grid = &problem->grid;
    fk_patch_set patches;
    FK_TRY(fk_all_patches(scratch, spline, &patches));

    int positions = grid->positions[0].count;
    size_t per_position = fk_tensor_size(&grid->values) / positions;
    size_t batch = per_position > 1 ? BATCH_ON_GRID : BATCH_1D;
    int stride = fk_max(1, (int)(batch / per_position));
    fk_tensor residuals = grid->values;
    residuals.values = FK_NEW(scratch, double, (stride * per_position));
    FK_TRY(fk_pool_status(scratch));

    *sum = grid->scatter;
    for (int first = 0; first < positions; first += stride) {
        int count = fk_min(stride, positions - first);
        residuals.extents[0] = count;
        memcpy(residuals.values, grid->values.values + first * per_position,
               count * per_position * sizeof(double));

        fk_point_grid points = points_of_batch(problem, first, count);
        FK_TRY(fk_add_on_grid(&patches, &points, problem->domain.box, FK_NONE, -1, &residuals));
        if (grid->weights) {
            *sum += sum_weighted_squares(residuals.values, grid->weights + first, (size_t)count);
        } else {
            *sum += fk_sum_squares(&points, &residuals, NULL);
        }
    }
    return FK_OK;
}

static fk_status residual(const fk_problem *problem, const fk_spline *spline, double *error) {
    fk_pool scratch = {0};
    double sum = 0;
    fk_status status = sum_residuals(&scratch, problem, spline, &sum);
    fk_pool_free(&scratch);

    *error = sqrt(sum);
    return status;
}

static fk_status set_up(fk_setup *setup) {
    fk_pool scratch = {0};
    fk_status status = build_problem(&scratch, setup);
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
    .residual = residual,
};
