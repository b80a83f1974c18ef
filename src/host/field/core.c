#include "host/field/core.h"

#include "host/base/qr.h"
#include "host/field/pivots.h"
#include "host/field/sampling.h"

enum { TERMS = FK_PIECE_TERMS };

/* The norm of the Legendre polynomial that a row of terms[piece and degree][column] multiplies. */
static double basis_norm(const fk_factors *factors, int row) {
    fk_interval piece = fk_factors_piece(factors, row / TERMS);
    return sqrt((piece.high - piece.low) / (2 * (row % TERMS) + 1));
}

fk_status fk_orthonormalise_by_qr(fk_pool *pool, fk_factors *factors, double **change) {
    if (factors->columns == 1) {
        return fk_orthonormalise(pool, factors, change);
    }

    fk_matrix basis;
    FK_TRY(fk_matrix_create(pool, factors->pieces * TERMS, factors->columns, &basis));
    for (int row = 0; row < basis.rows; row++) {
        double norm = basis_norm(factors, row);
        for (int column = 0; column < basis.columns; column++) {
            fk_column_of(&basis, column)[row] =
                norm * factors->terms[(size_t)row * basis.columns + column];
        }
    }

    fk_matrix triangle;
    FK_TRY(fk_qr(pool, &basis, true, &triangle));
    factors->columns = basis.columns;
    for (int row = 0; row < basis.rows; row++) {
        double scale = 1 / basis_norm(factors, row);
        for (int column = 0; column < basis.columns; column++) {
            factors->terms[(size_t)row * basis.columns + column] =
                scale * fk_column_of(&basis, column)[row];
        }
    }

    *change = fk_transposed(pool, triangle.values, triangle.columns, triangle.rows);
    return fk_pool_status(pool);
}

/* Picks a Gauss node for each of the orthonormal factors, such that they interpolate well there. */
static fk_status choose_interpolation_points(fk_pool *scratch, const fk_factors *factors,
                                             fk_point_set *points) {
    int rank = factors->columns;
    int node_count = factors->pieces * FK_PIECE_TERMS;
    fk_point_set nodes;
    FK_TRY(fk_point_set_create(scratch, node_count, &nodes));
    fk_point_set_add_nodes(&nodes, factors, node_count);

    double *values = FK_NEW(scratch, double, ((size_t)node_count * rank));
    FK_TRY(fk_pool_status(scratch));
    for (size_t first = 0; first < (size_t)node_count; first += TERMS) {
        fk_factors_on_piece(factors, nodes.positions + first, TERMS, values + first * rank);
    }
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
        FK_TRY(fk_orthonormalise_by_qr(pool, factors, &unused_change));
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
