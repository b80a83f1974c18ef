#include "host/adapt/sizing/series.h"

/* Added to the Gram matrix's diagonal: this share of itself and of the mean weight. It is far above
 * the rounding of the decomposition, and far below what the points decide. */
static const double RIDGE = 1e-12;

static void merge_points(const fk_series *series, int first, int end, double *x, double *weight,
                         double *values) {
    for (int i = first; i < end; i++) {
        *weight += series->weights[i];
        *x += series->weights[i] * (series->x[i] - series->x[first]);
        for (int column = 0; column < series->columns; column++) {
            values[column] +=
                series->weights[i] * series->values[(size_t)i * series->columns + column];
        }
    }

    *x = series->x[first] + *x / *weight;
    for (int column = 0; column < series->columns; column++) {
        values[column] /= *weight;
    }
}

fk_status fk_bin_series(fk_pool *pool, const fk_series *series, fk_list breaks, int most,
                        fk_series *binned) {
    size_t capacity = (size_t)fk_lesser(series->count, (double)breaks.count * most);
    double *x = FK_NEW(pool, double, capacity);
    double *weights = FK_NEW(pool, double, capacity);
    double *values = FK_NEW(pool, double, (capacity * series->columns));
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    int first = 0;
    for (int cell = 1; cell < breaks.count; cell++) {
        double right = breaks.values[cell];
        int end = fk_count_below(series->x, series->count, right, right >= 1);
        int bins = fk_min(end - first, most);
        for (int bin = 0; bin < bins; bin++, count++) {
            size_t span = (size_t)(end - first);
            merge_points(series, first + (int)(span * bin / bins),
                         first + (int)(span * (bin + 1) / bins), &x[count], &weights[count],
                         values + (size_t)count * series->columns);
        }
        first = end;
    }

    *binned = (fk_series){
        .count = count, .columns = series->columns, .x = x, .weights = weights, .values = values};
    return FK_OK;
}

fk_status fk_mesh_create(fk_pool *pool, int degree, fk_list inner, fk_mesh *mesh) {
    int count = inner.count + 2 * (degree + 1);
    double *knots = FK_NEW(pool, double, count);
    FK_TRY(fk_pool_status(pool));

    for (int j = 0; j <= degree; j++) {
        knots[j] = -1;
        knots[count - 1 - j] = 1;
    }
    for (int j = 0; j < inner.count; j++) {
        knots[degree + 1 + j] = inner.values[j];
    }
    *mesh = (fk_mesh){.degree = degree, .knots = {.count = count, .values = knots}};
    return FK_OK;
}

void fk_mesh_basis(const fk_mesh *mesh, double x, fk_basis *basis) {
    fk_knot_vector vector = {.degree = mesh->degree, .count = mesh->knots.count};
    fk_evaluate_basis(&vector, mesh->knots.values, x, x >= 1, basis);
}

double fk_combine_basis(const fk_basis *basis, const double *coefficients) {
    double sum = 0;
    for (int k = 0; k < basis->count; k++) {
        sum += basis->values[0][k] * coefficients[basis->first + k];
    }
    return sum;
}

/* Each derivative divides differences of coefficients by the widths of the lower B-splines. This
 * applies the transposes of those steps, the last first. */
void fk_difference_weights(const fk_mesh *mesh, int order, int first, double *weights) {
    const double *t = mesh->knots.values + first;
    int p = mesh->degree;
    weights[0] = 1;
    for (int level = order; level >= 1; level--) {
        int count = order - level + 1;
        weights[count] = 0;
        for (int i = count - 1; i >= 0; i--) {
            double width = level <= p ? t[i + p + 1] - t[i + level] : 1;
            double share = width > 0 ? weights[i] / width : 0;
            weights[i + 1] += share;
            weights[i] = -share;
        }
    }
}

fk_status fk_regression_create(fk_pool *pool, const fk_series *series, const fk_mesh *mesh,
                               fk_regression *regression) {
    int size = fk_mesh_size(mesh);
    int width = mesh->degree + 1;
    *regression = (fk_regression){
        .series = series, .mesh = mesh, .bases = FK_NEW(pool, fk_basis, series->count)};
    FK_TRY(fk_band_create(pool, size, width, &regression->gram));
    FK_TRY(fk_band_create(pool, size, 2 * width, &regression->inverse));

    double mean_weight = 0;
    for (int i = 0; i < series->count; i++) {
        fk_basis *basis = &regression->bases[i];
        fk_mesh_basis(mesh, series->x[i], basis);
        fk_band_add_square(&regression->gram, basis->first, basis->count, basis->values[0],
                           series->weights[i]);
        mean_weight += series->weights[i] / series->count;
    }
    for (int i = 0; i < size; i++) {
        double *diagonal = fk_band_at(&regression->gram, i, i);
        *diagonal += RIDGE * (*diagonal + mean_weight);
    }

    regression->factors = regression->gram;
    regression->factors.values =
        FK_COPY(pool, double, regression->gram.values, (size_t)size *(width + 1));
    FK_TRY(fk_pool_status(pool));
    (void)fk_band_decompose(&regression->factors); /* the ridge keeps its pivots positive */
    fk_band_invert(&regression->factors, &regression->inverse);
    return FK_OK;
}

void fk_regression_loads(const fk_regression *regression, int column, double *loads) {
    const fk_series *series = regression->series;
    for (int k = 0; k < regression->gram.size; k++) {
        loads[k] = 0;
    }
    for (int i = 0; i < series->count; i++) {
        const fk_basis *basis = &regression->bases[i];
        double mass = series->weights[i] * series->values[(size_t)i * series->columns + column];
        for (int k = 0; k < basis->count; k++) {
            loads[basis->first + k] += mass * basis->values[0][k];
        }
    }
}

double fk_regression_misfit(const fk_regression *regression, const double *coefficients) {
    const fk_series *series = regression->series;
    double sum = 0;
    for (int i = 0; i < series->count; i++) {
        double residual = series->values[(size_t)i * series->columns] -
                          fk_combine_basis(&regression->bases[i], coefficients);
        sum += series->weights[i] * residual * residual;
    }
    return sum;
}
