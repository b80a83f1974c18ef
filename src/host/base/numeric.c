#include "host/base/numeric.h"

#include <pthread.h>
#include <stdlib.h>

static fk_rule rules[FK_MAX_GAUSS + 1];

/* Newton's method in extended precision, so that the rules are right to the last bit or so. */
static void compute_rule(int count, fk_rule *rule) {
    for (int i = 0; i < (count + 1) / 2; i++) {
        long double x = cos(M_PI * (i + 0.75) / (count + 0.5));
        long double slope = 1;
        for (int iteration = 0; iteration < 6; iteration++) {
            long double value = 1;
            long double before = 0;
            for (int k = 1; k <= count; k++) {
                long double next = ((2 * k - 1) * x * value - (k - 1) * before) / k;
                before = value;
                value = next;
            }
            slope = count * (x * value - before) / (x * x - 1);
            x -= value / slope;
        }
        rule->nodes[i] = (double)-x;
        rule->nodes[count - 1 - i] = (double)x;
        rule->weights[i] = rule->weights[count - 1 - i] =
            (double)(2 / ((1 - x * x) * slope * slope));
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
    return (a > b) - (a < b);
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
    uint64_t bits = *state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
    return (double)((bits ^ bits >> 31) >> 11) * 0x1p-53;
}
