#include "host/equations/samples/tame.h"

#include "host/space/on_grid.h"

#include <float.h>

enum {
    /* On Chebyshev points, this many for each degree find a polynomial's extremes to 8 %. */
    PROBES_PER_DEGREE = 4,
    /* Fewer are taken where a grid of them would pass this, but never less than two in a cell. */
    MOST_PROBES = 1 << 20,
    LEAST_PER_CELL = 2
};

/* Interpolation by cubic splines on even samples amplifies values by up to this along an axis. */
static const double AMPLIFICATION = 2;
/* With this many samples for each DOF a fit cannot just interpolate them. It may then change by up
 * to this share of the data's range in a gap, which is what a cubic misses across a wide one. */
enum { SAMPLES_PER_DOF = 2 };
static const double HARMLESS_SHARE = 0.05;
/* The widening of the range that probes may show, so that the true extremes stay within half. */
static const double WIDENING = 0.42;

/* Of a solve, for values of size 1. */
static const double ROUNDING = 1e-13;

/* The merged cells of some splines along an axis. */
typedef struct {
    int count;
    double *ends; /* [count + 1] */
    int probes;   /* in each */
} cells;

static fk_status merge_cells(fk_pool *pool, const fk_spline *const *splines, int spline_count,
                             int axis, fk_interval span, cells *merged) {
    size_t capacity = 2;
    for (int i = 0; i < spline_count; i++) {
        capacity += (size_t)splines[i]->shape.knot_count;
    }
    double *ends = FK_NEW(pool, double, capacity);
    FK_TRY(fk_pool_status(pool));

    size_t count = 0;
    int degree = 1;
    int longest = 0;
    ends[count++] = span.low;
    ends[count++] = span.high;
    for (int i = 0; i < spline_count; i++) {
        for (int patch = 0; patch < splines[i]->shape.patch_count; patch++) {
            const fk_knot_vector *vector = fk_vector_at(&splines[i]->shape, patch, axis);
            degree = fk_max(degree, vector->degree);
            longest = fk_max(longest, vector->count);
            for (int j = 0; j < vector->count; j++) {
                ends[count++] = fk_clamp(splines[i]->knots[vector->first + j], span.low, span.high);
            }
        }
    }
    int found = (int)fk_sort_unique(ends, count, 0) - 1;

    /* The merged cells of thousands of patches are thinned by rank. */
    int budget = (int)pow(MOST_PROBES, 1.0 / splines[0]->shape.dimension);
    int kept = fk_min(found, fk_max(budget / LEAST_PER_CELL, spline_count * longest));
    for (int i = 1; i <= kept; i++) {
        ends[i] = ends[(size_t)i * found / kept];
    }
    int affordable = fk_max(budget / fk_max(kept, 1), LEAST_PER_CELL);
    *merged = (cells){
        .count = kept, .ends = ends, .probes = fk_min(PROBES_PER_DEGREE * degree, affordable)};
    return FK_OK;
}

static fk_status probe_cells(fk_pool *pool, cells merged, fk_list *probes) {
    double *points = FK_NEW(pool, double, (size_t)merged.count *merged.probes + 1);
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    for (int i = 0; i < merged.count; i++) {
        fk_interval cell = {.low = merged.ends[i], .high = merged.ends[i + 1]};
        for (int k = 0; k < merged.probes; k++) {
            points[count++] = fk_from_reference(cell, -cos(M_PI * k / merged.probes));
        }
    }
    points[count++] = merged.ends[merged.count];
    *probes = (fk_list){.count = count, .values = points};
    return FK_OK;
}

/* The samples of each cell, thinned by rank to one more than its probes. */
static fk_status pick_samples(fk_pool *pool, cells merged, fk_list samples, fk_list *picked) {
    double *points = FK_NEW(pool, double, (size_t)merged.count *(merged.probes + 1));
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    int first = 0;
    for (int i = 0; i < merged.count; i++) {
        int end = fk_count_below(samples.values, samples.count, merged.ends[i + 1], true);
        int taken = fk_min(end - first, merged.probes + 1);
        for (int k = 0; k < taken; k++) {
            points[count++] =
                samples.values[first + (size_t)k * (end - first - 1) / fk_max(taken - 1, 1)];
        }
        first = end;
    }
    *picked = (fk_list){.count = count, .values = points};
    return FK_OK;
}

/* Of the first spline, less the second if there is one. NaN makes the extremes infinite. */
static fk_status find_extremes(fk_pool *pool, const fk_problem *problem,
                               const fk_spline *const *splines, int spline_count,
                               const fk_point_grid *grid, fk_interval *extremes) {
    fk_tensor values;
    FK_TRY(fk_zeros_on_grid(pool, grid, &values));
    for (int i = 0; i < spline_count; i++) {
        fk_patch_set patches;
        FK_TRY(fk_all_patches(pool, splines[i], &patches));
        FK_TRY(
            fk_add_on_grid(&patches, grid, problem->domain.box, FK_NONE, i == 0 ? 1 : -1, &values));
    }

    *extremes = (fk_interval){0};
    for (size_t i = 0; i < fk_tensor_size(&values); i++) {
        double value = isnan(values.values[i]) ? INFINITY : values.values[i];
        extremes->low = fk_lesser(extremes->low, value);
        extremes->high = fk_greater(extremes->high, value);
    }
    return FK_OK;
}

