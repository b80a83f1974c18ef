#include "host/optimize/first_order.h"

#include <pthread.h>

/* The paper's values. */
static const double FIRST_DECAY = 0.9;
static const double SECOND_DECAY = 0.99;
static const double EPSILON = 1e-8;
static const double WARM_UP_TIME = 50;

/* Epsilon means something only beside a size of the energy. At 1, it would stall every knot once
 * the relative error is near 1e-5; at this size it acts only on gradients that are rounding. */
static const double ENERGY_SIZE = 1e6;

/* What depends on the number of a step alone. */
typedef struct {
    double warmth;     /* the share of the rate that applies */
    double first_bias; /* Adam's moments start at zero, and so fall short by these factors */
    double second_bias;
} step_factors;

/* They cost a twentieth of a small step, so those of a run of the usual length are kept. */
enum { KEPT_STEPS = 1024 };
static step_factors kept_factors[KEPT_STEPS];

static step_factors compute_factors(int step) {
    return (step_factors){.warmth = -expm1(-(step + 1) / WARM_UP_TIME),
                          .first_bias = 1 - pow(FIRST_DECAY, step + 1),
                          .second_bias = 1 - pow(SECOND_DECAY, step + 1)};
}

static void keep_factors(void) {
    for (int step = 0; step < KEPT_STEPS; step++) {
        kept_factors[step] = compute_factors(step);
    }
}

static step_factors factors_of(int step) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, keep_factors);
    return step < KEPT_STEPS ? kept_factors[step] : compute_factors(step);
}

/* During the warm-up a small rate would look like convergence. */
static bool keeps_moving(const fk_search *search) {
    return search->steps < FK_WARM_UP_STEPS || !(search->displacement < search->settings.tolerance);
}

bool fk_adam_step(fk_search *search) {
    int count = search->space->shape.knot_count;
    double *restrict knots = search->now.knots;
    double *restrict mean = search->memory[0];
    double *restrict square = search->memory[1];
    const double *gradient = search->now.gradient;

    step_factors factors = factors_of(search->steps);
    double rate = factors.warmth * search->settings.rate / factors.first_bias;
    double unbias = 1 / factors.second_bias;

    double scale = ENERGY_SIZE * search->scale;
    for (int k = 0; k < count; k++) {
        double slope = scale * gradient[k];
        mean[k] = FIRST_DECAY * mean[k] + (1 - FIRST_DECAY) * slope;
        square[k] = SECOND_DECAY * square[k] + (1 - SECOND_DECAY) * slope * slope;
        knots[k] -= rate * mean[k] / (sqrt(unbias * square[k]) + EPSILON);
    }
    return keeps_moving(search);
}

bool fk_descent_step(fk_search *search) {
    double rate = factors_of(search->steps).warmth * search->settings.rate * search->scale;
    for (int k = 0; k < search->space->shape.knot_count; k++) {
        search->now.knots[k] -= rate * search->now.gradient[k];
    }
    return keeps_moving(search);
}
