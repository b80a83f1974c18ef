/* De Boor's principle: the error is least when every cell has the same share of it. A cell's
 * squared error grows as a power of its width, so that root of it is a mass to spread evenly. */
#include "host/optimize/search.h"

/* Knots that keep their places, and so divide a vector into stretches. */
static bool is_held(const fk_shape *shape, const double *knots, const fk_knot_vector *vector,
                    int j) {
    return j == 0 || j == vector->count - 1 || !fk_is_interior(shape, knots, vector->first + j);
}

static double cell_mass(const fk_search *search, const fk_iterate *iterate,
                        const fk_knot_vector *vector, int cell) {
    const double *t = iterate->knots + vector->first;
    double sum = 0;
    int known = 0;
    for (int j = cell; j <= cell + 1; j++) {
        bool measured = iterate->curvature[vector->first + j] > 0;
        sum += measured ? fk_knot_error(iterate, vector, j) : 0;
        known += measured;
    }
    bool inside = t[cell] < t[cell + 1] && t[cell] >= -1 && t[cell + 1] <= 1;
    return inside ? pow(sum / fk_max(known, 1) + 1e-200,
                        1.0 / (2 * vector->degree + 3 - search->error_power))
                  : 0;
}

/* Writes the `cells` - 1 knots between knots `first` and `last`. */
static void spread(const double *t, const double *masses, int first, int last, int cells,
                   double *knots) {
    double total = 0;
    for (int cell = first; cell < last; cell++) {
        total += masses[cell];
    }
    double below = 0;
    for (int i = 1, cell = first; i < cells; i++) {
        double wanted = total * i / cells;
        for (; cell + 1 < last && below + masses[cell] < wanted; cell++) {
            below += masses[cell];
        }
        knots[i] = masses[cell] > 0 ? t[cell] + fk_lesser((wanted - below) / masses[cell], 1) *
                                                    (t[cell + 1] - t[cell])
                                    : t[cell + 1];
    }
}

void fk_redistribute(const fk_search *search, const fk_iterate *iterate,
                     const fk_knot_vector *vector, int extra, double *knots, bool *fixed) {
    const fk_shape *shape = &search->space->shape;
    const double *t = iterate->knots + vector->first;
    double *masses = search->memory[0];
    double total = 0;
    for (int cell = 0; cell + 1 < vector->count; cell++) {
        masses[cell] = cell_mass(search, iterate, vector, cell);
        total += masses[cell];
    }
    double below = 0;
    int added = 0;
    for (int first = 0, last = 0; first < vector->count; first = fk_max(last, first + 1)) {
        int start = first + added;
        knots[start] = t[first];
        if (fixed) {
            fixed[start] = shape->fixed[vector->first + first];
        }
        for (last = first; last + 1 < vector->count &&
                           (last == first || !is_held(shape, iterate->knots, vector, last));
             last++) {
            below += masses[last];
        }
        added =
            total > 0 ? (int)lround(extra * below / total) : extra * (last + 1 == vector->count);
        spread(t, masses, first, last, last + added - start, knots + start);
    }
}

bool fk_equidistribute_step(fk_search *search) {
    const fk_shape *shape = &search->space->shape;
    double *even = search->memory[1];
    for (int number = 0; number < shape->patch_count * shape->dimension; number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        fk_redistribute(search, &search->now, vector, 0, even + vector->first, NULL);
    }
    for (int k = 0; k < shape->knot_count; k++) {
        search->now.knots[k] += search->recipe.rate * (even[k] - search->now.knots[k]);
    }
    return true;
}
