#include "host/optimize/iterate.h"

#include <string.h>

fk_iterate fk_allocate_iterate(fk_pool *pool, int knot_count) {
    return (fk_iterate){.knots = FK_NEW(pool, double, knot_count),
                        .gradient = FK_NEW(pool, double, knot_count),
                        .curvature = FK_NEW(pool, double, knot_count)};
}

void fk_copy_iterate(fk_iterate *to, const fk_iterate *from, const fk_shape *shape) {
    size_t bytes = (size_t)shape->knot_count * sizeof(double);
    memmove(to->knots, from->knots, bytes);
    memmove(to->gradient, from->gradient, bytes);
    memmove(to->curvature, from->curvature, bytes);
    to->verdict = from->verdict;
    to->indicator = from->indicator;
}

/* Huge cancelling coefficients make a large noise, but a large indicator too, and so lose. */
bool fk_is_better(const fk_iterate *a, const fk_iterate *b) {
    double difference = a->verdict.energy - b->verdict.energy;
    if (fabs(difference) > a->verdict.noise + b->verdict.noise) {
        return difference < 0;
    }
    return a->indicator < b->indicator;
}

double fk_sum_knot_errors(const fk_iterate *iterate, const fk_shape *shape) {
    double sum = 0;
    for (int number = 0; number < fk_vector_count(shape); number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        for (int j = 0; j < vector->count; j++) {
            sum += fk_knot_error(iterate, vector, j);
        }
    }
    return sum;
}
