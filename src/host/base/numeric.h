/* Small numerical helpers: Gauss rules, Legendre polynomials, sorting and random numbers. */
#ifndef FK_BASE_NUMERIC_H
#define FK_BASE_NUMERIC_H

#include "kernels/form.h"
#include "kernels/math/portable.h"

#include <stdint.h>

/* The Gauss-Legendre rules on [-1, 1], indexed by the number of points, up to FK_MAX_GAUSS. They
 * are made once, and last as long as the process. */
const fk_rule *fk_gauss_rules(void);

/* Fills values[count] with the first Legendre polynomials at s. */
void fk_legendre(double s, int count, double *values);

/* Ascending, in place. No value may be NaN. */
void fk_sort(double *values, size_t count);
/* Sorts, drops values within `distance` of the last one kept, and returns how many are left. */
size_t fk_sort_unique(double *values, size_t count, double distance);

/* Uniform in [0, 1). It advances the state, and any state is a good seed. */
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
