#include "host/measure/residual/values.h"

fk_status fk_residual_within(fk_pool *pool, const fk_problem *problem, fk_patch_set patches,
                             const fk_interval *box, fk_box_residual *residual) {
    fk_residual_box within = {.patches = patches};
    for (int axis = 0; axis < problem->domain.dimension; axis++) {
        within.extents[axis].span = box[axis];
    }
    FK_TRY(fk_select_patches(pool, &within));
    return fk_gather_residual(pool, problem, &within, residual);
}

/* Fills values[node][column]. */
static void evaluate_columns(const fk_columns *columns, fk_list nodes, double *values) {
    for (int node = 0; node < nodes.count; node++) {
        double x = nodes.values[node];
        int cell = fk_count_below(columns->breaks + 1, columns->cells - 1, x, true);
        fk_interval span = {.low = columns->breaks[cell], .high = columns->breaks[cell + 1]};
        int rows = columns->first_rows[cell + 1] - columns->first_rows[cell];
        double legendre[FK_MAX_GAUSS];
        fk_legendre(fk_to_reference(span, x), rows, legendre);
        for (int row = 0; row < rows; row++) {
            legendre[row] *= sqrt((2 * row + 1) / (span.high - span.low));
        }

        for (int column = 0; column < columns->density.columns; column++) {
            const double *terms =
                fk_column_of(&columns->density, column) + columns->first_rows[cell];
            double sum = 0;
            for (int row = 0; row < rows; row++) {
                sum += terms[row] * legendre[row];
            }
            *values++ = sum;
        }
    }
}

static fk_status add_product(fk_pool *scratch, const fk_box_residual *residual,
                             const fk_residual_product *product, double *const *at_nodes,
                             fk_tensor *values) {
    fk_tensor expanded = product->core;
    for (int axis = 0; axis < residual->dimension; axis++) {
        size_t all = (size_t)residual->columns[axis].density.columns;
        size_t own = (size_t)product->core.extents[axis];
        double *matrix = FK_NEW(scratch, double, (values->extents[axis] * own));
        FK_TRY(fk_pool_status(scratch));
        for (size_t i = 0; i < values->extents[axis] * own; i++) {
            matrix[i] = at_nodes[axis][i / own * all + product->first[axis] + i % own];
        }
        FK_TRY(fk_mode_product(scratch, &expanded, axis, matrix, values->extents[axis]));
    }

    for (size_t i = 0; i < fk_tensor_size(values); i++) {
        values->values[i] += expanded.values[i];
    }
    return FK_OK;
}

fk_status fk_residual_on_grid(fk_pool *pool, const fk_box_residual *residual,
                              const fk_point_grid *grid, fk_tensor *values) {
    double *at_nodes[FK_AXES] = {NULL};
    for (int axis = 0; axis < residual->dimension; axis++) {
        const fk_columns *columns = &residual->columns[axis];
        at_nodes[axis] =
            FK_NEW(pool, double, ((size_t)grid->nodes[axis].count * columns->density.columns));
        FK_TRY(fk_pool_status(pool));
        evaluate_columns(columns, grid->nodes[axis], at_nodes[axis]);
    }

    FK_TRY(fk_zeros_on_grid(pool, grid, values));
    for (int i = 0; i < residual->count; i++) {
        fk_pool scratch = {0};
        fk_status status =
            add_product(&scratch, residual, &residual->products[i], at_nodes, values);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    return FK_OK;
}
