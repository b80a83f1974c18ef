#include "host/optimize/moves.h"

/* A release can succeed only once at each end of a vector, so it is tried seldom. Of the other two
 * moves, only relocation changes how many knots a region has, so it gets the larger part. */
static const double RELEASE_CHANCE = 0.2;
static const double RELOCATION_CHANCE = 0.6;

/* Relocation. The logarithm of an error is blurred, so that the same knots are not picked every
 * time; more so at high degrees, where errors differ by more. */
static const double BLUR = 1;
static const double BLUR_PER_DEGREE = 0.5;
static const double LEAST_ERROR = 1e-300; /* keeps the logarithm finite */
/* The knot lands in the middle of its new cell, from 0.3 to 0.7 of the way, to make no sliver. */
static const double LANDING_START = 0.3;
static const double LANDING_RANGE = 0.4;

/* Sliding, in cells. It reaches a few knots at least, and at most a good part of the vector. */
static const double LEAST_REACH = 2;
static const double REACH_SHARE = 0.3;
/* A shift of much less than half a cell would fall back into the same minimum, and one of more than
 * two would spoil the density of the knots. */
static const double LEAST_SHIFT = 0.45;
static const double SHIFT_RANGE = 1.5;
static const double JITTER = 0.15; /* on every knot: breaks symmetry, and seldom their order */
/* A place stays this far short of a whole cell beyond either end knot. */
static const double END_MARGIN = 0.1;

/* Release. The knot stops short of the middle of its cell, clear of both neighbours. The best reach
 * of the outer knots is unknown, so it is drawn over a decade, up to their bound. */
static const double RELEASE_DEPTH = 0.4;
static const double MOST_OUTER_REACH = 2;
static const double LEAST_OUTER_SHARE = 0.1;

/* Widening. An end moves by at most this many widths of its patch, so that small patches keep few
 * neighbours, and by a random part of its way, so that the knots of two patches do not coincide. */
static const double WIDENING_REACH = 2;
static const double LEAST_WIDENING = 0.5;

typedef struct {
    const fk_shape *shape;
    const fk_iterate *iterate;
    const fk_knot_vector *vector;
    uint64_t *seed;
    double *t; /* the vector's knots, to be changed */
} move;

/* Near enough to a standard normal variable: three uniform ones have mean 3/2 and variance 1/4. */
static double random_normal(uint64_t *seed) {
    double sum = -1.5;
    for (int i = 0; i < 3; i++) {
        sum += fk_random(seed);
    }
    return 2 * sum;
}

static bool coin_toss(uint64_t *seed) { return fk_random(seed) < 0.5; }

static bool is_movable(const move *m, int j) {
    return fk_is_interior(m->shape, m->iterate->knots, m->vector->first + j);
}

static double blurred_log(const move *m, double error) {
    double blur = BLUR + BLUR_PER_DEGREE * m->vector->degree;
    return log(error + LEAST_ERROR) + blur * random_normal(m->seed);
}

/* A knot that would be missed little, or FK_NONE. */
static int pick_idle_knot(const move *m) {
    int idle = FK_NONE;
    double least = INFINITY;
    for (int j = 0; j < m->vector->count; j++) {
        if (!is_movable(m, j)) {
            continue;
        }

        double use = blurred_log(m, fk_knot_error(m->iterate, m->vector, j));
        if (use < least) {
            least = use;
            idle = j;
        }
    }
    return idle;
}

/* A cell of the domain with a large error that is not beside the idle knot, or FK_NONE. */
static int pick_needy_cell(const move *m, int idle) {
    const double *t = m->t;
    int needy = FK_NONE;
    double most = -INFINITY;
    for (int j = 0; j + 1 < m->vector->count; j++) {
        bool inside = t[j] >= -1 && t[j + 1] <= 1 && t[j] < t[j + 1];
        if (!inside || j == idle || j + 1 == idle) {
            continue;
        }

        double error =
            fk_knot_error(m->iterate, m->vector, j) + fk_knot_error(m->iterate, m->vector, j + 1);
        double need = blurred_log(m, error * (t[j + 1] - t[j]));
        if (need > most) {
            most = need;
            needy = j;
        }
    }
    return needy;
}

