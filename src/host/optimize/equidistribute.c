/* De Boor's principle: the error is least when every cell has the same share of it. A cell's
 * squared error grows as a power of its width, so that root of it is a mass to spread evenly. */
#include "host/optimize/search.h"

static const double LEAST_FALL = 0.99;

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

/* The end of the stretch that starts at a held knot. Adds its cells' masses to `mass`. */
static int stretch_end(const fk_search *search, const fk_iterate *iterate,
                       const fk_knot_vector *vector, int first, double *mass) {
    int last = first;
    do {
        *mass += search->memory[0][last++];
    } while (!is_held(&search->space->shape, iterate->knots, vector, last));
    return last;
}

/* Of a vector's cells, in the search's scratch. */
static const double *weigh_cells(const fk_search *search, const fk_iterate *iterate,
                                 const fk_knot_vector *vector) {
    for (int cell = 0; cell + 1 < vector->count; cell++) {
        search->memory[0][cell] = cell_mass(search, iterate, vector, cell);
    }
    return search->memory[0];
}

/* Each stretch keeps its cells. */
static void even_out(const fk_search *search, const fk_knot_vector *vector, double *knots) {
    const double *t = search->now.knots + vector->first;
    const double *masses = weigh_cells(search, &search->now, vector);
    knots[0] = t[0];
    for (int first = 0, last = 0; first + 1 < vector->count; first = last) {
        double mass = 0;
        last = stretch_end(search, &search->now, vector, first, &mass);
        spread(t, masses, first, last, last - first, knots + first);
        knots[last] = t[last];
    }
}

/* Writes a vector of `count` knots, whose stretches share the cells by their masses. */
static void redistribute(const fk_search *search, const fk_knot_vector *vector, int count,
                         double *knots, bool *fixed) {
    const fk_iterate *iterate = &search->best;
    const double *t = iterate->knots + vector->first;
    const bool *was_fixed = search->space->shape.fixed + vector->first;
    const double *masses = weigh_cells(search, iterate, vector);
    double total = 0;
    int open_cells = count - vector->count; /* in the stretches that have mass */
    int open_stretches = 0;
    for (int first = 0, last = 0; first + 1 < vector->count; first = last) {
        double mass = 0;
        last = stretch_end(search, iterate, vector, first, &mass);
        total += mass;
        open_cells += mass > 0 ? last - first : 0;
        open_stretches += mass > 0;
    }
    knots[0] = t[0];
    fixed[0] = was_fixed[0];
    for (int first = 0, last = 0, start = 0; first + 1 < vector->count; first = last) {
        double mass = 0;
        last = stretch_end(search, iterate, vector, first, &mass);
        int cells = last + 1 == vector->count ? count - 1 - start : last - first;
        if (mass > 0) {
            open_stretches--;
            double share = open_stretches > 0 ? round(open_cells * mass / total) : open_cells;
            cells = (int)fk_clamp(share, 1, open_cells - open_stretches);
            open_cells -= cells;
            total = fk_greater(total - mass, 1e-300);
        }
        spread(t, masses, first, last, cells, knots + start);
        start += cells;
        knots[start] = t[last];
        fixed[start] = was_fixed[last];
    }
}

bool fk_equidistribute_step(fk_search *search) {
    const fk_shape *shape = &search->space->shape;
    double *even = search->memory[1];
    if (search->steps >= FK_EQUIDISTRIBUTION_STEPS &&
        !(search->now.indicator < LEAST_FALL * search->earlier_indicator)) {
        return false;
    }
    search->earlier_indicator = search->now.indicator;
    for (int number = 0; number < shape->patch_count * shape->dimension; number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        even_out(search, vector, even + vector->first);
    }
    for (int k = 0; k < shape->knot_count; k++) {
        search->now.knots[k] += search->recipe.rate * (even[k] - search->now.knots[k]);
    }
    return true;
}

fk_status fk_respace(fk_pool *pool, const fk_domain *domain, const fk_search *search,
                     const fk_knot_vector *sizes, fk_space **result) {
    const fk_shape *old = &search->space->shape;
    int count = old->patch_count * old->dimension;
    fk_space *space = *result = FK_COPY(pool, fk_space, search->space, 1);
    fk_knot_vector *vectors = FK_COPY(pool, fk_knot_vector, sizes, count);
    FK_TRY(fk_pool_status(pool));
    space->shape.vectors = vectors;
    FK_TRY(fk_space_allocate(pool, space));
    for (int number = 0; number < count; number++) {
        int first = vectors[number].first;
        redistribute(search, &old->vectors[number], vectors[number].count, space->start + first,
                     space->shape.fixed + first);
    }
    fk_space_bound(domain, space);
    fk_projector projector;
    FK_TRY(fk_projector_create(pool, space,
                               search->projector.method == FK_PROJECT_PATCHWISE
                                   ? FK_PROJECT_PATCHWISE
                                   : FK_PROJECT_ISOTONIC,
                               &projector));
    fk_project(&projector, space->start);
    return FK_OK;
}
