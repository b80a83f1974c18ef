#include "host/optimize/quasi_newton.h"

#include "host/optimize/springs.h"

#include <string.h>

/* Pairs of a move and its change of gradient that are kept. They cost little beside a solve. */
enum { PAIRS = 32 };
/* Pairs without positive curvature would make the matrix indefinite. The slope along a move must
 * have risen by this share. */
static const double LEAST_CURVATURE = 1e-4;

/* The length of a step. It may change a cell by a share of its room: a small one while the springs
 * alone give the direction, and a large one once pairs have given it a scale. */
static const double FIRST_TRUST = 0.2;
static const double LATER_TRUST = 1.5;
/* A cell's room is its width and this share of the three cells around it, so that a cell that has
 * closed does not hold up all others. */
static const double NEIGHBOUR_SHARE = 0.1;
/* A cell that only shifts still leaves what it resolved, so this share of a shift is a change. */
static const double SHIFT_SHARE = 0.1;
/* The springs have no scale. This one is so large that the trusted length sets the first step. */
static const double UNKNOWN_SCALE = 1e100;

/* The line search, with the usual constant of Armijo's condition and the usual safeguards on the
 * minimum of a parabola. */
static const double SUFFICIENT_DECREASE = 1e-4;
static const double SHORTEST_RETRY = 0.1;
static const double LONGEST_RETRY = 0.5;
static const double BLIND_RETRY = 0.25; /* where projection turned the step uphill: no parabola */
enum {
    RESTART_REJECTIONS = 3, /* in a row, after which the pairs are to blame and not the length */
    MOST_REJECTIONS = 5     /* in a row; more mean a kink of the energy, or rounding */
};
static const double RESTART_LENGTH = 0.1; /* of the trusted one, since longer steps just failed */

/* When to stop. */
static const double GAIN_MEMORY = 0.7; /* about three steps, so that one poor step ends nothing */
enum {
    LEAST_STEPS = 6, /* the first gains are small for lack of pairs, and tell nothing */
    CATCH_UP = 20    /* times the recent gain: the most that a search can still hope for */
};

/* The knots' errors times 0.25^(degree + 3) is about the squared error of a smooth function. */
static const double ERROR_PER_DEGREE = 0.25;
enum { ERROR_DEGREE_OFFSET = 3 };

typedef struct {
    double *move;   /* [knot] */
    double *change; /* [knot], of the gradient */
    double product; /* of the two */
} secant_pair;

typedef struct {
    int knot_count;
    secant_pair pairs[PAIRS]; /* a ring */
    int pair_count;
    int newest;
    bool has_inherited; /* the pairs, which the next start then keeps */

    fk_iterate base; /* the last iterate that was accepted */
    fk_springs springs;
    double *direction; /* [knot] */
    double length;

    double recent_gain;
    int rejections; /* in a row */
} bfgs_state;

fk_status fk_quasi_newton_prepare(fk_search *search) {
    fk_pool *pool = &search->pool;
    int n = search->space->shape.knot_count;
    bfgs_state *state = FK_NEW(pool, bfgs_state, 1);
    double *moves = FK_NEW(pool, double, (PAIRS * n));
    double *changes = FK_NEW(pool, double, (PAIRS * n));
    FK_TRY(fk_pool_status(pool));

    *state = (bfgs_state){.knot_count = n,
                          .base = fk_allocate_iterate(pool, n),
                          .springs = fk_allocate_springs(pool, n),
                          .direction = FK_NEW(pool, double, n)};
    for (int i = 0; i < PAIRS; i++) {
        state->pairs[i] = (secant_pair){.move = moves + i * n, .change = changes + i * n};
    }
    search->stepper_state = state;
    return fk_pool_status(pool);
}

