#include "host/field/create.h"

enum { N = FK_PIECE_TERMS, CHECK_POINTS = 48 };

static double row_norm(const fk_factors *factors, int row) {
    int piece = row / N;
    return sqrt((factors->breaks[piece + 1] - factors->breaks[piece]) / (2 * (row % N) + 1));
}

fk_status fk_orthonormalise(fk_pool *pool, fk_factors *factors, double **change) {
    int rows = factors->pieces * N;
    size_t columns = (size_t)factors->columns;
    double *norms = FK_NEW(pool, double, columns);
    FK_TRY(fk_pool_status(pool));
    for (size_t i = 0; i < rows * columns; i++) {
        factors->terms[i] *= row_norm(factors, (int)(i / columns));
        norms[i % columns] = hypot(norms[i % columns], factors->terms[i]);
    }
    /* Each column keeps its own digits, however their sizes differ. */
    for (size_t i = 0; i < rows * columns; i++) {
        factors->terms[i] = norms[i % columns] > 0 ? factors->terms[i] / norms[i % columns] : 0;
    }
    fk_svd svd;
    FK_TRY(fk_decompose(pool, factors->terms, rows, factors->columns, &svd));
    for (size_t i = 0; i < svd.rank * columns; i++) {
        svd.right[i] *= svd.values[i / columns] * norms[i % columns];
    }
    for (size_t i = 0; i < (size_t)rows * svd.rank; i++) {
        svd.left[i] /= row_norm(factors, (int)(i / svd.rank));
    }
    factors->terms = svd.left;
    factors->columns = svd.rank;
    *change = svd.right;
    return FK_OK;
}

fk_status fk_field_truncate(fk_pool *pool, fk_field *field, double threshold) {
    for (int axis = 0; axis < field->dimension && !fk_field_is_zero(field); axis++) {
        fk_factors *factors = &field->axes[axis];
        double *unfolded = fk_unfold(pool, &field->core, axis);
        FK_TRY(fk_pool_status(pool));
        fk_svd svd;
        FK_TRY(fk_decompose(pool, unfolded, factors->columns,
                            (int)(fk_tensor_size(&field->core) / factors->columns), &svd));
        int rank = 0;
        while (rank < svd.rank && svd.values[rank] > threshold) {
            rank++;
        }
        double *kept = fk_transposed(pool, svd.left, factors->columns, svd.rank);
        fk_tensor terms = {{factors->pieces * N, factors->columns, 1}, factors->terms};
        FK_TRY(fk_mode_product(pool, &terms, 1, kept, rank));
        FK_TRY(fk_mode_product(pool, &field->core, axis, kept, rank));
        factors->terms = terms.values;
        factors->columns = rank;
    }
    return FK_OK;
}

int fk_field_rank(const fk_field *field) {
    return fk_max(field->core.extents[0], fk_max(field->core.extents[1], field->core.extents[2]));
}

double fk_field_norm(const fk_field *field) {
    double sum = 0;
    for (size_t i = 0; i < fk_tensor_size(&field->core); i++) {
        sum += field->core.values[i] * field->core.values[i];
    }
    return sqrt(sum);
}

static double *factor_values(fk_pool *pool, const fk_factors *factors, fk_list positions) {
    double *values = FK_NEW(pool, double, (size_t)positions.count * factors->columns);
    if (values) {
        fk_factors_at(factors, positions.values, positions.count, values);
    }
    return values;
}

fk_status fk_field_on_grid(fk_pool *pool, const fk_field *field, const fk_list *positions,
                           fk_tensor *values) {
    *values = field->core;
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(fk_mode_product(pool, values, axis,
                               factor_values(pool, &field->axes[axis], positions[axis]),
                               positions[axis].count));
    }
    return FK_OK;
}

fk_status fk_field_at(const fk_field *field, const double *point, double *value) {
    *value = 0;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }
    fk_pool pool = {0};
    fk_list positions[FK_AXES] = {{1, point}, {1, point + 1}, {1, point + 2}};
    fk_tensor values;
    fk_status status = fk_field_on_grid(&pool, field, positions, &values);
    *value = status == FK_OK ? values.values[0] : 0;
    fk_pool_free(&pool);
    return status;
}

/* gram[b's column][a's column], by Gauss rules on the merged pieces. */
static fk_status gram_matrix(fk_pool *pool, const fk_factors *a, const fk_factors *b,
                             double **gram) {
    double *nodes = FK_NEW(pool, double, (a->pieces + b->pieces) * N);
    double *weights = FK_NEW(pool, double, (a->pieces + b->pieces) * N);
    FK_TRY(fk_pool_status(pool));
    const fk_rule *rule = &fk_gauss_rules()[N];
    int count = 0;
    for (int i = 0, k = 0; i < a->pieces && k < b->pieces;) {
        fk_interval part = {fk_greater(a->breaks[i], b->breaks[k]),
                            fk_lesser(a->breaks[i + 1], b->breaks[k + 1])};
        for (int q = 0; q < N; q++, count++) {
            nodes[count] = fk_from_reference(part, rule->nodes[q]);
            weights[count] = 0.5 * (part.high - part.low) * rule->weights[q];
        }
        i += a->breaks[i + 1] == part.high;
        k += b->breaks[k + 1] == part.high;
    }
    fk_tensor product = {{count, a->columns, 1}, factor_values(pool, a, (fk_list){count, nodes})};
    double *other =
        fk_transposed(pool, factor_values(pool, b, (fk_list){count, nodes}), count, b->columns);
    FK_TRY(fk_pool_status(pool));
    for (size_t i = 0; i < (size_t)count * b->columns; i++) {
        other[i] *= weights[i % count];
    }
    FK_TRY(fk_mode_product(pool, &product, 0, other, b->columns));
    *gram = product.values;
    return FK_OK;
}

