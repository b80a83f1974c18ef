#include "host/measure/moment.h"

#include "host/field/pieces.h"

/* Adds a cell's part to moments[column][B-spline]. `values` is scratch for a row of factors. */
static void add_cell(const fk_factors *factors, const fk_knot_vector *vector, const double *knots,
                     int order, fk_interval cell, double *values, double *moments) {
    int points = (FK_PIECE_TERMS + vector->degree + 1) / 2;
    const fk_rule *rule = &fk_gauss_rules()[points];
    for (int q = 0; q < points; q++) {
        double x = fk_from_reference(cell, rule->nodes[q]);
        double weight = 0.5 * (cell.high - cell.low) * rule->weights[q];
        fk_basis basis;
        fk_evaluate_basis(vector, knots, x, x == cell.high, &basis);
        fk_factors_at(factors, &x, 1, values);

        for (size_t column = 0; column < (size_t)factors->columns; column++) {
            double *row = moments + column * fk_vector_size(vector) + basis.first;
            for (int i = 0; i < basis.count; i++) {
                row[i] += weight * values[column] * basis.values[order][i];
            }
        }
    }
}

static fk_status find_moments(fk_pool *pool, const fk_factors *factors,
                              const fk_knot_vector *vector, const double *knots, int order,
                              double **moments) {
    fk_list own = {.count = vector->count, .values = knots + vector->first};
    fk_list breaks;
    FK_TRY(fk_merge_breaks(pool, fk_breaks_of(factors), own, &breaks));
    double *values = FK_NEW(pool, double, factors->columns);
    *moments = FK_NEW(pool, double, ((size_t)factors->columns * fk_vector_size(vector)));
    FK_TRY(fk_pool_status(pool));

    double low = fk_greater(own.values[0], -1);
    double high = fk_lesser(own.values[own.count - 1], 1);
    for (int i = 1; i < breaks.count; i++) {
        fk_interval cell = {.low = breaks.values[i - 1], .high = breaks.values[i]};
        if (cell.low >= low && cell.high <= high) {
            add_cell(factors, vector, knots, order, cell, values, *moments);
        }
    }
    return FK_OK;
}

static fk_status add_patch(fk_pool *pool, const fk_field *field, const fk_spline *spline, int patch,
                           fk_tensor coefficients, int derivative, double *sum) {
    for (int axis = 0; axis < field->dimension; axis++) {
        const fk_factors *factors = &field->axes[axis];
        double *moments = NULL;
        FK_TRY(find_moments(pool, factors, fk_vector_at(&spline->shape, patch, axis), spline->knots,
                            axis == derivative ? 1 : 0, &moments));
        FK_TRY(fk_mode_product(pool, &coefficients, axis, moments, factors->columns));
    }

    for (size_t i = 0; i < fk_tensor_size(&coefficients); i++) {
        *sum += coefficients.values[i] * field->core.values[i];
    }
    return FK_OK;
}

fk_status fk_moment(const fk_field *field, const fk_spline *spline, int derivative,
                    double *moment) {
    *moment = 0;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    double *next = spline->coefficients;
    for (int patch = 0; patch < spline->shape.patch_count; patch++) {
        fk_tensor coefficients = {.extents = {1, 1, 1}, .values = next};
        for (int axis = 0; axis < field->dimension; axis++) {
            coefficients.extents[axis] = fk_vector_size(fk_vector_at(&spline->shape, patch, axis));
        }
        next += fk_tensor_size(&coefficients);

        fk_pool scratch = {0};
        fk_status status =
            add_patch(&scratch, field, spline, patch, coefficients, derivative, moment);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    return FK_OK;
}
