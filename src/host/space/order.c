#include "host/space/order.h"

#include "host/base/numeric.h"

enum { NODE_BUDGET = 4000 };

/* Rounding must not decide between equal orders. */
static const double CLEAR_GAIN = 1 - 1e-12;

static double cost_of(fk_cluster *cluster, int count) {
    fk_bead_block blocks[FK_CLUSTER_LIMIT];
    return fk_pool_beads(cluster->beads, count, cluster->gap, blocks);
}

static bool must_precede(const fk_bead *a, const fk_bead *b) {
    return a->patch == b->patch && a->knot < b->knot;
}

bool fk_try_order(fk_cluster *cluster, fk_cluster *other) {
    for (int i = 0; i < other->count; i++) {
        for (int k = 0; k < i; k++) {
            if (must_precede(&other->beads[i], &other->beads[k])) {
                return false;
            }
        }
    }
    bool nearer = cost_of(other, other->count) < CLEAR_GAIN * cost_of(cluster, cluster->count);
    *cluster = nearer ? *other : *cluster;
    return nearer;
}

typedef struct {
    fk_cluster given;
    fk_cluster trial;
    fk_cluster *best;
    double least;
    int nodes;
} search;

/* The beads placed so far cost at least their own projection, and the others at least the distance
 * to their bounds. */
static void extend(search *state, int placed, unsigned used) {
    const fk_bead *beads = state->given.beads;
    int count = state->given.count;
    double bound = cost_of(&state->trial, placed);
    for (int i = 0; i < count; i++) {
        double distance =
            beads[i].target - fk_clamp(beads[i].target, beads[i].lower, beads[i].upper);
        bound += used >> i & 1 ? 0 : distance * distance;
    }
    if (!(bound < CLEAR_GAIN * state->least) || ++state->nodes > NODE_BUDGET) {
        return;
    }
    if (placed == count) {
        *state->best = state->trial;
        state->least = bound;
    }
    for (int i = 0; i < count; i++) {
        bool open = !(used >> i & 1);
        for (int k = 0; k < i && open; k++) {
            open = used >> k & 1 || !must_precede(&beads[k], &beads[i]);
        }
        if (open) {
            state->trial.beads[placed] = beads[i];
            extend(state, placed + 1, used | 1U << i);
        }
    }
}

void fk_search_orders(fk_cluster *cluster) {
    double cost = cost_of(cluster, cluster->count);
    search state = {*cluster, *cluster, cluster, cost, 0};
    extend(&state, 0, 0);
}
