#include "host/adapt/sizing/smoother.h"

/* The multiples that are tried, as powers of ten of the one at which penalty and Gram matrix are of
 * one size: from interpolation to where a polynomial is left, first by whole powers. */
enum { LEAST_POWER = -7, MOST_POWER = 10, FINE_STEPS = 5 };

typedef struct {
    const fk_binned_samples *samples;
    int order;
    fk_regression regression;
    fk_band penalty;
    fk_band system; /* decomposed, for the last multiple tried */
    double *coefficients;
} smoother;

static double trace_of(const fk_band *band) {
    double sum = 0;
    for (int i = 0; i < band->size; i++) {
        sum += *fk_band_at(band, i, i);
    }
    return sum;
}

static size_t entries_of(const fk_band *band) { return (size_t)band->size * (band->width + 1); }

/* A derivative of order m counts as the squared error that it would leave in a cell, which goes as
 * the width to the power 2 m + 1. So the curve is stiff where the cells are wide. */
static void form_penalty(smoother *state) {
    const fk_mesh *mesh = state->regression.mesh;
    const double *t = mesh->knots.values;
    int p = mesh->degree;
    for (int first = 0; first + state->order < fk_mesh_size(mesh); first++) {
        double weights[FK_MAX_DEGREE + 2];
        fk_difference_weights(mesh, state->order, first, weights);
        double width =
            t[first + fk_max(state->order, p) + 2] - t[first + fk_min(state->order, p) - 1];
        fk_band_add_square(&state->penalty, first, state->order + 1, weights,
                           pow(width, 2 * state->order + 1));
    }

    double scale = trace_of(&state->regression.gram) / trace_of(&state->penalty);
    for (size_t i = 0; i < entries_of(&state->penalty); i++) {
        state->penalty.values[i] *= scale;
    }
}

static double penalty_of(const smoother *state) {
    double sum = 0;
    for (int i = 0; i < state->penalty.size; i++) {
        for (int j = fk_max(i - state->penalty.width, 0); j <= i; j++) {
            sum += (i == j ? 1 : 2) * *fk_band_at(&state->penalty, i, j) * state->coefficients[i] *
                   state->coefficients[j];
        }
    }
    return fk_greater(sum, 0);
}

/* Solves for a multiple, and returns -2 log of its restricted likelihood, up to a constant. */
static double try_power(smoother *state, double power) {
    double multiple = pow(10, power);
    for (size_t i = 0; i < entries_of(&state->system); i++) {
        state->system.values[i] =
            state->regression.gram.values[i] + multiple * state->penalty.values[i];
    }
    if (!fk_band_decompose(&state->system)) {
        return INFINITY;
    }
    fk_regression_loads(&state->regression, 0, state->coefficients);
    fk_band_divide(&state->system, state->coefficients);

    double log_determinant = -(state->system.size - state->order) * log(multiple);
    for (int i = 0; i < state->system.size; i++) {
        log_determinant += log(*fk_band_at(&state->system, i, i));
    }
    double sum = state->samples->scatter +
                 fk_regression_misfit(&state->regression, state->coefficients) +
                 multiple * penalty_of(state);
    return (state->samples->count - state->order) * log(sum) + log_determinant;
}

static double best_power(smoother *state, double low, double high, double step) {
    double best = low;
    double least = INFINITY;
    for (int i = 0; i <= (int)lround((high - low) / step); i++) {
        double deviance = try_power(state, low + i * step);
        if (deviance < least) {
            least = deviance;
            best = low + i * step;
        }
    }
    return best;
}

static double freedom_of(smoother *state) {
    const fk_band *gram = &state->regression.gram;
    fk_band *inverse = &state->regression.inverse;
    fk_band_invert(&state->system, inverse);

    double trace = 0;
    for (int i = 0; i < gram->size; i++) {
        for (int j = fk_max(i - gram->width, 0); j <= i; j++) {
            trace += (i == j ? 1 : 2) * *fk_band_at(gram, i, j) * *fk_band_at(inverse, i, j);
        }
    }
    return trace;
}

fk_status fk_smooth(fk_pool *pool, const fk_binned_samples *samples, const fk_mesh *mesh, int order,
                    fk_smooth_fit *fit) {
    int size = fk_mesh_size(mesh);
    smoother state = {
        .samples = samples, .order = order, .coefficients = FK_NEW(pool, double, size)};
    FK_TRY(fk_regression_create(pool, samples->series, mesh, &state.regression));
    FK_TRY(fk_band_create(pool, size, state.regression.gram.width, &state.penalty));
    FK_TRY(fk_band_create(pool, size, state.regression.gram.width, &state.system));
    form_penalty(&state);

    double power = best_power(&state, LEAST_POWER, MOST_POWER, 1);
    power = best_power(&state, power - 1, power + 1, 1.0 / FINE_STEPS);

    *fit = (fk_smooth_fit){.mesh = *mesh, .coefficients = state.coefficients, .misfit = INFINITY};
    double roughest = try_power(&state, LEAST_POWER);
    double deviance = try_power(&state, power);
    if (isfinite(deviance)) {
        fit->evidence = roughest - deviance;
        fit->misfit =
            samples->scatter + fk_regression_misfit(&state.regression, state.coefficients);
        fit->freedom = freedom_of(&state);
    }
    return FK_OK;
}
