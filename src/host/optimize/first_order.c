#include "host/optimize/first_order.h"

/* The paper's values. */
static const double FIRST_DECAY = 0.9;
static const double SECOND_DECAY = 0.99;
static const double EPSILON = 1e-8;
static const double WARM_UP_TIME = 50;

/* Epsilon means something only beside a size of the energy. At 1, it would stall every knot once
 * the relative error is near 1e-5; at this size it acts only on gradients that are rounding. */
static const double ENERGY_SIZE = 1e6;

static double warm_rate(const fk_search *search) {
    return -expm1(-(search->steps + 1) / WARM_UP_TIME) * search->settings.rate;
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

    /* Both moments start at zero, and these divisions take out the bias of that. */
    double rate = warm_rate(search) / (1 - pow(FIRST_DECAY, search->steps + 1));
    double unbias = 1 / (1 - pow(SECOND_DECAY, search->steps + 1));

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
    double rate = warm_rate(search) * search->scale;
    for (int k = 0; k < search->space->shape.knot_count; k++) {
        search->now.knots[k] -= rate * search->now.gradient[k];
    }
    return keeps_moving(search);
}
