#include "host/measure/residual/tested.h"

/* The columns of an axis against those B-splines that reach into the box. */
typedef struct {
    const fk_knot_vector *vector;
    const double *knots;
    int first;
    fk_matrix moments; /* a row for each B-spline from the first on */
} tested_axis;

/* Adds masses[column] at a point. */
static void add_point(tested_axis *axis, double x, bool from_left, const double *masses) {
    fk_basis basis;
    fk_evaluate_basis(axis->vector, axis->knots, x, from_left, &basis);
    for (int column = 0; column < axis->moments.columns; column++) {
        double *rows = fk_column_of(&axis->moments, column) + basis.first - axis->first;
        for (int i = 0; i < basis.count; i++) {
            rows[i] += masses[column] * basis.values[0][i];
        }
    }
}

static void add_cell(const fk_columns *columns, int cell, double *masses, tested_axis *axis) {
    fk_interval span = {.low = columns->breaks[cell], .high = columns->breaks[cell + 1]};
    int rows = columns->first_rows[cell + 1] - columns->first_rows[cell];
    int points = (rows + axis->vector->degree + 1) / 2;
    const fk_rule *rule = &fk_gauss_rules()[points];
    for (int q = 0; q < points; q++) {
        double shares[FK_MAX_GAUSS];
        fk_legendre(rule->nodes[q], rows, shares);
        for (int row = 0; row < rows; row++) {
            shares[row] *= 0.5 * rule->weights[q] * sqrt((2 * row + 1) * (span.high - span.low));
        }

        for (int column = 0; column < columns->density.columns; column++) {
            const double *terms =
                fk_column_of(&columns->density, column) + columns->first_rows[cell];
            masses[column] = 0;
            for (int row = 0; row < rows; row++) {
                masses[column] += terms[row] * shares[row];
            }
        }
        double x = fk_from_reference(span, rule->nodes[q]);
        add_point(axis, x, x == span.high, masses);
    }
}

static fk_status test_axis(fk_pool *pool, const fk_columns *columns, const fk_spline *tests,
                           int along, tested_axis *axis) {
    fk_interval span = {.low = columns->breaks[0], .high = columns->breaks[columns->cells]};
    *axis = (tested_axis){.vector = &tests->shape.vectors[along], .knots = tests->knots};
    int rows =
        fk_knots_touching(tests, 0, along, span, &axis->first).count - axis->vector->degree - 1;
    FK_TRY(fk_matrix_create(pool, rows, columns->density.columns, &axis->moments));
    double *masses = FK_NEW(pool, double, columns->density.columns);
    FK_TRY(fk_pool_status(pool));

    for (int cell = 0; cell <= columns->cells; cell++) {
        for (int column = 0; column < columns->density.columns; column++) {
            masses[column] = fk_column_of(&columns->masses, column)[cell];
        }
        add_point(axis, columns->breaks[cell], cell == columns->cells, masses);
        if (cell < columns->cells) {
            add_cell(columns, cell, masses, axis);
        }
    }
    return FK_OK;
}

static fk_status add_product(fk_pool *scratch, const fk_residual_product *product,
                             const tested_axis *axes, const fk_spline *tests) {
    fk_tensor tested = product->core;
    int first[FK_AXES] = {0};
    int sizes[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < tests->shape.dimension; axis++) {
        const fk_matrix *moments = &axes[axis].moments;
        const double *matrix = fk_transposed(scratch, fk_column_of(moments, product->first[axis]),
                                             product->core.extents[axis], moments->rows);
        FK_TRY(fk_mode_product(scratch, &tested, axis, matrix, moments->rows));
        first[axis] = axes[axis].first;
        sizes[axis] = fk_vector_size(axes[axis].vector);
    }

    const double *next = tested.values;
    for (size_t i = (size_t)first[0]; (int)i < first[0] + tested.extents[0]; i++) {
        for (int j = first[1]; j < first[1] + tested.extents[1]; j++) {
            for (int k = first[2]; k < first[2] + tested.extents[2]; k++) {
                tests->coefficients[(i * sizes[1] + j) * sizes[2] + k] += *next++;
            }
        }
    }
    return FK_OK;
}

fk_status fk_add_tested_residual(fk_pool *pool, const fk_box_residual *residual,
                                 const fk_spline *tests) {
    tested_axis axes[FK_AXES];
    for (int axis = 0; axis < tests->shape.dimension; axis++) {
        FK_TRY(test_axis(pool, &residual->columns[axis], tests, axis, &axes[axis]));
    }

    for (int i = 0; i < residual->count; i++) {
        fk_pool scratch = {0};
        fk_status status = add_product(&scratch, &residual->products[i], axes, tests);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    return FK_OK;
}
