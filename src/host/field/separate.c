#include "host/field/separate.h"

#include "host/field/expansion.h"

/* Of the factors' tables, relative: near rounding, yet above the noise in a Legendre series. */
static const double TABLE_TOLERANCE = 1e-13;

/* Singular values below this share of the norm are the rounding left by dependent factors. */
static const double ROUNDING_LEVEL = 4e-15;

/* The formula's place in a list of distinct ones, to which it is added if it is new. */
static int find_or_append(fk_formula *list, int *count, fk_formula formula) {
    for (int i = 0; i < *count; i++) {
        if (list[i] == formula) {
            return i;
        }
    }

    list[*count] = formula;
    return (*count)++;
}

/* Tabulates the distinct factors of an axis, and tells each product's column. */
static fk_status tabulate_axis(fk_pool *pool, const fk_tabulation *how, fk_expansion sum, int axis,
                               int columns[][FK_AXES], fk_factors *factors) {
    fk_formula distinct[FK_MAX_PRODUCTS] = {0};
    int count = 0;
    for (int i = 0; i < sum.count; i++) {
        columns[i][axis] = find_or_append(distinct, &count, sum.products[i].factors[axis]);
    }

    fk_program program;
    FK_TRY(fk_program_create(pool, how->graph, distinct, count, &program));
    fk_fibre fibre = {.axis = axis};
    return fk_tabulate(pool, &program, &fibre, 1, how->box[axis], TABLE_TOLERANCE, factors);
}

/* Each product's scale goes to the entry of the core that its columns pick. */
static fk_status tabulate_sum(fk_pool *pool, const fk_tabulation *how, fk_expansion sum,
                              fk_field *field) {
    int columns[FK_MAX_PRODUCTS][FK_AXES] = {{0}};
    int extents[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(tabulate_axis(pool, how, sum, axis, columns, &field->axes[axis]));
        extents[axis] = field->axes[axis].columns;
    }

    FK_TRY(fk_tensor_create(pool, extents, &field->core));
    for (int i = 0; i < sum.count; i++) {
        double scale = sum.products[i].scale;
        if (!fk_within_value_limit(scale)) {
            return FK_REFUSE("the formula is not finite");
        }
        int entry = (columns[i][0] * extents[1] + columns[i][1]) * extents[2] + columns[i][2];
        field->core.values[entry] += scale;
    }
    return FK_OK;
}

static fk_status orthonormalise_axes(fk_pool *pool, fk_field *field) {
    for (int axis = 0; axis < field->dimension; axis++) {
        double *change = NULL;
        FK_TRY(fk_orthonormalise(pool, &field->axes[axis], &change));
        FK_TRY(fk_mode_product(pool, &field->core, axis, change, field->axes[axis].columns));
    }
    return FK_OK;
}

fk_status fk_field_by_separation(fk_pool *pool, const fk_tabulation *how, fk_field *field,
                                 bool *found) {
    *found = false;
    fk_expansion sum;
    FK_TRY(fk_expand(pool, how->graph, field->formula, &sum));
    if (!sum.separates || sum.count == 0) {
        return FK_OK;
    }

    FK_TRY(tabulate_sum(pool, how, sum, field));
    FK_TRY(orthonormalise_axes(pool, field));

    double norm = fk_field_norm(field);
    if (!fk_within_value_limit(norm)) {
        return FK_REFUSE("the formula exceeds 1e150");
    }

    *found = true;
    return fk_field_truncate(pool, field, ROUNDING_LEVEL * norm);
}
