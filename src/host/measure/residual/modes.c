#include "host/measure/residual/modes.h"

#include "host/base/dense.h"

#include <float.h>
#include <string.h>

/* A computed singular value may be too small by this share of the largest. */
static const double ROUNDING = 4 * DBL_EPSILON;

/* What the modes of an axis are made from. */
typedef struct {
    const fk_columns *columns;
    const fk_extent *extent;
    int floating;       /* 1 if there is no Dirichlet end, so that the constant has no flux */
    fk_matrix basis;    /* orthonormal; the constant comes first */
    fk_matrix in_basis; /* the constant, and then the columns' densities */
    int rough_count;
    int *rough; /* [rough_count]: the columns that have masses */
} axis_problem;

static double width_of(const fk_columns *columns, int cell) {
    return columns->breaks[cell + 1] - columns->breaks[cell];
}

static double length_of(const fk_columns *columns) {
    return columns->breaks[columns->cells] - columns->breaks[0];
}

/* A flux has one row more on each cell than a density. */
static double *flux_on(const fk_columns *columns, int cell, double *flux) {
    return flux + columns->first_rows[cell] + cell;
}

/* Adds the antiderivative of a density from the cell's left end, and returns its integral. */
static double integrate_cell(const double *density, int rows, double width, double *flux) {
    flux[0] += 0.5 * width * density[0];
    for (int n = 0; n < rows; n++) {
        double link = 0.5 * width / sqrt((2.0 * n + 1) * (2 * n + 3));
        flux[n + 1] += link * density[n];
        if (n + 1 < rows) {
            flux[n] -= link * density[n + 1];
        }
    }
    return sqrt(width) * density[0];
}

/* Adds the constant that the ends call for: no flux through one that is not grounded, and between
 * two that are, the least. `total` is the flux's value at the high end. */
static void meet_ends(const axis_problem *axis, double total, double *flux) {
    const fk_columns *columns = axis->columns;
    if (!axis->extent->grounded[0]) {
        return;
    }

    double constant = total;
    if (axis->extent->grounded[1]) {
        constant = 0;
        for (int cell = 0; cell < columns->cells; cell++) {
            constant += sqrt(width_of(columns, cell)) * *flux_on(columns, cell, flux);
        }
        constant /= length_of(columns);
    }
    for (int cell = 0; cell < columns->cells; cell++) {
        *flux_on(columns, cell, flux) -= constant * sqrt(width_of(columns, cell));
    }
}

static void flux_of_density(const axis_problem *axis, const double *density, double *flux) {
    const fk_columns *columns = axis->columns;
    double total = 0;
    for (int cell = 0; cell < columns->cells; cell++) {
        int first = columns->first_rows[cell];
        double width = width_of(columns, cell);
        double *own = flux_on(columns, cell, flux);
        own[0] = total * sqrt(width);
        total += integrate_cell(density + first, columns->first_rows[cell + 1] - first, width, own);
    }
    meet_ends(axis, total, flux);
}

static double sum_of(const double *values, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += values[i];
    }
    return sum;
}

/* On a floating axis, of the masses less their mean. */
static void flux_of_masses(const axis_problem *axis, const double *masses, double *flux) {
    const fk_columns *columns = axis->columns;
    double mean = axis->floating * sum_of(masses, columns->cells + 1) / length_of(columns);
    double total = masses[0];
    for (int cell = 0; cell < columns->cells; cell++) {
        double width = width_of(columns, cell);
        double density = -mean * sqrt(width);
        double *own = flux_on(columns, cell, flux);
        own[0] = total * sqrt(width);
        total += integrate_cell(&density, 1, width, own) + masses[cell + 1];
    }
    meet_ends(axis, total, flux);
}

static fk_status find_basis(fk_pool *pool, axis_problem *axis) {
    const fk_columns *columns = axis->columns;
    const fk_matrix *density = &columns->density;
    FK_TRY(fk_matrix_create(pool, density->rows, density->columns + 1, &axis->basis));

    for (int cell = 0; cell < columns->cells; cell++) {
        axis->basis.values[columns->first_rows[cell]] =
            sqrt(width_of(columns, cell) / length_of(columns));
    }
    memcpy(fk_column_of(&axis->basis, 1), density->values,
           (size_t)density->rows * density->columns * sizeof(double));
    return fk_qr(pool, &axis->basis, true, &axis->in_basis);
}

static fk_status list_rough_columns(fk_pool *pool, axis_problem *axis) {
    const fk_matrix *masses = &axis->columns->masses;
    axis->rough = FK_NEW(pool, int, masses->columns);
    FK_TRY(fk_pool_status(pool));

    for (int column = 0; column < masses->columns; column++) {
        for (int row = 0; row < masses->rows; row++) {
            if (fk_column_of(masses, column)[row] != 0) {
                axis->rough[axis->rough_count++] = column;
                break;
            }
        }
    }
    return FK_OK;
}

