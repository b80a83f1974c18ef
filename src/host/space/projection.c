#include "host/space/projection.h"

#include <string.h>

/* Proposals closer than this many gaps tie: either order is as good, to rounding. */
static const double TIE = 1e-6;

/* One call of Ipopt takes as long as evaluating some 15,000 DOFs, and knots that pile up against a
 * bound are in doubt at every step. So the first doubt goes to Ipopt, and after that one for each
 * of these many DOFs evaluated. The search over orders treats every one. */
static const double DOFS_PER_CALL = 250000;

fk_status fk_projector_create(fk_pool *pool, const fk_space *space, fk_projection method,
                              fk_projector *projector) {
    int count = space->shape.knot_count;
    bool across = space->shape.patch_count > 1 && method != FK_PROJECT_PATCHWISE;
    *projector = (fk_projector){.space = space,
                                .method = across ? method : FK_PROJECT_PATCHWISE,
                                .credit = DOFS_PER_CALL,
                                .beads = FK_NEW(pool, fk_bead, count),
                                .blocks = FK_NEW(pool, fk_bead_block, count)};
    if (across) {
        projector->targets = FK_NEW(pool, double, count);
        projector->spare = FK_NEW(pool, fk_bead, count);
        projector->clusters = FK_NEW(pool, fk_cluster, FK_CLUSTERS_PER_CALL);
    }
    return fk_pool_status(pool);
}

static void write_back(const fk_bead *beads, int count, double *knots) {
    for (int i = 0; i < count; i++) {
        knots[beads[i].knot] = beads[i].value;
    }
}

/* The bounds of the free knots keep them clear of the fixed ones. */
static void project_vector(fk_projector *projector, const fk_knot_vector *vector, double gap,
                           double *knots) {
    const fk_space *space = projector->space;
    int end = vector->first + vector->count;
    bool feasible = true;
    for (int k = vector->first; k < end; k++) {
        knots[k] = space->shape.fixed[k] ? space->start[k] : knots[k];
        feasible = feasible && (space->shape.fixed[k] ||
                                (knots[k] >= space->lower[k] && knots[k] <= space->upper[k] &&
                                 (k == vector->first || knots[k] - knots[k - 1] >= gap)));
    }
    int count = 0;
    for (int k = vector->first; k < end && !feasible; k++) {
        if (!space->shape.fixed[k]) {
            projector->beads[count++] =
                (fk_bead){knots[k], space->lower[k], space->upper[k], 0, k, 0};
        }
    }
    fk_pool_beads(projector->beads, count, gap, projector->blocks);
    write_back(projector->beads, count, knots);
}

/* A stable merge sort by value, which unlike qsort allocates nothing. */
static void sort_beads(fk_bead *beads, int count, fk_bead *spare) {
    for (int width = 1; width < count; width *= 2) {
        for (int first = 0; first + width < count; first += 2 * width) {
            int right = first + width;
            int end = fk_min(right + width, count);
            if (beads[right - 1].value <= beads[right].value) {
                continue;
            }
            memcpy(spare, beads + first, (size_t)width * sizeof *beads);
            for (int left = 0, out = first; left < width; out++) {
                beads[out] = right < end && beads[right].value < spare[left].value ? beads[right++]
                                                                                   : spare[left++];
            }
        }
    }
}

/* The free knots inside the domain, sorted. Those on or beyond the boundary stay where they are,
 * and the innermost of them on each side bound the rest. */
static int gather_beads(fk_projector *projector, int axis, const double *knots) {
    const fk_space *space = projector->space;
    fk_interval outside = {-INFINITY, INFINITY};
    int count = 0;
    for (int patch = 0; patch < space->shape.patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(&space->shape, patch, axis);
        for (int k = vector->first; k < vector->first + vector->count; k++) {
            if (fk_is_interior(&space->shape, knots, k)) {
                projector->beads[count++] = (fk_bead){
                    projector->targets[k], space->lower[k], space->upper[k], knots[k], k, patch};
            } else if (!space->shape.fixed[k] && knots[k] < 0) {
                outside.low = fk_greater(outside.low, knots[k]);
            } else if (!space->shape.fixed[k]) {
                outside.high = fk_lesser(outside.high, knots[k]);
            }
        }
    }
    for (fk_bead *bead = projector->beads; bead < projector->beads + count; bead++) {
        bead->lower = fk_greater(bead->lower, outside.low + space->gap[axis]);
        bead->upper = fk_lesser(bead->upper, outside.high - space->gap[axis]);
    }
    sort_beads(projector->beads, count, projector->spare);
    return count;
}

