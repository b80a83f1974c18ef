#include "host/base/numeric.h"

#include <pthread.h>
#include <stdlib.h>

/* Each step doubles the digits of a first guess that has two, so this is more than enough. */
enum { NEWTON_STEPS = 6 };

static fk_rule rules[FK_MAX_GAUSS + 1];

/* The Legendre polynomial of a degree, and its slope, at an x inside (-1, 1). */
static long double legendre_with_slope(int degree, long double x, long double *slope) {
    long double value = 1;
    long double before = 0;
    for (int k = 1; k <= degree; k++) {
        long double next = ((2 * k - 1) * x * value - (k - 1) * before) / k;
        before = value;
        value = next;
    }

    *slope = degree * (x * value - before) / (x * x - 1);
    return value;
}

/* Newton's method in extended precision, so that the rules are right to the last bit or so. */
static void compute_rule(int count, fk_rule *rule) {
    for (int i = 0; i < (count + 1) / 2; i++) {
        long double x = cos(M_PI * (i + 0.75) / (count + 0.5));
        long double slope = 1;
        for (int step = 0; step < NEWTON_STEPS; step++) {
            long double value = legendre_with_slope(count, x, &slope);
            x -= value / slope;
        }

        int mirror = count - 1 - i;
        double weight = (double)(2 / ((1 - x * x) * slope * slope));
        rule->nodes[i] = (double)-x;
        rule->nodes[mirror] = (double)x;
        rule->weights[i] = weight;
        rule->weights[mirror] = weight;
    }
}

static void compute_rules(void) {
    for (int count = 1; count <= FK_MAX_GAUSS; count++) {
        compute_rule(count, &rules[count]);
    }
}

const fk_rule *fk_gauss_rules(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, compute_rules);
    return rules;
}

void fk_legendre(double s, int count, double *values) {
    double value = 1;
    double before = 0;
    for (int k = 0; k < count; k++) {
        values[k] = value;
        double next = ((2 * k + 1) * s * value - k * before) * (1.0 / (k + 1));
        before = value;
        value = next;
    }
}

static int ascending(const void *left, const void *right) {
    double a = *(const double *)left;
    double b = *(const double *)right;
    if (a < b) {
        return -1;
    }
    return a > b ? 1 : 0;
}

void fk_sort(double *values, size_t count) {
    if (count > 1) {
        qsort(values, count, sizeof *values, ascending);
    }
}

size_t fk_sort_unique(double *values, size_t count, double distance) {
    fk_sort(values, count);

    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (kept == 0 || values[i] - values[kept - 1] > distance) {
            values[kept++] = values[i];
        }
    }
    return kept;
}

/* A Weyl sequence through the SplitMix64 mixing function. */
double fk_random(uint64_t *state) {
    *state += 0x9e3779b97f4a7c15U;

    uint64_t bits = *state;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    bits ^= bits >> 31;

    return (double)(bits >> 11) * 0x1p-53; /* the 53 bits that a double holds */
}
