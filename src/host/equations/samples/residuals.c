#include "host/equations/samples/residuals.h"

#include "host/space/on_grid.h"

/* The spline is evaluated for this many positions of the first axis at once, since each needs the
 * values of its B-splines, which take far more room than its residual. */
enum { BATCH = 1 << 11 };
/* A cell with this many samples is worth turning into a polynomial, unless they span so little that
 * its nodes could coincide. */
enum { CROWDED = 32 };
static const double NARROW = 1e-9;

static double weight_at(const fk_grid *grid, size_t position) {
    return grid->weights ? grid->weights[position] : 1;
}

static fk_status subtract_on_grid(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                                  fk_tensor *residuals) {
    const fk_grid *grid = &problem->grid;
    fk_patch_set patches;
    FK_TRY(fk_all_patches(pool, spline, &patches));

    fk_point_grid points = fk_start_point_grid(problem->domain.dimension);
    for (int axis = 1; axis < points.dimension; axis++) {
        points.nodes[axis] = grid->positions[axis];
    }
    fk_list rows = grid->positions[0];
    for (int first = 0; first < rows.count; first += BATCH) {
        fk_tensor batch = *residuals;
        batch.extents[0] = fk_min(BATCH, rows.count - first);
        batch.values += first * (fk_tensor_size(residuals) / rows.count);
        points.nodes[0] = (fk_list){.count = batch.extents[0], .values = rows.values + first};
        FK_TRY(fk_add_on_grid(&patches, &points, problem->domain.box, FK_NONE, -1, &batch));
    }
    return FK_OK;
}

static double curve_at(const fk_spline *spline, double x) {
    const fk_interval reference = {.low = -1, .high = 1};
    double result[1 + FK_AXES];
    fk_spline_at(spline, &reference, &x, result);
    return result[0];
}

/* Newton's form through Chebyshev points of the samples' span, within one cell, costs a few
 * multiplications a sample. */
static void subtract_in_cell(const fk_spline *spline, fk_list x, double *residuals) {
    int degree = spline->shape.vectors[0].degree;
    FK_ASSUME(degree >= 0 && degree <= FK_MAX_SPLINE_DEGREE);
    fk_interval span = {.low = x.values[0], .high = x.values[x.count - 1]};
    double nodes[FK_MAX_SPLINE_DEGREE + 1];
    double differences[FK_MAX_SPLINE_DEGREE + 1];
    for (int k = 0; k <= degree; k++) {
        nodes[k] = fk_from_reference(span, cos(M_PI * (k + 0.5) / (degree + 1)));
        differences[k] = curve_at(spline, nodes[k]);
    }
    for (int order = 1; order <= degree; order++) {
        for (int k = degree; k >= order; k--) {
            differences[k] = (differences[k] - differences[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }

    for (int i = 0; i < x.count; i++) {
        double value = differences[degree];
        for (int k = degree - 1; k >= 0; k--) {
            value = differences[k] + (x.values[i] - nodes[k]) * value;
        }
        residuals[i] -= value;
    }
}

static void subtract_curve(const fk_spline *spline, fk_list x, double *residuals) {
    int first = 0;
    for (int k = 0; k <= spline->shape.knot_count; k++) {
        int end = x.count;
        if (k < spline->shape.knot_count) {
            end = fk_count_below(x.values, x.count, spline->knots[k], spline->knots[k] >= 1);
        }

        fk_list cell = {.count = end - first, .values = x.values + first};
        if (cell.count >= CROWDED && cell.values[cell.count - 1] - cell.values[0] > NARROW) {
            subtract_in_cell(spline, cell, residuals + first);
        } else {
            for (int i = first; i < end; i++) {
                residuals[i] -= curve_at(spline, x.values[i]);
            }
        }
        first = end;
    }
}

fk_status fk_find_residuals(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                            fk_tensor *residuals, double *misfit) {
    const fk_grid *grid = &problem->grid;
    size_t count = fk_tensor_size(&grid->values);
    *residuals = grid->values;
    residuals->values = FK_COPY(pool, double, grid->values.values, count);
    FK_TRY(fk_pool_status(pool));

    if (fk_vector_count(&spline->shape) == 1) {
        subtract_curve(spline, grid->positions[0], residuals->values);
    } else {
        FK_TRY(subtract_on_grid(pool, problem, spline, residuals));
    }

    *misfit = grid->scatter;
    for (size_t i = 0; i < count; i++) {
        *misfit += weight_at(grid, i) * residuals->values[i] * residuals->values[i];
    }
    return FK_OK;
}

/* Each sample is set against the line through its two neighbours (Gasser, Sroka and Jennen). */
static double variance_along(const fk_grid *grid, int axis) {
    fk_list x = grid->positions[axis];
    size_t stride = 1;
    for (int later = axis + 1; later < FK_AXES; later++) {
        stride *= (size_t)grid->values.extents[later];
    }

    const double *y = grid->values.values;
    double sum = 0;
    double terms = 0;
    for (size_t index = 0; index < fk_tensor_size(&grid->values); index++) {
        size_t i = index / stride % x.count;
        if (i == 0 || i + 1 == (size_t)x.count) {
            continue;
        }
        double right = (x.values[i] - x.values[i - 1]) / (x.values[i + 1] - x.values[i - 1]);
        double left = 1 - right;
        double miss = y[index] - left * y[index - stride] - right * y[index + stride];
        sum += miss * miss /
               (1 / weight_at(grid, i) + left * left / weight_at(grid, i - 1) +
                right * right / weight_at(grid, i + 1));
        terms++;
    }
    return terms > 0 ? sum / terms : INFINITY;
}

double fk_variance_by_differences(const fk_grid *grid, int dimension) {
    double least = INFINITY;
    for (int axis = 0; axis < dimension; axis++) {
        least = fk_lesser(least, variance_along(grid, axis));
    }
    return least;
}
