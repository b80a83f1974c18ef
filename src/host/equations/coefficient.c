#include "host/equations/coefficient.h"

#include "host/field/algebra.h"

enum { TERMS = FK_PIECE_TERMS };

/* A factor that varies by less than this share of its mean is a constant but for rounding. */
static const double NEGLIGIBLE_VARIATION = 2e-14;

static fk_status refuse_terms(void) {
    return FK_REFUSE(
        "the coefficients need more than the limit of %d separable terms. In 3D even a smooth "
        "diffusion passes it at rank 10: write it as a short sum of products of functions of x, y "
        "and z, or raise problem.tolerance, which loosens the error bound. Holes that are not "
        "Dirichlet add terms too",
        FK_MAX_TERMS);
}

/* A Legendre coefficient of the first factor. */
static double first_factor_term(const fk_factors *factors, int piece, int k) {
    return factors->terms[((size_t)piece * TERMS + k) * factors->columns];
}

static double first_factor_mean(const fk_factors *factors) {
    double mean = 0;
    for (int piece = 0; piece < factors->pieces; piece++) {
        double width = factors->breaks[piece + 1] - factors->breaks[piece];
        mean += 0.5 * first_factor_term(factors, piece, 0) * width;
    }
    return mean;
}

/* The largest coefficient by which the first factor differs from a constant. */
static double first_factor_variation(const fk_factors *factors) {
    double constant = first_factor_term(factors, 0, 0);
    double variation = 0;
    for (int piece = 0; piece < factors->pieces; piece++) {
        variation = fk_greater(variation, fabs(first_factor_term(factors, piece, 0) - constant));
        for (int k = 1; k < TERMS; k++) {
            variation = fk_greater(variation, fabs(first_factor_term(factors, piece, k)));
        }
    }
    return variation;
}

/* Tabulates the factors of one axis, divided by the mean of the first. A constant needs no table.
 */
static fk_status add_coefficient_axis(fk_builder *builder, const fk_factors *factors, double mean,
                                      int *table) {
    if (factors->columns == 1 &&
        first_factor_variation(factors) <= NEGLIGIBLE_VARIATION * fabs(mean)) {
        *table = FK_NONE;
        return FK_OK;
    }

    size_t size = (size_t)factors->pieces * TERMS * factors->columns;
    fk_factors scaled = *factors;
    scaled.terms = FK_NEW(builder->pool, double, size);
    FK_TRY(fk_pool_status(builder->pool));
    for (size_t i = 0; i < size; i++) {
        scaled.terms[i] = factors->terms[i] / mean;
    }
    return fk_add_densities(builder, &scaled, table);
}

/* Multiplies the core into the last axis, which then has one factor for each tuple of factors of
 * the earlier axes. */
static fk_status fold_core(fk_pool *pool, const fk_field *field, fk_factors *folded) {
    const fk_factors *last = &field->axes[field->dimension - 1];
    int tuples = (int)(fk_tensor_size(&field->core) / last->columns);
    if (tuples > FK_MAX_TERMS) {
        return refuse_terms();
    }

    fk_tensor terms = {.extents = {last->pieces * TERMS, last->columns, 1}, .values = last->terms};
    FK_TRY(fk_mode_product(pool, &terms, 1, field->core.values, tuples));

    *folded = *last;
    folded->columns = tuples;
    folded->terms = terms.values;
    return FK_OK;
}

/* Each product is one tuple of factors of the earlier axes, with its folded factor. */
static void list_products(const fk_field *field, int count, const int *first_columns,
                          fk_coefficient *coefficient) {
    int last = field->dimension - 1;
    for (int product = 0; product < count; product++) {
        int *columns = coefficient->columns[coefficient->count++];
        columns[last] = first_columns[last] + product;

        int rest = product;
        for (int axis = last - 1; axis >= 0; axis--) {
            columns[axis] = first_columns[axis] + rest % field->core.extents[axis];
            rest /= field->core.extents[axis];
        }
    }
}

