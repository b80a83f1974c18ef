#include "host/adapt/sizing/blend.h"

#include "host/adapt/sizing/worth.h"

#include <string.h>

enum {
    /* The even mesh has a cell for every few samples, up to enough for any curve that it suits. */
    SAMPLES_PER_CELL = 3,
    MOST_EVEN_CELLS = 40,
    /* The graded mesh cuts each free cell in three, and is then relaxed, so that it keeps the free
     * knots' density and forgets their exact places. */
    CUTS = 3,
    RELAXATIONS = 6,
    BINS_PER_CELL = 8,
    /* Up to one knot in this many is taken out at a time. */
    THINNING = 6
};

/* The fits that are averaged. A smoother penalises the jumps of the highest derivative or, if it is
 * a lower one, that derivative itself. */
enum { FREE, GRADED, GRADED_LOWER, EVEN, EVEN_LOWER, FITS };

/* What a fit costs besides Akaike's 2 for each coefficient, in units of the noise's variance. */
typedef struct {
    double handicap; /* where the data cannot tell the fits apart, the plainer ones are safer */
    double place;    /* for each free knot; less where only their density is used */
} fit_cost;

static const fit_cost COSTS[FITS] = {[FREE] = {.handicap = 10, .place = 3.5},
                                     [GRADED] = {.handicap = 6, .place = 1.5},
                                     [GRADED_LOWER] = {.handicap = 4, .place = 1.5},
                                     [EVEN] = {.handicap = 6}};
/* Akaike's weights have 2 here. The costs are themselves uncertain, and flatter weights did better.
 */
static const double TEMPERATURE = 8;
/* Taking knots out may add this share to the squared error that the noise leaves in the fit. */
static const double THINNING_LOSS = 0.02;
/* Knots this near on the reference axis are one. */
static const double SAME_KNOT = 1e-9;

typedef struct {
    fk_pool *pool;
    fk_smooth_fit fits[FITS];
    double shares[FITS];
    fk_mesh merged; /* it has the knots of all fits */
    fk_series binned;
} mixture;

/* Even by rank and by distance in equal parts, which suits clustered samples too. */
static fk_status even_mesh(fk_pool *pool, const fk_series *samples, int degree, fk_mesh *mesh) {
    int cells = fk_max(fk_min(samples->count / SAMPLES_PER_CELL, MOST_EVEN_CELLS), 2);
    double inner[MOST_EVEN_CELLS];
    fk_interval span = {.low = samples->x[0], .high = samples->x[samples->count - 1]};
    for (int j = 1; j < cells; j++) {
        double by_rank = samples->x[(size_t)j * (samples->count - 1) / cells];
        inner[j - 1] = 0.5 * (by_rank + fk_from_reference(span, 2.0 * j / cells - 1));
    }
    return fk_mesh_create(pool, degree, (fk_list){.count = cells - 1, .values = inner}, mesh);
}

static fk_status graded_mesh(fk_pool *pool, const fk_mesh *free, fk_mesh *mesh) {
    int cells = CUTS * (fk_inner_knots(free).count + 1);
    double *ends = FK_NEW(pool, double, cells + 1);
    FK_TRY(fk_pool_status(pool));

    const double *t = free->knots.values + free->degree;
    for (int j = 0; j < cells; j++) {
        ends[j] = t[j / CUTS] + (t[j / CUTS + 1] - t[j / CUTS]) * (j % CUTS) / CUTS;
    }
    ends[cells] = 1;

    for (int pass = 0; pass < RELAXATIONS; pass++) {
        double before = ends[0];
        for (int j = 1; j < cells; j++) {
            double own = ends[j];
            ends[j] = 0.25 * (before + 2 * own + ends[j + 1]);
            before = own;
        }
    }
    return fk_mesh_create(pool, free->degree, (fk_list){.count = cells - 1, .values = ends + 1},
                          mesh);
}

