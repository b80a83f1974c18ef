#include "host/adapt/sizing/worth.h"

/* Where a new knot is tried, by rank among a cell's points. Kinks want them near the old ones. */
static const double PLACES[] = {0.04, 0.25, 0.5, 0.75, 0.96};
/* A new B-spline must differ from the old space by this share of a point's weight. Less would gain
 * by a huge coefficient, which the guard forbids. */
static const double LEAST_NOVELTY = 1e-4;
/* A bump takes this many points, since one or two are outliers. */
enum { LEAST_BUMP = 3 };

/* The B-spline that has a new knot in its middle. */
typedef struct {
    fk_mesh mesh;
    double knots[FK_MAX_DEGREE + 2];
} newcomer;

static void make_newcomer(const fk_mesh *mesh, int cell, double position, newcomer *function) {
    int p = mesh->degree;
    int middle = (p + 2) / 2;
    for (int k = 0; k <= p + 1; k++) {
        function->knots[k] = k < middle ? mesh->knots.values[cell + 1 + k - middle]
                                        : mesh->knots.values[cell + k - middle];
    }
    function->knots[middle] = position;
    function->mesh = (fk_mesh){.degree = p, .knots = {.count = p + 2, .values = function->knots}};
}

/* The residual is orthogonal to the old space, so the gain is its product with the new function,
 * squared, over the square of that function's part outside the old space. */
static double worth_of_insertion(const fk_regression *regression, int cell, double position,
                                 double *sums) {
    const fk_series *series = regression->series;
    newcomer function;
    make_newcomer(regression->mesh, cell, position, &function);
    double right = function.knots[function.mesh.degree + 1];
    int begin = fk_count_below(series->x, series->count, function.knots[0], false);
    int end = fk_count_below(series->x, series->count, right, right >= 1);
    if (begin >= end) {
        return 0;
    }

    int first = regression->bases[begin].first;
    double overlaps[2 * FK_MAX_DEGREE + 2] = {0};
    double square = 0;
    double weight = 0;
    for (int column = 0; column < series->columns; column++) {
        sums[column] = 0;
    }
    for (int i = begin; i < end; i++) {
        fk_basis own;
        fk_mesh_basis(&function.mesh, series->x[i], &own);
        double value = own.count > 0 ? own.values[0][0] : 0;
        double mass = series->weights[i] * value;
        square += mass * value;
        weight += series->weights[i] / (end - begin);

        const fk_basis *old = &regression->bases[i];
        for (int k = 0; k < old->count; k++) {
            overlaps[old->first + k - first] += mass * old->values[0][k];
        }
        for (int column = 0; column < series->columns; column++) {
            sums[column] += mass * series->values[(size_t)i * series->columns + column];
        }
    }

    const fk_basis *last = &regression->bases[end - 1];
    double inside =
        fk_band_square(&regression->inverse, first, last->first + last->count - first, overlaps);
    double gain = 0;
    for (int column = 0; column < series->columns; column++) {
        gain += sums[column] * sums[column];
    }
    return gain / (fk_greater(square - inside, 0) + LEAST_NOVELTY * weight);
}

fk_offer fk_best_insertion(const fk_regression *residuals, int cell, double *sums) {
    const fk_series *series = residuals->series;
    double left = residuals->mesh->knots.values[cell];
    double right = residuals->mesh->knots.values[cell + 1];
    int begin = fk_count_below(series->x, series->count, left, true);
    int end = fk_count_below(series->x, series->count, right, false);

    /* The points inside the cell cut it into one gap more than they are. */
    fk_offer best = {0};
    int tried = FK_NONE;
    for (size_t k = 0; k < sizeof PLACES / sizeof *PLACES && left < right; k++) {
        int gap = begin + (int)(PLACES[k] * (end - begin + 1));
        if (gap == tried) {
            continue;
        }
        tried = gap;

        double position = 0.5 * ((gap > begin ? series->x[gap - 1] : left) +
                                 (gap < end ? series->x[gap] : right));
        double worth = worth_of_insertion(residuals, cell, position, sums);
        if (worth > best.worth) {
            best = (fk_offer){.position = position, .worth = worth};
        }
    }
    return best;
}

/* Without the knot, the jump of the highest derivative there is constrained to 0. */
double fk_worth_of_knot(const fk_regression *regression, const double *coefficients, int columns,
                        int j) {
    int order = regression->mesh->degree + 1;
    double weights[FK_MAX_DEGREE + 2];
    fk_difference_weights(regression->mesh, order, j, weights);

    double square = 0;
    for (int column = 0; column < columns; column++) {
        double jump = 0;
        for (int k = 0; k <= order; k++) {
            jump += weights[k] * coefficients[(size_t)(j + k) * columns + column];
        }
        square += jump * jump;
    }
    return square / fk_band_square(&regression->inverse, j, order + 1, weights);
}

fk_status fk_drop_idle_knots(fk_pool *pool, const fk_mesh *mesh, const double *worths, int most,
                             fk_mesh *thinned) {
    fk_list inner = fk_inner_knots(mesh);
    bool *dropped = FK_NEW(pool, bool, inner.count + 2);
    double *kept = FK_NEW(pool, double, inner.count);
    FK_TRY(fk_pool_status(pool));
    dropped++; /* so that the outer knots have neighbours */

    for (int round = 0; round < most; round++) {
        int idle = FK_NONE;
        for (int j = 0; j < inner.count; j++) {
            bool open = isfinite(worths[j]) && !dropped[j - 1] && !dropped[j] && !dropped[j + 1];
            if (open && (idle == FK_NONE || worths[j] < worths[idle])) {
                idle = j;
            }
        }
        if (idle == FK_NONE) {
            break;
        }
        dropped[idle] = true;
    }

    int count = 0;
    for (int j = 0; j < inner.count; j++) {
        if (!dropped[j]) {
            kept[count++] = inner.values[j];
        }
    }
    return fk_mesh_create(pool, mesh->degree, (fk_list){.count = count, .values = kept}, thinned);
}

/* Runs of 3, 4, 6, 9... points, each shifted by a quarter of its length, from running sums. */
fk_status fk_find_bump(fk_pool *pool, const fk_series *residuals, fk_bump *bump) {
    size_t columns = (size_t)residuals->columns;
    double *weights = FK_NEW(pool, double, residuals->count + 1);
    double *sums = FK_NEW(pool, double, ((residuals->count + 1) * columns));
    FK_TRY(fk_pool_status(pool));
    for (size_t i = 0; i < (size_t)residuals->count; i++) {
        weights[i + 1] = weights[i] + residuals->weights[i];
        for (size_t entry = i * columns; entry < (i + 1) * columns; entry++) {
            sums[entry + columns] = sums[entry] + residuals->weights[i] * residuals->values[entry];
        }
    }

    *bump = (fk_bump){0};
    for (int count = LEAST_BUMP; count <= residuals->count / 4; count += count / 2) {
        for (int first = 0; first + count <= residuals->count; first += (count + 3) / 4) {
            double square = 0;
            for (size_t entry = first * columns; entry < (first + 1) * columns; entry++) {
                double sum = sums[entry + count * columns] - sums[entry];
                square += sum * sum;
            }
            double weight = weights[first + count] - weights[first];
            if (weight > 0 && square > bump->worth * weight) {
                *bump = (fk_bump){.first = first, .count = count, .worth = square / weight};
            }
        }
    }
    return FK_OK;
}
