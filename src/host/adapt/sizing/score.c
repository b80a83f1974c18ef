/* Generalised cross-validation, with a further cost for each knot: its place is the best of about
 * as many as there are samples, and the best of n chances gains about log n by luck. */
#include "host/adapt/sizing/score.h"

/* Of that log n, cross-validation has charged this much already. */
static const double CHARGED = 2.5;

static double place_cost(const fk_grid *grid) {
    return fk_greater(log(grid->sample_count) - CHARGED, 0);
}

int fk_count_inner_knots(const fk_spline *spline) {
    int count = 0;
    for (int k = 0; k < spline->shape.knot_count; k++) {
        if (fabs(spline->knots[k]) < 1) {
            count++;
        }
    }
    return count;
}

double fk_spare_samples(const fk_grid *grid, const fk_spline *spline) {
    return grid->sample_count - spline->shape.dofs - fk_count_inner_knots(spline);
}

double fk_size_score(const fk_grid *grid, const fk_spline *spline, double misfit) {
    double spare = fk_spare_samples(grid, spline);
    if (spare < 1) {
        return INFINITY;
    }
    double samples = grid->sample_count;
    return samples * (log(misfit) - 2 * log(spare / samples)) +
           place_cost(grid) * fk_count_inner_knots(spline);
}

double fk_knot_cost(const fk_grid *grid, int coefficients) {
    return 2.0 * (coefficients + 1) + place_cost(grid);
}

double fk_noise_level(const fk_grid *grid, const fk_spline *spline, double error) {
    double spare = fk_spare_samples(grid, spline);
    return spare >= 1 ? error / sqrt(spare) : NAN;
}