static fk_status merge_meshes(mixture *state) {
    size_t count = 0;
    for (int i = 0; i < FITS; i++) {
        count += (size_t)state->fits[i].mesh.knots.count;
    }
    double *knots = FK_NEW(state->pool, double, count);
    FK_TRY(fk_pool_status(state->pool));

    count = 0;
    for (int i = 0; i < FITS; i++) {
        fk_list inner = fk_inner_knots(&state->fits[i].mesh);
        memcpy(knots + count, inner.values, (size_t)inner.count * sizeof(double));
        count += (size_t)inner.count;
    }
    fk_list inner = {.count = (int)fk_sort_unique(knots, count, SAME_KNOT), .values = knots};
    return fk_mesh_create(state->pool, state->fits[FREE].mesh.degree, inner, &state->merged);
}

static double value_of(const fk_smooth_fit *fit, double x) {
    fk_basis basis;
    fk_mesh_basis(&fit->mesh, x, &basis);
    return fk_combine_basis(&basis, fit->coefficients);
}

/* Binning the residuals, and not the values, keeps the curve's bend within a bin out of its mean.
 */
static fk_status fit_smoothers(mixture *state, const fk_series *residuals, double sample_count) {
    fk_series *binned = &state->binned;
    FK_TRY(fk_bin_series(state->pool, residuals, state->merged.knots, BINS_PER_CELL, binned));
    fk_binned_samples samples = {
        .series = binned, .count = sample_count, .scatter = state->fits[FREE].misfit};
    for (int i = 0; i < binned->count; i++) {
        samples.scatter -= binned->weights[i] * binned->values[i] * binned->values[i];
        binned->values[i] += value_of(&state->fits[FREE], binned->x[i]);
    }
    samples.scatter = fk_greater(samples.scatter, 0);

    for (int i = GRADED; i < FITS; i++) {
        fk_mesh mesh = state->fits[i].mesh;
        bool lower = i == GRADED_LOWER || i == EVEN_LOWER;
        int order = lower ? mesh.degree : mesh.degree + 1;
        FK_TRY(fk_smooth(state->pool, &samples, &mesh, order, &state->fits[i]));
    }
    return FK_OK;
}

/* Akaike's criterion, with its usual correction for few samples. */
static double cost_of(const mixture *state, int index, double sample_count) {
    const fk_smooth_fit *fit = &state->fits[index];
    int knots = COSTS[index].place > 0 ? fk_inner_knots(&state->fits[FREE].mesh).count : 0;
    double complexity = COSTS[index].handicap + 2 * fit->freedom + COSTS[index].place * knots;
    double spare = fk_greater(sample_count - fit->freedom - knots - 1, 1);
    return sample_count * (log(fit->misfit) + complexity / spare);
}

static void weigh_fits(mixture *state, double sample_count) {
    double costs[FITS];
    double least = INFINITY;
    for (int i = 0; i < FITS; i++) {
        costs[i] = cost_of(state, i, sample_count);
        least = fk_lesser(least, costs[i]);
    }

    double total = 0;
    for (int i = 0; i < FITS; i++) {
        state->shares[i] = exp((least - costs[i]) / TEMPERATURE);
        total += state->shares[i];
    }
    for (int i = 0; i < FITS; i++) {
        state->shares[i] /= total;
    }
}

/* The average at Gauss points of the merged cells, which determine it. A cell weighs as its samples
 * do, and as one more, so that the curve is also kept where there are none. */
static fk_status sample_average(const mixture *state, double mean_weight, fk_series *average) {
    int points = state->merged.degree + 1;
    int cells = fk_inner_knots(&state->merged).count + 1;
    double *x = FK_NEW(state->pool, double, (cells * points));
    double *weights = FK_NEW(state->pool, double, (cells * points));
    double *values = FK_NEW(state->pool, double, (cells * points));
    FK_TRY(fk_pool_status(state->pool));

    const fk_rule *rule = &fk_gauss_rules()[points];
    const double *t = state->merged.knots.values + state->merged.degree;
    int bin = 0;
    for (int cell = 0; cell < cells; cell++) {
        double weight = mean_weight / points;
        for (; bin < state->binned.count && state->binned.x[bin] <= t[cell + 1]; bin++) {
            weight += state->binned.weights[bin];
        }
        for (int q = 0; q < points; q++) {
            int i = cell * points + q;
            x[i] = fk_from_reference((fk_interval){.low = t[cell], .high = t[cell + 1]},
                                     rule->nodes[q]);
            weights[i] = 0.5 * rule->weights[q] * weight;
            for (int fit = 0; fit < FITS; fit++) {
                if (state->shares[fit] > 0) {
                    values[i] += state->shares[fit] * value_of(&state->fits[fit], x[i]);
                }
            }
        }
    }
    *average = (fk_series){
        .count = cells * points, .columns = 1, .x = x, .weights = weights, .values = values};
    return FK_OK;
}

