#include "host/space/order.h"

#include "host/base/numeric.h"

/* The whole tree has 1,957 nodes for six knots of six patches, and 3,431 for six each of two. That
 * of a larger cluster seldom has more, once the orders that a swap improves are left out. */
enum { NODE_BUDGET = 4000 };

/* Rounding must not decide between equal orders. */
static const double CLEAR_GAIN = 1 - 1e-12;

/* Bounds a whole number of gaps apart differ from that by rounding, up to this much. */
static const double ROUNDING = 1e-15;

/* Projects the first `count` members in their order, and returns the cost. */
static double project_members(fk_cluster *cluster, int count) {
    fk_isotonic_block blocks[FK_CLUSTER_LIMIT];
    return fk_isotonic_project(cluster->members, count, cluster->gap, blocks);
}

static bool must_precede(const fk_placement *a, const fk_placement *b) {
    return a->patch == b->patch && a->knot < b->knot;
}

static bool keeps_patch_orders(const fk_cluster *cluster) {
    for (int i = 0; i < cluster->count; i++) {
        for (int k = 0; k < i; k++) {
            if (must_precede(&cluster->members[i], &cluster->members[k])) {
                return false;
            }
        }
    }
    return true;
}

bool fk_try_order(fk_cluster *cluster, fk_cluster *other) {
    if (!keeps_patch_orders(other)) {
        return false;
    }

    double offered = project_members(other, other->count);
    double held = project_members(cluster, cluster->count);
    bool nearer = offered < CLEAR_GAIN * held;
    if (nearer) {
        *cluster = *other;
    }
    return nearer;
}

typedef struct {
    fk_cluster given;
    fk_cluster trial;
    bool used[FK_CLUSTER_LIMIT]; /* which of the given members the trial has */
    double highest;              /* of their upper bounds */
    fk_cluster *best;
    double least_cost;
    int nodes;
} order_search;

/* The members placed so far cost at least their own projection, and the others at least the
 * distance to their bounds. */
static double cost_bound(order_search *state, int placed) {
    double bound = project_members(&state->trial, placed);
    for (int i = 0; i < state->given.count; i++) {
        const fk_placement *knot = &state->given.members[i];
        if (!state->used[i]) {
            double distance = knot->target - fk_clamp(knot->target, knot->lower, knot->upper);
            bound += distance * distance;
        }
    }
    return bound;
}

static bool may_come_next(const order_search *state, int member) {
    if (state->used[member]) {
        return false;
    }

    const fk_placement *members = state->given.members;
    for (int k = 0; k < member; k++) {
        if (!state->used[k] && must_precede(&members[k], &members[member])) {
            return false;
        }
    }
    return true;
}

/* Whether the member had better change places with the trial's last one, wherever the two end up:
 * that lowers the cost if their targets descend, and only a patch's order or a bound can forbid it.
 * The last one cannot lie below `lowest`. */
static bool should_swap(const order_search *state, int placed, double lowest, int member) {
    const fk_placement *last = &state->trial.members[placed - 1];
    const fk_placement *next = &state->given.members[member];
    bool descend =
        next->target < last->target || (next->target == last->target && next->knot < last->knot);
    if (!descend || next->patch == last->patch) {
        return false;
    }

    int followers = state->given.count - placed - 1;
    double highest = fk_lesser(next->upper, state->highest - followers * state->given.gap);
    return next->lower <= lowest + ROUNDING && last->upper >= highest - ROUNDING;
}

/* Tries the ways to go on from the trial's first members, the last of which cannot lie below
 * `lowest`. It recurses once for each member. */
static void extend(order_search *state, int placed, double lowest) {
    double bound = cost_bound(state, placed);
    if (!(bound < CLEAR_GAIN * state->least_cost)) {
        return;
    }
    state->nodes++;
    if (state->nodes > NODE_BUDGET) {
        return;
    }

    if (placed == state->given.count) {
        *state->best = state->trial;
        state->least_cost = bound;
        return;
    }

    for (int i = 0; i < state->given.count; i++) {
        if (!may_come_next(state, i) || (placed > 0 && should_swap(state, placed, lowest, i))) {
            continue;
        }

        const fk_placement *next = &state->given.members[i];
        state->trial.members[placed] = *next;
        state->used[i] = true;
        extend(state, placed + 1, fk_greater(lowest + state->given.gap, next->lower));
        state->used[i] = false;
    }
}

void fk_search_orders(fk_cluster *cluster) {
    double cost = project_members(cluster, cluster->count);
    order_search state = {.given = *cluster,
                          .trial = *cluster,
                          .highest = -INFINITY,
                          .best = cluster,
                          .least_cost = cost};
    for (int i = 0; i < cluster->count; i++) {
        state.highest = fk_greater(state.highest, cluster->members[i].upper);
    }
    extend(&state, 0, -INFINITY);
}
