#include "host/optimize/moves.h"

typedef struct {
    const fk_shape *shape;
    const fk_iterate *iterate;
    const fk_knot_vector *vector;
    uint64_t *seed;
    double *t; /* the vector's knots, to be changed */
} move;

/* Near enough to a standard normal variable. */
static double bell(uint64_t *seed) {
    double sum = -1.5;
    for (int i = 0; i < 3; i++) {
        sum += fk_random(seed);
    }
    return 2 * sum;
}

static bool is_movable(const move *m, int j) {
    return fk_is_interior(m->shape, m->iterate->knots, m->vector->first + j);
}

/* The logarithm of an error, blurred so that the same knots are not picked every time. */
static double blurred(const move *m, double error) {
    return log(error + 1e-300) + (1 + 0.5 * m->vector->degree) * bell(m->seed);
}

static void relocate(const move *m) {
    const fk_knot_vector *vector = m->vector;
    double *t = m->t;
    int idle = FK_NONE;
    int needy = FK_NONE;
    double least = INFINITY;
    double most = -INFINITY;
    for (int j = 0; j < vector->count; j++) {
        double use = is_movable(m, j) ? blurred(m, fk_knot_error(m->iterate, vector, j)) : INFINITY;
        idle = use < least ? j : idle;
        least = fk_lesser(least, use);
    }
    for (int j = 0; j + 1 < vector->count; j++) {
        bool open = t[j] >= -1 && t[j + 1] <= 1 && t[j] < t[j + 1] && j != idle && j + 1 != idle;
        double error =
            fk_knot_error(m->iterate, vector, j) + fk_knot_error(m->iterate, vector, j + 1);
        double need = open ? blurred(m, error * (t[j + 1] - t[j])) : -INFINITY;
        needy = need > most ? j : needy;
        most = fk_greater(most, need);
    }
    if (idle != FK_NONE && needy != FK_NONE) {
        t[idle] = t[needy] + (0.3 + 0.4 * fk_random(m->seed)) * (t[needy + 1] - t[needy]);
        fk_sort(t, (size_t)vector->count);
    }
}

/* At high degrees, minima differ in how the knots fall among the wiggles of the error. */
static void slide(const move *m) {
    const double *old = m->iterate->knots + m->vector->first;
    int count = m->vector->count;
    double centre = count * fk_random(m->seed);
    double reach = 2 + 0.3 * count * fk_random(m->seed);
    double shift = 0.45 + 1.5 * fk_random(m->seed);
    shift *= fk_random(m->seed) < 0.5 ? -1 : 1;
    for (int j = 0; j < count; j++) {
        double distance = (j - centre) / reach;
        double place = fk_clamp(j + shift * exp(-distance * distance) + 0.15 * bell(m->seed), -0.9,
                                count - 0.1);
        int cell = (int)fk_clamp(place, 0, count - 2);
        m->t[j] =
            is_movable(m, j) ? old[cell] + (place - cell) * (old[cell + 1] - old[cell]) : old[j];
    }
}

/* A free knot on the boundary has no gradient. Inside, it gives the patch another cell, and the
 * knots beyond the boundary then shape the first B-splines. */
static bool release(const move *m) {
    int p = m->vector->degree;
    int inward = fk_random(m->seed) < 0.5 ? 1 : -1;
    int j = inward > 0 ? p : m->vector->count - 1 - p;
    if (p == 0 || m->shape->fixed[m->vector->first + j] || m->t[j] != -inward) {
        return false;
    }
    double spread = 2 * pow(0.1, fk_random(m->seed));
    m->t[j] += 0.4 * (m->t[j + inward] - m->t[j]);
    for (int i = 1; i <= p; i++) {
        m->t[j - inward * i] = -inward * (1 + spread * i / p);
    }
    return true;
}

void fk_random_move(const fk_space *space, const fk_iterate *iterate, bool may_release,
                    uint64_t *seed, double *knots) {
    const fk_shape *shape = &space->shape;
    const fk_knot_vector *vector =
        &shape->vectors[(int)(fk_random(seed) * shape->patch_count * shape->dimension)];
    move m = {shape, iterate, vector, seed, NULL};
    m.t = knots + vector->first;
    if (may_release && fk_random(seed) < 0.2 && release(&m)) {
        return;
    }
    if (fk_random(seed) < 0.6) {
        relocate(&m);
    } else {
        slide(&m);
    }
}

void fk_widen_patches(const fk_space *space, double share, uint64_t *seed, double *knots) {
    const fk_shape *shape = &space->shape;
    for (int number = 0; number < shape->patch_count * shape->dimension; number++) {
        int first = shape->vectors[number].first;
        int last = first + shape->vectors[number].count - 1;
        fk_interval old = {fk_greater(knots[first], -1), fk_lesser(knots[last], 1)};
        fk_interval wide = old;
        double reach = 2 * (old.high - old.low); /* so that small patches keep few neighbours */
        wide.low -= fk_lesser(1 + old.low, reach) * share * (0.5 + 0.5 * fk_random(seed));
        wide.high += fk_lesser(1 - old.high, reach) * share * (0.5 + 0.5 * fk_random(seed));
        for (int k = first; k <= last; k++) {
            knots[k] = fk_is_interior(shape, knots, k)
                           ? fk_from_reference(wide, fk_to_reference(old, knots[k]))
                           : knots[k];
        }
    }
}
