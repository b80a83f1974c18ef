#include "host/field/field.h"

int fk_field_rank(const fk_field *field) {
    const int *extents = field->core.extents;
    return fk_max(extents[0], fk_max(extents[1], extents[2]));
}

static double dot(const fk_tensor *a, const fk_tensor *b) {
    double sum = 0;
    for (size_t i = 0; i < fk_tensor_size(a); i++) {
        sum += a->values[i] * b->values[i];
    }
    return sum;
}

/* The factors are orthonormal, so the field has its core's norm. */
double fk_field_norm(const fk_field *field) { return sqrt(dot(&field->core, &field->core)); }

/* Projects a onto the factors of b, where the product is that of the cores. */
static fk_status inner_product(fk_pool *scratch, const fk_field *a, const fk_field *b,
                               double *result) {
    fk_tensor projected = a->core;
    for (int axis = 0; axis < a->dimension; axis++) {
        double *gram = NULL;
        FK_TRY(fk_factors_gram(scratch, &a->axes[axis], &b->axes[axis], &gram));
        FK_TRY(fk_mode_product(scratch, &projected, axis, gram, b->axes[axis].columns));
    }

    *result = dot(&projected, &b->core);
    return FK_OK;
}

fk_status fk_field_inner(const fk_field *a, const fk_field *b, double *result) {
    *result = 0;
    if (fk_field_is_zero(a) || fk_field_is_zero(b)) {
        return FK_OK;
    }

    fk_pool scratch = {0};
    fk_status status = inner_product(&scratch, a, b, result);
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_field_on_grid(fk_pool *pool, const fk_field *field, const fk_list *positions,
                           fk_tensor *values) {
    *values = field->core;
    for (int axis = 0; axis < field->dimension; axis++) {
        fk_list along = positions[axis];
        double *matrix = fk_factors_values(pool, &field->axes[axis], along.values, along.count);
        FK_TRY(fk_pool_status(pool));
        FK_TRY(fk_mode_product(pool, values, axis, matrix, along.count));
    }
    return FK_OK;
}

fk_status fk_field_at(const fk_field *field, const double *point, double *value) {
    *value = 0;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    fk_list positions[FK_AXES] = {{0}};
    for (int axis = 0; axis < field->dimension; axis++) {
        positions[axis] = (fk_list){.count = 1, .values = &point[axis]};
    }

    fk_pool scratch = {0};
    fk_tensor values;
    fk_status status = fk_field_on_grid(&scratch, field, positions, &values);
    if (status == FK_OK) {
        *value = values.values[0];
    }
    fk_pool_free(&scratch);
    return status;
}

double fk_field_jump(const fk_field *field, int axis, int breakpoint) {
    const fk_factors *factors = &field->axes[axis];

    /* See the core as [before][column][after]. */
    size_t before = 1;
    size_t after = 1;
    for (int other = 0; other < FK_AXES; other++) {
        if (other < axis) {
            before *= (size_t)field->core.extents[other];
        } else if (other > axis) {
            after *= (size_t)field->core.extents[other];
        }
    }

    /* After truncation the core's slices are orthogonal, so the columns' jumps add in squares. */
    double sum = 0;
    for (int column = 0; column < factors->columns; column++) {
        double jump = fk_factors_jump(factors, column, breakpoint);
        for (size_t i = 0; i < before; i++) {
            const double *slice = field->core.values + (i * factors->columns + column) * after;
            for (size_t k = 0; k < after; k++) {
                sum += jump * jump * slice[k] * slice[k];
            }
        }
    }
    return sqrt(sum) / fk_field_norm(field);
}

static fk_status truncate_axis(fk_pool *pool, fk_field *field, int axis, double threshold) {
    fk_factors *factors = &field->axes[axis];
    int slice_size = (int)(fk_tensor_size(&field->core) / factors->columns);
    double *unfolded = fk_unfold(pool, &field->core, axis);
    FK_TRY(fk_pool_status(pool));
    fk_svd svd;
    FK_TRY(fk_decompose(pool, unfolded, factors->columns, slice_size, &svd));

    int rank = 0;
    while (rank < svd.rank && svd.values[rank] > threshold) {
        rank++;
    }

    /* Turn both the factors and the core to the leading singular vectors. */
    double *vectors = fk_transposed(pool, svd.left, factors->columns, svd.rank);
    FK_TRY(fk_pool_status(pool));
    fk_tensor terms = {.extents = {factors->pieces * FK_PIECE_TERMS, factors->columns, 1},
                       .values = factors->terms};
    FK_TRY(fk_mode_product(pool, &terms, 1, vectors, rank));
    FK_TRY(fk_mode_product(pool, &field->core, axis, vectors, rank));

    factors->terms = terms.values;
    factors->columns = rank;
    return FK_OK;
}

fk_status fk_field_truncate(fk_pool *pool, fk_field *field, double threshold) {
    for (int axis = 0; axis < field->dimension; axis++) {
        if (fk_field_is_zero(field)) {
            break;
        }
        FK_TRY(truncate_axis(pool, field, axis, threshold));
    }
    return FK_OK;
}
