/* Small numerical helpers: Gauss rules, Legendre polynomials, sorting and random numbers. */
#ifndef FK_BASE_NUMERIC_H
#define FK_BASE_NUMERIC_H

#include "kernels/form.h"
#include "kernels/math/portable.h"

#include <stdint.h>

/* Indexed by the number of points, up to FK_MAX_GAUSS. */
const fk_rule *fk_gauss_rules(void);

/* The first `count` Legendre polynomials at s. */
void fk_legendre(double s, int count, double *values);

void fk_sort(double *values, size_t count);
/* Sorts, drops values within `distance` of the one before, and returns how many are left. */
size_t fk_sort_unique(double *values, size_t count, double distance);

/* Uniform in [0, 1). Any state is a good seed. */
double fk_random(uint64_t *state);

typedef struct {
    double low;
    double high;
} fk_interval;

/* Between an interval and [-1, 1]; the ends map exactly. */
static inline double fk_to_reference(fk_interval interval, double x) {
    return ((x - interval.low) - (interval.high - x)) / (interval.high - interval.low);
}

static inline double fk_from_reference(fk_interval interval, double s) {
    double half = 0.5 * (interval.high - interval.low);
    if (interval.low == -interval.high) {
        return half * s;
    }
    return s < 0 ? interval.low + half * (s + 1) : interval.high - half * (1 - s);
}

static inline double fk_clamp(double x, double low, double high) {
    return fk_lesser(fk_greater(x, low), high);
}

static inline char fk_axis_name(int axis) { return "xyz"[axis]; }

#endif