static double magnitude(fk_interval extremes) { return fk_greater(-extremes.low, extremes.high); }

/* The largest size of the difference of two splines: anywhere, and at the samples. */
static fk_status measure_change(fk_pool *pool, const fk_problem *problem,
                                const fk_spline *const *splines, double *anywhere,
                                double *at_samples) {
    fk_point_grid probes = fk_start_point_grid(problem->domain.dimension);
    fk_point_grid samples = probes;
    for (int axis = 0; axis < probes.dimension; axis++) {
        cells merged;
        FK_TRY(merge_cells(pool, splines, 2, axis, (fk_interval){.low = -1, .high = 1}, &merged));
        FK_TRY(probe_cells(pool, merged, &probes.nodes[axis]));
        FK_TRY(pick_samples(pool, merged, problem->grid.positions[axis], &samples.nodes[axis]));
    }

    fk_interval extremes;
    FK_TRY(find_extremes(pool, problem, splines, 2, &probes, &extremes));
    *anywhere = magnitude(extremes);
    FK_TRY(find_extremes(pool, problem, splines, 2, &samples, &extremes));
    *at_samples = magnitude(extremes);
    return FK_OK;
}

static fk_status extremes_among_samples(fk_pool *pool, const fk_problem *problem,
                                        const fk_spline *spline, fk_interval *extremes) {
    fk_point_grid probes = fk_start_point_grid(problem->domain.dimension);
    for (int axis = 0; axis < probes.dimension; axis++) {
        fk_list samples = problem->grid.positions[axis];
        fk_interval span = {.low = samples.values[0], .high = samples.values[samples.count - 1]};
        cells merged;
        FK_TRY(merge_cells(pool, &spline, 1, axis, span, &merged));
        FK_TRY(probe_cells(pool, merged, &probes.nodes[axis]));
    }
    return find_extremes(pool, problem, &spline, 1, &probes, extremes);
}

/* The data has mean 0 in the solver's units, so a smaller share of a spline is nearer its range. */
fk_status fk_share_in_range(const fk_problem *problem, const fk_spline *spline, double *share) {
    fk_interval extremes = {0};
    fk_pool scratch = {0};
    fk_status status = extremes_among_samples(&scratch, problem, spline, &extremes);
    fk_pool_free(&scratch);

    fk_interval range = problem->grid.range;
    double margin = WIDENING * (range.high - range.low);
    *share = 1;
    if (extremes.high > range.high + margin) {
        *share = (range.high + margin) / extremes.high;
    }
    if (extremes.low < range.low - margin) {
        *share = fk_lesser(*share, (range.low - margin) / extremes.low);
    }
    return status;
}

static double typical_residual(const fk_problem *problem, double error) {
    return error / problem->value_scale / sqrt(problem->grid.total_weight);
}

/* The largest change between the samples that they bear out. */
static double allowed_change(const fk_problem *problem, fk_measured_fit trusted,
                             fk_measured_fit candidate, double at_samples) {
    double amplified = pow(AMPLIFICATION, problem->domain.dimension) * at_samples;
    double allowed = fk_greater(amplified, typical_residual(problem, trusted.error));

    /* A residual that falls with samples to spare was not noise, and only the rest is amplified. */
    size_t samples = fk_tensor_size(&problem->grid.values);
    if ((size_t)candidate.spline->shape.dofs * SAMPLES_PER_DOF <= samples) {
        double harmless = HARMLESS_SHARE * (problem->grid.range.high - problem->grid.range.low);
        double earned = amplified * trusted.error / fk_greater(candidate.error, DBL_MIN);
        allowed = fk_greater(allowed, fk_lesser(earned, harmless));
    }
    return allowed;
}

fk_status fk_is_sound(const fk_problem *problem, fk_measured_fit trusted, fk_measured_fit candidate,
                      bool *sound) {
    const fk_spline *splines[] = {candidate.spline, trusted.spline};
    double anywhere = INFINITY;
    double at_samples = 0;
    fk_pool scratch = {0};
    fk_status status = measure_change(&scratch, problem, splines, &anywhere, &at_samples);
    fk_pool_free(&scratch);
    FK_TRY(status);

    double share = 0;
    if (isfinite(anywhere) && anywhere <= allowed_change(problem, trusted, candidate, at_samples)) {
        FK_TRY(fk_share_in_range(problem, candidate.spline, &share));
    }
    *sound = share == 1;
    return FK_OK;
}

bool fk_is_rounding(const fk_problem *problem, double error) {
    return typical_residual(problem, error) <= ROUNDING;
}

bool fk_outnumbers_samples(const fk_problem *problem, const fk_shape *shape) {
    for (int patch = 0; patch < shape->patch_count; patch++) {
        for (int axis = 0; axis < shape->dimension; axis++) {
            if (fk_vector_size(fk_vector_at(shape, patch, axis)) >
                problem->grid.positions[axis].count) {
                return true;
            }
        }
    }
    return (size_t)shape->dofs > fk_tensor_size(&problem->grid.values);
}