static fk_status inner_product(fk_pool *pool, const fk_field *a, const fk_field *b,
                               double *result) {
    fk_tensor core = a->core;
    for (int axis = 0; axis < a->dimension; axis++) {
        double *gram = NULL;
        FK_TRY(gram_matrix(pool, &a->axes[axis], &b->axes[axis], &gram));
        FK_TRY(fk_mode_product(pool, &core, axis, gram, b->axes[axis].columns));
    }
    for (size_t i = 0; i < fk_tensor_size(&core); i++) {
        *result += core.values[i] * b->core.values[i];
    }
    return FK_OK;
}

fk_status fk_field_inner(const fk_field *a, const fk_field *b, double *result) {
    fk_pool pool = {0};
    *result = 0;
    fk_status status =
        fk_field_is_zero(a) || fk_field_is_zero(b) ? FK_OK : inner_product(&pool, a, b, result);
    fk_pool_free(&pool);
    return status;
}

double fk_field_jump(const fk_field *field, int axis, int breakpoint) {
    const fk_factors *factors = &field->axes[axis];
    const double *right = factors->terms + (size_t)breakpoint * N * factors->columns;
    const double *left = right - (size_t)N * factors->columns;
    size_t after = 1;
    for (int later = axis + 1; later < FK_AXES; later++) {
        after *= (size_t)field->core.extents[later];
    }
    double sum = 0;
    for (int column = 0; column < factors->columns; column++) {
        double jump = 0;
        for (int k = 0; k < N; k++) {
            jump += (k % 2 ? -1 : 1) * right[k * factors->columns + column] -
                    left[k * factors->columns + column];
        }
        /* After truncation the core's slices are orthogonal. */
        for (size_t first = column * after; first < fk_tensor_size(&field->core);
             first += factors->columns * after) {
            for (size_t i = first; i < first + after; i++) {
                sum += jump * jump * field->core.values[i] * field->core.values[i];
            }
        }
    }
    return sqrt(sum) / fk_field_norm(field);
}

/* An expansion can cancel, as (x - y)^9 does far from the origin. */
static fk_status agrees_with_formula(fk_pool *pool, const fk_tabulation *how, const fk_field *field,
                                     bool *agrees) {
    fk_program program;
    FK_TRY(fk_program_create(pool, how->graph, &field->formula, 1, &program));
    uint64_t seed = 1;
    for (int i = 0; i < CHECK_POINTS && *agrees; i++) {
        double point[FK_AXES] = {0};
        fk_fibre fibre = {0};
        for (int axis = 0; axis < field->dimension; axis++) {
            point[axis] = 2 * fk_random(&seed) - 1;
            fibre.point[axis] = fk_from_reference(how->box[axis], point[axis]);
        }
        double value = 0;
        FK_TRY(fk_field_at(field, point, &value));
        fk_program_run(&program, &fibre, fibre.point, 1, true);
        double truth = program.values[program.roots[0]][0];
        *agrees = fabs(value - truth) <= 2e-11 * (fk_field_norm(field) + fabs(truth)) +
                                             100 * program.noise[program.roots[0]][0];
    }
    return FK_OK;
}

static fk_status build(fk_pool *scratch, const fk_tabulation *how, fk_field *field) {
    bool found = false;
    fk_status status = fk_field_by_separation(scratch, how, field, &found);
    unsigned variables = how->graph->nodes[field->formula].variables;
    if (status == FK_OUT_OF_MEMORY || (variables & (variables - 1)) == 0) {
        return status;
    }
    /* A factor may overflow or have a pole that the whole formula does not. */
    found = found && status == FK_OK;
    if (found) {
        FK_TRY(agrees_with_formula(scratch, how, field, &found));
    }
    return found ? FK_OK : fk_field_by_cross(scratch, how, field);
}

fk_status fk_field_create(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                          fk_field *field) {
    *field = (fk_field){.dimension = how->graph->dimension, .formula = formula};
    FK_TRY(fk_graph_status(how->graph));
    fk_pool scratch = {0};
    fk_status status = formula == FK_ZERO ? FK_OK : build(&scratch, how, field);
    if (status != FK_OK || fk_field_is_zero(field)) {
        *field = (fk_field){.dimension = field->dimension, .formula = formula};
    }
    for (int axis = 0; axis < field->dimension && !fk_field_is_zero(field); axis++) {
        fk_factors *factors = &field->axes[axis];
        factors->breaks = FK_COPY(pool, double, factors->breaks, factors->pieces + 1);
        factors->terms =
            FK_COPY(pool, double, factors->terms, (size_t)factors->pieces *N * factors->columns);
    }
    field->core.values = FK_COPY(pool, double, field->core.values, fk_tensor_size(&field->core));
    fk_pool_free(&scratch);
    return status == FK_OK ? fk_pool_status(pool) : status;
}