static double dot(const double *a, const double *b, int count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

static void add_multiple(double *restrict target, double scale, const double *source, int count) {
    for (int i = 0; i < count; i++) {
        target[i] += scale * source[i];
    }
}

static const secant_pair *pair_of_age(const bfgs_state *state, int age) {
    return &state->pairs[(state->newest + PAIRS - age) % PAIRS];
}

static void push_pair(bfgs_state *state, const double *move, const double *change, double product) {
    state->newest = (state->newest + 1) % PAIRS;
    state->pair_count = fk_min(state->pair_count + 1, PAIRS);
    secant_pair *pair = &state->pairs[state->newest];
    pair->product = product;
    memcpy(pair->move, move, (size_t)state->knot_count * sizeof(double));
    memcpy(pair->change, change, (size_t)state->knot_count * sizeof(double));
}

void fk_quasi_newton_inherit(fk_search *heir, const fk_search *source) {
    bfgs_state *state = heir->stepper_state;
    const bfgs_state *known = source->stepper_state;
    state->pair_count = 0;
    state->has_inherited = true;
    for (int age = known->pair_count - 1; age >= 0; age--) {
        const secant_pair *pair = pair_of_age(known, age);
        push_pair(state, pair->move, pair->change, pair->product);
    }
}

static void hold_stuck_knots(bfgs_state *state) {
    for (int k = 0; k < state->knot_count; k++) {
        if (!(state->springs.inverse_pivots[k] > 0)) {
            state->direction[k] = 0;
        }
    }
}

/* Makes the springs agree with the curvature of the newest pair. */
static double spring_scale(const bfgs_state *state, double *scratch) {
    if (state->pair_count == 0) {
        return UNKNOWN_SCALE;
    }

    const secant_pair *newest = pair_of_age(state, 0);
    memcpy(scratch, newest->change, (size_t)state->knot_count * sizeof(double));
    fk_springs_solve(&state->springs, scratch);
    double scale = newest->product / dot(scratch, newest->change, state->knot_count);
    return isfinite(scale) ? scale : 1;
}

/* The two-loop recursion. */
static void find_direction(bfgs_state *state, double *scratch) {
    int n = state->knot_count;
    double *direction = state->direction;
    for (int k = 0; k < n; k++) {
        direction[k] = -state->base.gradient[k];
    }
    hold_stuck_knots(state);

    int pair_count = state->pair_count;
    FK_ASSUME(pair_count >= 0 && pair_count <= PAIRS);
    double shares[PAIRS];
    for (int age = 0; age < pair_count; age++) {
        const secant_pair *pair = pair_of_age(state, age);
        shares[age] = dot(pair->move, direction, n) / pair->product;
        add_multiple(direction, -shares[age], pair->change, n);
    }

    fk_springs_solve(&state->springs, direction);
    double scale = spring_scale(state, scratch);
    for (int k = 0; k < n; k++) {
        direction[k] *= scale;
    }

    for (int age = pair_count - 1; age >= 0; age--) {
        const secant_pair *pair = pair_of_age(state, age);
        double share = shares[age] - dot(pair->change, direction, n) / pair->product;
        add_multiple(direction, share, pair->move, n);
    }
    hold_stuck_knots(state);
}

static bool points_downhill(const bfgs_state *state) {
    return dot(state->direction, state->base.gradient, state->knot_count) < 0;
}

/* The longest step, up to 1, that changes no cell by more than a share of its room. */
static double trusted_length(const bfgs_state *state, const fk_shape *shape, double share) {
    double strain = 1;
    for (int number = 0; number < fk_vector_count(shape); number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        const double *move = state->direction + vector->first;
        for (int j = 0; j + 1 < vector->count; j++) {
            double room = fk_knot_distance(&state->base, vector, j, j + 1) +
                          NEIGHBOUR_SHARE * fk_knot_distance(&state->base, vector, j - 1, j + 2);
            double change = fabs(move[j + 1] - move[j]) + SHIFT_SHARE * fabs(move[j]);
            if (change > strain * share * room) {
                strain = change / (share * room);
            }
        }
    }
    return 1 / strain;
}

/* Sets the direction and the length of the next step from the base. */
static void aim(fk_search *search) {
    bfgs_state *state = search->stepper_state;
    fk_springs_build(&state->springs, search->space, &state->base);

    find_direction(state, search->memory[0]);
    if (state->pair_count > 0 && !points_downhill(state)) {
        state->pair_count = 0;
        find_direction(state, search->memory[0]);
    }

    double trust = state->pair_count > 0 ? LATER_TRUST : FIRST_TRUST;
    state->length = trusted_length(state, &search->space->shape, trust);
}

/* The step from the base that has just been evaluated, as the projection left it. */
typedef struct {
    const double *move; /* [knot] */
    double slope;       /* of the energy along it, at the base */
    double energy_change;
} trial_step;

static trial_step measure_step(const fk_search *search) {
    const bfgs_state *state = search->stepper_state;
    const fk_iterate *base = &state->base;
    const fk_iterate *now = &search->now;
    int n = state->knot_count;

    double *move = search->memory[1];
    for (int k = 0; k < n; k++) {
        move[k] = now->knots[k] - base->knots[k];
    }
    double slope = dot(base->gradient, move, n);

    /* Where rounding hides the change of energy, the gradients still give it. */
    double measured =
        (now->verdict.energy + now->verdict.noise) - (base->verdict.energy + base->verdict.noise);
    double integrated = 0.5 * (slope + dot(now->gradient, move, n));
    double noise = FK_NOISE_MARGIN * fk_lesser(base->verdict.noise, now->verdict.noise);
    double change = fabs(measured - integrated) < noise ? integrated : measured;

    return (trial_step){.move = move, .slope = slope, .energy_change = change};
}

static void remember_pair(const fk_search *search, const trial_step *step) {
    bfgs_state *state = search->stepper_state;
    int n = state->knot_count;
    double *change = search->memory[0];
    for (int k = 0; k < n; k++) {
        change[k] = search->now.gradient[k] - state->base.gradient[k];
    }

    double product = dot(step->move, change, n);
    if (product > -LEAST_CURVATURE * step->slope) {
        push_pair(state, step->move, change, product);
    }
}

static void accept_step(fk_search *search, const trial_step *step) {
    bfgs_state *state = search->stepper_state;
    const fk_shape *shape = &search->space->shape;
    remember_pair(search, step);
    fk_copy_iterate(&state->base, &search->now, shape);

    /* Each accepted step is progress, whatever noise says of it. */
    double indicator = fk_lesser(search->best.indicator, search->now.indicator);
    fk_copy_iterate(&search->best, &search->now, shape);
    search->best.indicator = indicator;

    state->rejections = 0;
    state->recent_gain = GAIN_MEMORY * state->recent_gain - step->energy_change;
    aim(search);
}

static void reject_step(fk_search *search, const trial_step *step) {
    bfgs_state *state = search->stepper_state;
    state->rejections++;

    if (state->rejections == RESTART_REJECTIONS && state->pair_count > 0) {
        state->pair_count = 0;
        aim(search);
        state->length *= RESTART_LENGTH;
    } else if (step->slope < 0) {
        double parabola_minimum = 0.5 * step->slope / (step->slope - step->energy_change);
        state->length *= fk_clamp(parabola_minimum, SHORTEST_RETRY, LONGEST_RETRY);
    } else {
        state->length *= BLIND_RETRY;
    }
}

double fk_squared_error_guess(const fk_search *search) {
    const bfgs_state *state = search->stepper_state;
    int degree = search->space->shape.vectors[0].degree;
    return state->springs.typical_error * search->space->free_knots *
           pow(ERROR_PER_DEGREE, degree + ERROR_DEGREE_OFFSET);
}

/* Whether recent gains matter beside the squared error, and could still catch a rival up. */
static bool is_promising(const fk_search *search) {
    const bfgs_state *state = search->stepper_state;
    const fk_iterate *rival = search->settings.rival;
    double lag = rival ? state->base.verdict.energy - rival->verdict.energy : 0;
    return state->recent_gain > search->settings.tolerance * fk_squared_error_guess(search) &&
           CATCH_UP * state->recent_gain > lag;
}

/* Accepts the last step or shortens it. False once nothing more is to be had. */
static bool judge_step(fk_search *search) {
    const bfgs_state *state = search->stepper_state;
    trial_step step = measure_step(search);
    bool descends = step.energy_change < 0 && step.energy_change < SUFFICIENT_DECREASE * step.slope;

    if (!search->feasible || !descends) {
        reject_step(search, &step);
        return state->rejections <= MOST_REJECTIONS;
    }

    accept_step(search, &step);
    return search->steps < LEAST_STEPS || is_promising(search);
}

static void begin(fk_search *search) {
    bfgs_state *state = search->stepper_state;
    fk_copy_iterate(&state->base, &search->now, &search->space->shape);
    state->pair_count = state->has_inherited ? state->pair_count : 0;
    state->has_inherited = false;
    state->rejections = 0;
    state->recent_gain = 0;
    aim(search);
}

bool fk_quasi_newton_step(fk_search *search) {
    if (search->steps == 0) {
        begin(search);
    } else if (!judge_step(search)) {
        return false;
    }

    const bfgs_state *state = search->stepper_state;
    memcpy(search->now.knots, state->base.knots, (size_t)state->knot_count * sizeof(double));
    add_multiple(search->now.knots, state->length, state->direction, state->knot_count);
    return points_downhill(state);
}
