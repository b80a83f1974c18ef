#include "host/field/core.h"

#include "host/field/pivots.h"
#include "host/field/sampling.h"

/* Picks a Gauss node for each of the orthonormal factors, such that they interpolate well there. */
static fk_status choose_interpolation_points(fk_pool *scratch, const fk_factors *factors,
                                             fk_point_set *points) {
    int rank = factors->columns;
    int node_count = factors->pieces * FK_PIECE_TERMS;
    fk_point_set nodes;
    FK_TRY(fk_point_set_create(scratch, node_count, &nodes));
    fk_point_set_add_nodes(&nodes, factors, node_count);

    double *values = fk_factors_values(scratch, factors, nodes.positions, node_count);
    FK_TRY(fk_pool_status(scratch));
    for (int node = 0; node < node_count; node++) {
        for (int column = 0; column < rank; column++) {
            values[(size_t)node * rank + column] *= nodes.weights[node];
        }
    }

    fk_pivots pivots;
    FK_TRY(fk_find_pivots(scratch, values, node_count, rank, 0, rank, &pivots));
    FK_TRY(fk_point_set_create(scratch, rank, points));
    for (int i = 0; i < rank; i++) {
        fk_point_set_add(points, factors, nodes.positions[pivots.items[i].row]);
    }
    return FK_OK;
}

/* inverse[column][point] turns values at the points into the factors' coefficients. */
static fk_status invert_at_points(fk_pool *scratch, const fk_factors *factors,
                                  const fk_point_set *points, double **inverse) {
    *inverse = fk_factors_values(scratch, factors, points->positions, points->count);
    FK_TRY(fk_pool_status(scratch));
    return fk_invert(scratch, *inverse, points->count);
}

fk_status fk_interpolate_core(fk_pool *pool, fk_pool *scratch, const fk_interval *domain,
                              const fk_program *program, fk_field *field) {
    fk_sampling grid = {.dimension = field->dimension, .box = domain};
    double *inverses[FK_AXES] = {NULL};
    fk_tensor core = {.extents = {1, 1, 1}};

    for (int axis = 0; axis < grid.dimension; axis++) {
        fk_factors *factors = &field->axes[axis];
        double *unused_change = NULL;
        FK_TRY(fk_orthonormalise(pool, factors, &unused_change));
        FK_TRY(choose_interpolation_points(scratch, factors, &grid.axes[axis]));
        FK_TRY(invert_at_points(scratch, factors, &grid.axes[axis], &inverses[axis]));
        core.extents[axis] = factors->columns;
    }

    FK_TRY(fk_sampling_evaluate(scratch, &grid, program, grid.dimension - 1, &core.values));
    for (int axis = 0; axis < grid.dimension; axis++) {
        FK_TRY(fk_mode_product(pool, &core, axis, inverses[axis], core.extents[axis]));
    }

    field->core = core;
    return FK_OK;
}
