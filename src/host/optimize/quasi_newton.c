/* Limited-memory BFGS on the reduced energy.
 *
 * The energy is roughly a sum over cells of a high power of their widths, so its Hessian is near a
 * chain of springs, each as stiff as its cell's error over its width squared. That chain is the
 * starting matrix. It moves clusters together and copes with widths that differ by many orders. */
#include "host/optimize/search.h"

#include <string.h>

enum { PAIRS = 32, PATIENCE = 5 /* rejections in a row */, LEAST_STEPS = 6, CATCH_UP = 20 };

struct fk_secants {
    double *moves;   /* [pair][knot], in a ring */
    double *changes; /* of the gradient */
    double products[PAIRS];
    int count;
    int newest;
    fk_iterate base; /* the last iterate that was accepted */
    double *direction;
    double *pivots; /* of the chain's factorisation */
    double *springs;
    double typical;
    double length;
    double recent_gain;
    int rejections;
};

fk_status fk_allocate_secants(fk_search *search) {
    fk_pool *pool = &search->pool;
    int n = search->space->shape.knot_count;
    struct fk_secants secants = {.moves = FK_NEW(pool, double, (PAIRS * n)),
                                 .changes = FK_NEW(pool, double, (PAIRS * n)),
                                 .base = fk_allocate_iterate(pool, n),
                                 .direction = FK_NEW(pool, double, n),
                                 .pivots = FK_NEW(pool, double, n),
                                 .springs = FK_NEW(pool, double, n)};
    search->secants = FK_COPY(pool, struct fk_secants, &secants, 1);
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

/* Fixed and inert knots have no gradient; others may be pressed against a bound. */
static bool is_stuck(const fk_space *space, const fk_iterate *at, int k) {
    return at->curvature[k] == 0 || (at->knots[k] <= space->lower[k] && at->gradient[k] > 0) ||
           (at->knots[k] >= space->upper[k] && at->gradient[k] < 0);
}

/* A mean of the knots' errors that the few knots at a kink or a jump do not dominate. */
static double typical_error(const fk_search *search, const fk_iterate *at) {
    const fk_shape *shape = &search->space->shape;
    double sum = 0;
    int count = 0;
    for (const fk_knot_vector *vector = shape->vectors;
         vector < shape->vectors + shape->patch_count * shape->dimension; vector++) {
        for (int j = 0; j < vector->count; j++) {
            double error = fk_knot_error(at, vector, j);
            sum += error > 0 ? log(error) : 0;
            count += error > 0;
        }
    }
    return count > 0 ? exp(sum / count) : 0;
}

static void factor_chain(const fk_search *search) {
    struct fk_secants *state = search->secants;
    const fk_shape *shape = &search->space->shape;
    const fk_iterate *at = &state->base;
    state->typical = typical_error(search, at);
    double floor = 0.5 * state->typical + 1e-290;
    for (const fk_knot_vector *vector = shape->vectors;
         vector < shape->vectors + shape->patch_count * shape->dimension; vector++) {
        double left_spring = 0;
        double error = fk_knot_error(at, vector, 0);
        for (int j = 0, k = vector->first; j < vector->count; j++, k++) {
            bool last = j + 1 == vector->count;
            double next_error = last ? 0 : fk_knot_error(at, vector, j + 1);
            double reach = at->knots[last ? k : k + 1] - at->knots[j > 0 ? k - 1 : k];
            /* Two knots that meet must be able to part again. */
            double width = last ? 0 : at->knots[k + 1] - at->knots[k];
            width += 0.05 * (at->knots[vector->first + fk_min(j + 2, vector->count - 1)] -
                             at->knots[j > 0 ? k - 1 : k]);
            double spring =
                last || width <= 0 ? 0 : (0.5 * (error + next_error) + floor) / (width * width);
            if (is_stuck(search->space, at, k)) {
                state->pivots[k] = 0;
            } else {
                double anchor = (error + floor) / (reach * reach);
                state->pivots[k] =
                    1 / (anchor + spring +
                         left_spring * (j > 0 ? 1 - left_spring * state->pivots[k - 1] : 0));
            }
            state->springs[k] = left_spring = spring;
            error = next_error;
        }
    }
}

static void solve_chain(const struct fk_secants *state, double *x, int count) {
    for (int k = 1; k < count; k++) {
        x[k] += state->springs[k - 1] * state->pivots[k - 1] * x[k - 1];
    }
    for (int k = count - 1; k >= 0; k--) {
        x[k] = state->pivots[k] * (x[k] + (k + 1 < count ? state->springs[k] * x[k + 1] : 0));
    }
}

/* The two-loop recursion. */
static void find_direction(const fk_search *search) {
    struct fk_secants *state = search->secants;
    int n = search->space->shape.knot_count;
    double *direction = state->direction;
    double shares[PAIRS];
    factor_chain(search);
    for (int k = 0; k < n; k++) {
        direction[k] = state->pivots[k] > 0 ? -state->base.gradient[k] : 0;
    }
    for (int age = 0; age < state->count; age++) {
        int pair = (state->newest + PAIRS - age) % PAIRS;
        shares[age] = dot(state->moves + pair * n, direction, n) / state->products[pair];
        add_multiple(direction, -shares[age], state->changes + pair * n, n);
    }
    solve_chain(state, direction, n);
    double *probe = search->memory[0];
    const double *change =
        state->count > 0 ? state->changes + state->newest * n : state->base.gradient;
    memcpy(probe, change, (size_t)n * sizeof(double));
    solve_chain(state, probe, n);
    double scale = state->count > 0 ? state->products[state->newest] / dot(probe, change, n)
                                    : 1e100; /* the trusted length sets the first */
    for (int k = 0; k < n; k++) {
        direction[k] *= isfinite(scale) ? scale : 1;
    }
    for (int age = state->count - 1; age >= 0; age--) {
        int pair = (state->newest + PAIRS - age) % PAIRS;
        add_multiple(direction,
                     shares[age] -
                         dot(state->changes + pair * n, direction, n) / state->products[pair],
                     state->moves + pair * n, n);
    }
    for (int k = 0; k < n; k++) {
        direction[k] = state->pivots[k] > 0 ? direction[k] : 0;
    }
}

/* The longest step that changes no cell by more than a share of its neighbourhood. */
static double trusted_length(const fk_search *search, double share) {
    const struct fk_secants *state = search->secants;
    const fk_shape *shape = &search->space->shape;
    double strain = 1;
    for (const fk_knot_vector *vector = shape->vectors;
         vector < shape->vectors + shape->patch_count * shape->dimension; vector++) {
        const double *t = state->base.knots + vector->first;
        const double *move = state->direction + vector->first;
        for (int j = 0; j + 1 < vector->count; j++) {
            double room =
                t[j + 1] - t[j] + 0.1 * (t[fk_min(j + 2, vector->count - 1)] - t[fk_max(j - 1, 0)]);
            double change = fabs(move[j + 1] - move[j]) + 0.1 * fabs(move[j]);
            strain = change > strain * share * room ? change / (share * room) : strain;
        }
    }
    return 1 / strain;
}

/* The change of energy since the base. Where rounding hides it, the gradients still give it. */
static double energy_change(const fk_search *search, const double *move, double *slope) {
    const fk_iterate *base = &search->secants->base;
    const fk_iterate *now = &search->now;
    int n = search->space->shape.knot_count;
    *slope = dot(base->gradient, move, n);
    double measured =
        (now->verdict.energy + now->verdict.noise) - (base->verdict.energy + base->verdict.noise);
    double integrated = 0.5 * (*slope + dot(now->gradient, move, n));
    return fabs(measured - integrated) < 2 * fk_lesser(base->verdict.noise, now->verdict.noise)
               ? integrated
               : measured;
}

/* Pairs without positive curvature would make the matrix indefinite. */
static void remember(const fk_search *search, const double *move) {
    struct fk_secants *state = search->secants;
    int n = search->space->shape.knot_count;
    double *change = search->memory[0];
    for (int k = 0; k < n; k++) {
        change[k] = search->now.gradient[k] - state->base.gradient[k];
    }
    double product = dot(move, change, n);
    if (product > -1e-4 * dot(move, state->base.gradient, n)) {
        state->newest = (state->newest + 1) % PAIRS;
        state->count = fk_min(state->count + 1, PAIRS);
        state->products[state->newest] = product;
        memcpy(state->moves + state->newest * n, move, (size_t)n * sizeof(double));
        memcpy(state->changes + state->newest * n, change, (size_t)n * sizeof(double));
    }
}

static void aim(fk_search *search) {
    struct fk_secants *state = search->secants;
    int n = search->space->shape.knot_count;
    find_direction(search);
    if (state->count > 0 && !(dot(state->direction, state->base.gradient, n) < 0)) {
        state->count = 0;
        find_direction(search);
    }
    state->length = trusted_length(search, state->count > 0 ? 1.5 : 0.2);
}

/* The knots' errors overstate it by about a factor of 4 for each degree. */
double fk_squared_error_guess(const fk_search *search) {
    return search->secants->typical * search->space->free_knots *
           pow(0.25, search->space->shape.vectors[0].degree + 3);
}

/* Whether recent gains matter beside the squared error, and could still catch a rival up. */
static bool is_promising(const fk_search *search) {
    const struct fk_secants *state = search->secants;
    double lag = search->recipe.rival
                     ? state->base.verdict.energy - search->recipe.rival->verdict.energy
                     : 0;
    return state->recent_gain > search->recipe.tolerance * fk_squared_error_guess(search) &&
           CATCH_UP * state->recent_gain > lag;
}

/* Accepts the last step or shortens it. False once nothing more is to be had. */
static bool judge(fk_search *search) {
    struct fk_secants *state = search->secants;
    double *move = search->memory[1];
    for (int k = 0; k < search->space->shape.knot_count; k++) {
        move[k] = search->now.knots[k] - state->base.knots[k];
    }
    double slope = 0;
    double change = energy_change(search, move, &slope);
    if (!search->feasible || !(change < 0 && change < 1e-4 * slope)) {
        state->length *= slope < 0 ? fk_clamp(0.5 * slope / (slope - change), 0.1, 0.5) : 0.25;
        if (++state->rejections == PATIENCE / 2 + 1 && state->count > 0) {
            state->count = 0;
            aim(search);
            state->length *= 0.1;
        }
        return state->rejections <= PATIENCE;
    }
    remember(search, move);
    fk_copy_iterate(&state->base, &search->now, search->space);
    /* Each accepted step is progress, whatever noise says of it. */
    double indicator = fk_lesser(search->best.indicator, search->now.indicator);
    fk_copy_iterate(&search->best, &search->now, search->space);
    search->best.indicator = indicator;
    state->rejections = 0;
    state->recent_gain = 0.7 * state->recent_gain - change;
    aim(search);
    return search->steps < LEAST_STEPS || is_promising(search);
}

bool fk_quasi_newton_step(fk_search *search) {
    struct fk_secants *state = search->secants;
    int n = search->space->shape.knot_count;
    if (search->steps == 0) {
        fk_copy_iterate(&state->base, &search->now, search->space);
        state->count = state->rejections = 0;
        state->recent_gain = 0;
        aim(search);
    } else if (!judge(search)) {
        return false;
    }
    memcpy(search->now.knots, state->base.knots, (size_t)n * sizeof(double));
    add_multiple(search->now.knots, state->length, state->direction, n);
    return dot(state->direction, state->base.gradient, n) < 0;
}