/* The spline on a mesh that is nearest to the average, and what each of its knots is worth. */
typedef struct {
    fk_smooth_fit fit;
    double *worths;
} projection;

static fk_status project_in(fk_pool *scratch, const fk_series *average, double *coefficients,
                            projection *result) {
    fk_regression regression;
    FK_TRY(fk_regression_create(scratch, average, &result->fit.mesh, &regression));
    fk_regression_loads(&regression, 0, coefficients);
    fk_band_divide(&regression.factors, coefficients);

    result->fit.misfit = fk_regression_misfit(&regression, coefficients);
    for (int j = 0; j < fk_inner_knots(&result->fit.mesh).count; j++) {
        result->worths[j] = fk_worth_of_knot(&regression, coefficients, 1, j);
    }
    return FK_OK;
}

static fk_status project(fk_pool *pool, const fk_series *average, const fk_mesh *mesh,
                         projection *result) {
    double *coefficients = FK_NEW(pool, double, fk_mesh_size(mesh));
    *result = (projection){.fit = {.mesh = *mesh, .coefficients = coefficients},
                           .worths = FK_NEW(pool, double, fk_mesh_size(mesh))};
    FK_TRY(fk_pool_status(pool));

    fk_pool scratch = {0};
    fk_status status = project_in(&scratch, average, coefficients, result);
    fk_pool_free(&scratch);
    return status;
}

/* Takes knots out, ever fewer at a time, for as long as the loss allows. */
static fk_status thin(fk_pool *pool, const fk_series *average, double loss, projection *kept) {
    int batch = fk_inner_knots(&kept->fit.mesh).count;
    while (batch > 0 && fk_inner_knots(&kept->fit.mesh).count > 0) {
        batch = fk_min(batch, fk_inner_knots(&kept->fit.mesh).count / THINNING + 1);
        fk_mesh mesh;
        projection trial;
        FK_TRY(fk_drop_idle_knots(pool, &kept->fit.mesh, kept->worths, batch, &mesh));
        FK_TRY(project(pool, average, &mesh, &trial));

        if (trial.fit.misfit <= loss && mesh.knots.count < kept->fit.mesh.knots.count) {
            *kept = trial;
        } else {
            batch /= 2;
        }
    }
    return FK_OK;
}

fk_status fk_blend(fk_pool *pool, const fk_series *residuals, double sample_count,
                   const fk_smooth_fit *free, fk_smooth_fit *blend) {
    mixture state = {.pool = pool, .fits = {[FREE] = *free}};
    FK_TRY(graded_mesh(pool, &free->mesh, &state.fits[GRADED].mesh));
    FK_TRY(even_mesh(pool, residuals, free->mesh.degree, &state.fits[EVEN].mesh));
    state.fits[GRADED_LOWER].mesh = state.fits[GRADED].mesh;
    state.fits[EVEN_LOWER].mesh = state.fits[EVEN].mesh;
    FK_TRY(merge_meshes(&state));
    FK_TRY(fit_smoothers(&state, residuals, sample_count));
    weigh_fits(&state, sample_count);

    double mean_weight = 0;
    for (int i = 0; i < state.binned.count; i++) {
        mean_weight += state.binned.weights[i] / residuals->count;
    }
    fk_series average;
    FK_TRY(sample_average(&state, mean_weight, &average));

    double loss = THINNING_LOSS * free->freedom * free->misfit / sample_count;
    double distance = 0;
    for (int i = 0; i < average.count; i++) {
        double difference = average.values[i] - value_of(free, average.x[i]);
        distance += average.weights[i] * difference * difference;
    }
    *blend = (fk_smooth_fit){0};
    if (!(distance > loss)) {
        return FK_OK;
    }

    projection kept;
    FK_TRY(project(pool, &average, &state.merged, &kept));
    FK_TRY(thin(pool, &average, loss, &kept));
    *blend = kept.fit;
    return FK_OK;
}