static void relocate(const move *m) {
    int idle = pick_idle_knot(m);
    int needy = pick_needy_cell(m, idle);
    if (idle == FK_NONE || needy == FK_NONE) {
        return;
    }

    double *t = m->t;
    double landing = LANDING_START + LANDING_RANGE * fk_random(m->seed);
    t[idle] = t[needy] + landing * (t[needy + 1] - t[needy]);
    fk_sort(t, (size_t)m->vector->count);
}

/* The point at a fractional index among `count` knots. */
static double point_at(const double *t, int count, double index) {
    double place = fk_clamp(index, END_MARGIN - 1, count - END_MARGIN);
    int cell = (int)fk_clamp(place, 0, count - 2);
    return t[cell] + (place - cell) * (t[cell + 1] - t[cell]);
}

/* At high degrees, minima differ in how the knots fall among the wiggles of the error. */
static void slide(const move *m) {
    int count = m->vector->count;
    double centre = count * fk_random(m->seed);
    double reach = LEAST_REACH + REACH_SHARE * count * fk_random(m->seed);
    double shift = LEAST_SHIFT + SHIFT_RANGE * fk_random(m->seed);
    if (coin_toss(m->seed)) {
        shift = -shift;
    }

    const double *old = m->iterate->knots + m->vector->first;
    for (int j = 0; j < count; j++) {
        double distance = (j - centre) / reach;
        double index = j + shift * exp(-distance * distance) + JITTER * random_normal(m->seed);
        if (is_movable(m, j)) {
            m->t[j] = point_at(old, count, index);
        }
    }
}

/* A free knot on the boundary has no gradient. Inside, it gives the patch another cell, and the
 * knots beyond the boundary then shape the first B-splines. False if the end picked has none. */
static bool release(const move *m) {
    int p = m->vector->degree;
    bool low_end = coin_toss(m->seed);
    int j = low_end ? p : m->vector->count - 1 - p;
    int inward = low_end ? 1 : -1;
    double boundary = -inward;
    if (p == 0 || m->shape->fixed[m->vector->first + j] || m->t[j] != boundary) {
        return false;
    }

    m->t[j] += RELEASE_DEPTH * (m->t[j + inward] - m->t[j]);

    double reach = MOST_OUTER_REACH * pow(LEAST_OUTER_SHARE, fk_random(m->seed));
    for (int i = 1; i <= p; i++) {
        m->t[j - inward * i] = boundary * (1 + reach * i / p);
    }
    return true;
}

void fk_random_move(const fk_space *space, const fk_iterate *iterate, bool may_release,
                    uint64_t *seed, double *knots) {
    const fk_shape *shape = &space->shape;
    int number = (int)(fk_random(seed) * shape->patch_count * shape->dimension);
    move m = {.shape = shape, .iterate = iterate, .vector = &shape->vectors[number], .seed = seed};
    m.t = knots + m.vector->first;

    if (may_release && fk_random(seed) < RELEASE_CHANCE) {
        if (release(&m)) {
            return;
        }
    }

    if (fk_random(seed) < RELOCATION_CHANCE) {
        relocate(&m);
    } else {
        slide(&m);
    }
}

/* How far an end of a patch moves, with `room` between it and the boundary. */
static double widening(fk_interval patch, double room, double share, uint64_t *seed) {
    double reach = WIDENING_REACH * (patch.high - patch.low);
    double part = LEAST_WIDENING + (1 - LEAST_WIDENING) * fk_random(seed);
    return fk_lesser(room, reach) * share * part;
}

void fk_widen_patches(const fk_space *space, double share, uint64_t *seed, double *knots) {
    const fk_shape *shape = &space->shape;
    for (int number = 0; number < fk_vector_count(shape); number++) {
        int first = shape->vectors[number].first;
        int last = first + shape->vectors[number].count - 1;
        fk_interval old = {.low = fk_greater(knots[first], -1), .high = fk_lesser(knots[last], 1)};

        fk_interval wide = old;
        wide.low -= widening(old, 1 + old.low, share, seed);
        wide.high += widening(old, 1 - old.high, share, seed);

        for (int k = first; k <= last; k++) {
            if (fk_is_interior(shape, knots, k)) {
                knots[k] = fk_from_reference(wide, fk_to_reference(old, knots[k]));
            }
        }
    }
}