/* Swapping two neighbours that are out of their targets' order always lowers the cost, so an order
 * that follows the targets is the best, unless a bound forbids the swap. What is left in doubt is
 * a tie, a bound, or knots of one patch that would cross with another patch's knot among them. */
static bool order_is_in_doubt(const fk_bead *beads, int count, double gap) {
    bool mixed = false;
    bool doubt = false;
    for (int i = 0; i < count; i++) {
        mixed = mixed || beads[i].patch != beads[0].patch;
        doubt = doubt || beads[i].value <= beads[i].lower || beads[i].value >= beads[i].upper ||
                (i > 0 && beads[i].target - beads[i - 1].target < TIE * gap);
    }
    return mixed && doubt;
}

/* Copies a cluster, bounded so that it cannot run into the beads around it. */
static fk_cluster fence_cluster(const fk_bead *beads, int first, int end, int count, double gap) {
    fk_cluster cluster = {.count = end - first, .gap = gap};
    double low = first > 0 ? 0.5 * (beads[first - 1].value + beads[first].value + gap) : -INFINITY;
    double high = end < count ? 0.5 * (beads[end - 1].value + beads[end].value - gap) : INFINITY;
    for (int i = 0; i < cluster.count; i++) {
        fk_bead bead = beads[first + i];
        bead.lower = fk_greater(bead.lower, low);
        bead.upper = fk_lesser(bead.upper, high);
        cluster.beads[i] = bead;
    }
    return cluster;
}

static bool project_axis(fk_projector *projector, int axis, double *knots) {
    double gap = projector->space->gap[axis];
    int count = gather_beads(projector, axis, knots);
    fk_bead *beads = projector->beads;
    if (!isfinite(fk_pool_beads(beads, count, gap, projector->blocks))) {
        return false;
    }
    write_back(beads, count, knots);
    for (int first = 0, end = 1; first < count; first = end++) {
        while (end < count && beads[end].value - beads[end - 1].value < 3 * gap) {
            end++;
        }
        if (end - first <= FK_CLUSTER_LIMIT && order_is_in_doubt(beads + first, end - first, gap)) {
            fk_cluster cluster = fence_cluster(beads, first, end, count, gap);
            fk_search_orders(&cluster);
            write_back(cluster.beads, cluster.count, knots);
            if (projector->method == FK_PROJECT_IPOPT && projector->credit >= DOFS_PER_CALL &&
                projector->cluster_count < FK_CLUSTERS_PER_CALL) {
                projector->clusters[projector->cluster_count++] = cluster;
            }
        }
    }
    return true;
}

/* Ipopt proposes an order; pooling in that order gives the exact point, and checks the proposal. */
static void consult_ipopt(fk_projector *projector, double *knots) {
    fk_cluster proposals[FK_CLUSTERS_PER_CALL];
    memcpy(proposals, projector->clusters, (size_t)projector->cluster_count * sizeof *proposals);
    projector->ipopt_calls++;
    projector->credit = 0;
    if (!fk_ipopt_project(proposals, projector->cluster_count)) {
        return;
    }
    for (int i = 0; i < projector->cluster_count; i++) {
        sort_beads(proposals[i].beads, proposals[i].count, projector->spare);
        if (fk_try_order(&projector->clusters[i], &proposals[i])) {
            write_back(proposals[i].beads, proposals[i].count, knots);
        }
    }
}

bool fk_project(fk_projector *projector, double *knots) {
    const fk_space *space = projector->space;
    int d = space->shape.dimension;
    bool across = projector->method != FK_PROJECT_PATCHWISE;
    if (across) {
        memcpy(projector->targets, knots, (size_t)space->shape.knot_count * sizeof *knots);
    }
    for (int number = 0; number < space->shape.patch_count * d; number++) {
        project_vector(projector, &space->shape.vectors[number], space->gap[number % d], knots);
    }
    bool feasible = true;
    projector->cluster_count = 0;
    projector->credit += space->shape.dofs;
    for (int axis = 0; across && axis < d; axis++) {
        feasible = project_axis(projector, axis, knots) && feasible;
    }
    if (projector->cluster_count > 0) {
        consult_ipopt(projector, knots);
    }
    return feasible;
}