fk_status fk_add_coefficient(fk_builder *builder, const fk_field *field,
                             fk_coefficient *coefficient) {
    coefficient->count = 0;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    fk_factors folded;
    FK_TRY(fold_core(builder->pool, field, &folded));

    coefficient->scale = 1;
    for (int axis = 0; axis < field->dimension; axis++) {
        const fk_factors *factors = axis == field->dimension - 1 ? &folded : &field->axes[axis];
        double mean = first_factor_mean(factors);
        FK_TRY(add_coefficient_axis(builder, factors, mean, &coefficient->tables[axis]));
        coefficient->scale *= mean;
    }

    list_products(field, folded.columns, (int[FK_AXES]){0}, coefficient);
    return FK_OK;
}

/* Lists the products of all parts, and fills joined[axis] with their factors. */
static fk_status join_parts(fk_pool *pool, const fk_field *parts, int count,
                            fk_coefficient *coefficient, fk_factors *joined) {
    fk_factors *factors = FK_NEW(pool, fk_factors, (FK_AXES * count));
    FK_TRY(fk_pool_status(pool));
    *coefficient = (fk_coefficient){.scale = 1};
    int first_columns[FK_AXES] = {0};
    int dimension = 0;
    int used = 0;

    for (const fk_field *part = parts; part < parts + count; part++) {
        if (fk_field_is_zero(part)) {
            continue;
        }
        dimension = part->dimension;
        fk_factors folded;
        FK_TRY(fold_core(pool, part, &folded));
        if (coefficient->count + folded.columns > FK_MAX_TERMS) {
            return refuse_terms();
        }

        list_products(part, folded.columns, first_columns, coefficient);
        for (int axis = 0; axis < dimension; axis++) {
            factors[axis * count + used] = axis == dimension - 1 ? folded : part->axes[axis];
            first_columns[axis] += factors[axis * count + used].columns;
        }
        used++;
    }

    for (int axis = 0; axis < dimension; axis++) {
        FK_TRY(fk_join_factors(pool, factors + axis * count, used, &joined[axis]));
    }
    return FK_OK;
}

fk_status fk_add_coefficient_parts(fk_builder *builder, const fk_field *parts, int count,
                                   fk_coefficient *coefficient) {
    fk_factors joined[FK_AXES];
    FK_TRY(join_parts(builder->pool, parts, count, coefficient, joined));
    for (int axis = 0; coefficient->count > 0 && axis < builder->form->dimension; axis++) {
        FK_TRY(fk_add_densities(builder, &joined[axis], &coefficient->tables[axis]));
    }
    return FK_OK;
}

fk_status fk_add_plane_coefficient(fk_builder *builder, const fk_on_planes *function,
                                   fk_coefficient *coefficient) {
    fk_factors joined[FK_AXES];
    FK_TRY(join_parts(builder->pool, &function->field, 1, coefficient, joined));
    for (int axis = 0; coefficient->count > 0 && axis < builder->form->dimension; axis++) {
        int *table = &coefficient->tables[axis];
        if (axis == function->axis) {
            FK_TRY(fk_add_plane_masses(builder, &joined[axis], function->planes, table));
        } else {
            FK_TRY(fk_add_densities(builder, &joined[axis], table));
        }
    }
    return FK_OK;
}

fk_status fk_add_terms(fk_builder *builder, const fk_coefficient *coefficient, int derivative_axis,
                       double scale) {
    fk_form *form = builder->form;
    if (form->term_count + coefficient->count >= FK_MAX_TERMS) {
        return refuse_terms();
    }

    for (int product = 0; product < coefficient->count; product++) {
        fk_term *term = &form->terms[form->term_count++];
        term->scale = scale * coefficient->scale;
        for (int axis = 0; axis < form->dimension; axis++) {
            int order = axis == derivative_axis ? 1 : 0;
            fk_operator op = {.table = coefficient->tables[axis],
                              .column = coefficient->columns[product][axis],
                              .test_order = order,
                              .trial_order = order};
            term->operators[axis] = fk_operator_index(form, axis, op);
        }
    }
    return FK_OK;
}
