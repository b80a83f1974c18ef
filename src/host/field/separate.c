#include "host/field/separate.h"

#include "host/field/columns.h"
#include "host/field/expansion.h"

#include <float.h>

/* Singular values below this share of the norm are the rounding left by dependent factors. */
static const double ROUNDING_LEVEL = 4e-15;

/* What turning the core and the factors to other bases may change, relative to a product. */
static const double CORE_ROUNDING = 8 * DBL_EPSILON;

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

/* An expansion with its factors tabulated. */
typedef struct {
    int dimension;
    fk_expansion sum;
    int columns[FK_MAX_PRODUCTS][FK_AXES]; /* of each product's factors */
    int extents[FK_AXES];                  /* the number of distinct factors */
    fk_columns axes[FK_AXES];
} tabulated_sum;

static fk_status tabulate_axis(fk_pool *pool, const fk_tabulation *how, int axis,
                               tabulated_sum *tables) {
    fk_formula distinct[FK_MAX_PRODUCTS] = {0};
    int count = 0;
    for (int i = 0; i < tables->sum.count; i++) {
        tables->columns[i][axis] =
            find_or_append(distinct, &count, tables->sum.products[i].factors[axis]);
    }

    tables->extents[axis] = count;
    return fk_tabulate_columns(pool, how, axis, distinct, count, &tables->axes[axis]);
}

/* Each product's scale goes to the entry of the core that its columns pick. */
static fk_status assemble(fk_pool *pool, const tabulated_sum *tables, fk_field *field) {
    const int *extents = tables->extents;
    FK_TRY(fk_tensor_create(pool, extents, &field->core));
    for (int i = 0; i < tables->sum.count; i++) {
        double scale = tables->sum.products[i].scale;
        if (!fk_within_value_limit(scale)) {
            return FK_REFUSE("the formula is not finite");
        }
        const int *columns = tables->columns[i];
        field->core.values[(columns[0] * extents[1] + columns[1]) * extents[2] + columns[2]] +=
            scale;
    }

    for (int axis = 0; axis < field->dimension; axis++) {
        const fk_columns *along = &tables->axes[axis];
        field->axes[axis] = along->factors;
        FK_TRY(fk_mode_product(pool, &field->core, axis, along->change, along->factors.columns));
    }
    return FK_OK;
}

/* The defect of a product, in any of the norms, since each is the product of the factors'. */
static double defect_of_pair(double size, double defect, double other_size, double other_defect) {
    return fk_chain(defect, other_size + other_defect) + fk_chain(size, other_defect);
}

static fk_column multiply_columns(fk_column a, fk_column b) {
    return (fk_column){
        .size = {.l2 = a.size.l2 * b.size.l2,
                 .l43 = a.size.l43 * b.size.l43,
                 .largest = a.size.largest * b.size.largest},
        .defect = {.l2 = defect_of_pair(a.size.l2, a.defect.l2, b.size.l2, b.defect.l2),
                   .l43 = defect_of_pair(a.size.l43, a.defect.l43, b.size.l43, b.defect.l43),
                   .largest = defect_of_pair(a.size.largest, a.defect.largest, b.size.largest,
                                             b.defect.largest)}};
}

/* `truncated` is the norm of what the core has lost since. */
static fk_defect defect_of_sum(const tabulated_sum *tables, double truncated) {
    fk_defect total = {0};
    double in_core = truncated;
    for (int i = 0; i < tables->sum.count; i++) {
        double scale = fabs(tables->sum.products[i].scale);
        fk_column product = {.size = {.l2 = scale, .l43 = scale, .largest = scale}};
        for (int axis = 0; axis < tables->dimension; axis++) {
            product =
                multiply_columns(product, tables->axes[axis].columns[tables->columns[i][axis]]);
        }

        total.l2 += product.defect.l2;
        total.l43 += product.defect.l43;
        total.largest += product.defect.largest;
        in_core += CORE_ROUNDING * product.size.l2;
    }

    /* An error of the core is a combination of the orthonormal factors. */
    double peak = 1;
    for (int axis = 0; axis < tables->dimension; axis++) {
        peak *= fk_factors_peak(&tables->axes[axis].factors);
    }
    total.l2 += in_core;
    total.l43 += in_core * exp2(0.25 * tables->dimension);
    total.largest += in_core * peak;
    return total;
}

fk_status fk_field_by_separation(fk_pool *pool, const fk_tabulation *how, fk_field *field,
                                 bool *found) {
    *found = false;
    tabulated_sum tables = {.dimension = field->dimension, .extents = {1, 1, 1}};
    FK_TRY(fk_expand(pool, how->graph, field->formula, &tables.sum));
    if (!tables.sum.separates || tables.sum.count == 0) {
        return FK_OK;
    }

    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(tabulate_axis(pool, how, axis, &tables));
    }
    FK_TRY(assemble(pool, &tables, field));

    double norm = fk_field_norm(field);
    if (!fk_within_value_limit(norm)) {
        return FK_REFUSE("the formula exceeds 1e150");
    }
    FK_TRY(fk_field_truncate(pool, field, ROUNDING_LEVEL * norm));

    int dropped = 0;
    for (int axis = 0; axis < field->dimension; axis++) {
        dropped += tables.axes[axis].factors.columns - field->axes[axis].columns;
    }
    field->defect = defect_of_sum(&tables, sqrt(dropped) * ROUNDING_LEVEL * norm);
    *found = true;
    return FK_OK;
}