/* The triangle R of the fluxes of the basis, and after them of the masses. */
static fk_status factor_fluxes(fk_pool *pool, const axis_problem *axis, fk_matrix *triangle) {
    const fk_columns *columns = axis->columns;
    int smooth = axis->basis.columns - axis->floating;
    fk_matrix fluxes;
    FK_TRY(fk_matrix_create(pool, axis->basis.rows + columns->cells, smooth + axis->rough_count,
                            &fluxes));

    for (int i = 0; i < smooth; i++) {
        flux_of_density(axis, fk_column_of(&axis->basis, axis->floating + i),
                        fk_column_of(&fluxes, i));
    }
    for (int i = 0; i < axis->rough_count; i++) {
        flux_of_masses(axis, fk_column_of(&columns->masses, axis->rough[i]),
                       fk_column_of(&fluxes, smooth + i));
    }
    return fk_qr(pool, &fluxes, false, triangle);
}

/* Some rows of some columns of a matrix. */
static fk_status copy_part(fk_pool *pool, const fk_matrix *whole, int first_row, int first_column,
                           fk_matrix *part) {
    FK_TRY(fk_matrix_create(pool, part->rows, part->columns, part));
    for (int column = 0; column < part->columns; column++) {
        memcpy(fk_column_of(part, column), fk_column_of(whole, first_column + column) + first_row,
               (size_t)part->rows * sizeof(double));
    }
    return FK_OK;
}

/* Replaces each column x by M x, for M held as [row][column]. */
static fk_status turn_columns(fk_pool *pool, const double *turn, fk_matrix *matrix) {
    fk_tensor tensor = {.extents = {matrix->columns, matrix->rows, 1}, .values = matrix->values};
    FK_TRY(fk_mode_product(pool, &tensor, 1, turn, matrix->rows));
    matrix->values = tensor.values;
    return FK_OK;
}

static fk_status place_densities(fk_pool *pool, const axis_problem *axis,
                                 const fk_matrix *right_transposed, fk_modes *modes) {
    int smooth = right_transposed->rows;
    fk_matrix turned = {.rows = smooth, .columns = modes->coordinates.columns};
    FK_TRY(copy_part(pool, &axis->in_basis, axis->floating, 1, &turned));
    FK_TRY(
        turn_columns(pool, fk_transposed(pool, right_transposed->values, smooth, smooth), &turned));

    for (int column = 0; column < turned.columns; column++) {
        double *coordinates = fk_column_of(&modes->coordinates, column);
        memcpy(coordinates + axis->floating, fk_column_of(&turned, column),
               (size_t)smooth * sizeof(double));
        if (axis->floating) {
            coordinates[0] =
                fk_column_total(axis->columns, column) / sqrt(length_of(axis->columns));
        }
    }
    return FK_OK;
}

/* Masses count as the density whose flux is nearest to theirs, and the rest is rough. */
static fk_status place_masses(fk_pool *pool, const axis_problem *axis, const fk_matrix *triangle,
                              const fk_matrix *left, fk_modes *modes) {
    int smooth = left->rows;
    fk_matrix matched = {.rows = smooth, .columns = axis->rough_count};
    FK_TRY(copy_part(pool, triangle, 0, smooth, &matched));
    FK_TRY(turn_columns(pool, left->values, &matched));

    for (int i = 0; i < axis->rough_count; i++) {
        double *coordinates = fk_column_of(&modes->coordinates, axis->rough[i]);
        for (int mode = axis->floating; mode < modes->count; mode++) {
            coordinates[mode] +=
                sqrt(modes->stiffness[mode]) * fk_column_of(&matched, i)[mode - axis->floating];
        }
        memcpy(coordinates + modes->count, fk_column_of(triangle, smooth + i) + smooth,
               (size_t)(triangle->rows - smooth) * sizeof(double));
    }
    return FK_OK;
}

fk_status fk_find_modes(fk_pool *pool, const fk_columns *columns, const fk_extent *extent,
                        fk_modes *modes) {
    axis_problem axis = {.columns = columns,
                         .extent = extent,
                         .floating = extent->grounded[0] || extent->grounded[1] ? 0 : 1};
    fk_matrix triangle;
    FK_TRY(find_basis(pool, &axis));
    FK_TRY(list_rough_columns(pool, &axis));
    FK_TRY(factor_fluxes(pool, &axis, &triangle));

    int smooth = axis.basis.columns - axis.floating;
    fk_matrix square = {.rows = smooth, .columns = smooth};
    fk_matrix left;
    fk_matrix right_transposed;
    double *flux_norms = NULL;
    FK_TRY(copy_part(pool, &triangle, 0, 0, &square));
    FK_TRY(fk_square_svd(pool, &square, &left, &flux_norms, &right_transposed));

    modes->count = axis.basis.columns;
    modes->stiffness = FK_NEW(pool, double, modes->count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < smooth; i++) {
        modes->stiffness[axis.floating + i] = pow(flux_norms[i] + ROUNDING * flux_norms[0], -2);
    }

    FK_TRY(fk_matrix_create(pool, axis.floating + triangle.rows, columns->density.columns,
                            &modes->coordinates));
    FK_TRY(place_densities(pool, &axis, &right_transposed, modes));
    return place_masses(pool, &axis, &triangle, &left, modes);
}
