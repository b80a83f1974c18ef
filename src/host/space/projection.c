#include "host/space/projection.h"

#include <string.h>

/* Proposals closer than this many gaps tie: either order is as good, to rounding. */
static const double TIE = 1e-6;

/* Neighbours within this many gaps form a cluster. Those farther apart leave room between them for
 * a knot to change sides. */
static const double CLUSTER_REACH = 3;

/* One call of Ipopt takes as long as evaluating some 15,000 DOFs, and knots that pile up against a
 * bound are in doubt at every step. So the first doubt goes to Ipopt, and after that one for each
 * of these many DOFs evaluated. The search over orders treats every one. */
static const double DOFS_PER_CALL = 250000;

fk_status fk_projector_create(fk_pool *pool, const fk_space *space, fk_projection method,
                              fk_projector *projector) {
    int count = space->shape.knot_count;
    *projector =
        (fk_projector){.space = space,
                       .method = space->shape.patch_count > 1 ? method : FK_PROJECT_PATCHWISE,
                       .ipopt_credit = DOFS_PER_CALL,
                       .blocks = FK_NEW(pool, fk_isotonic_block, count)};

    if (projector->method != FK_PROJECT_PATCHWISE) {
        projector->targets = FK_NEW(pool, double, count);
        projector->placements = FK_NEW(pool, fk_placement, count);
        projector->spare = FK_NEW(pool, fk_placement, count);
        projector->clusters = FK_NEW(pool, fk_cluster, FK_CLUSTERS_PER_CALL);
    }
    return fk_pool_status(pool);
}

static void write_back(const fk_placement *placements, int count, double *knots) {
    for (int i = 0; i < count; i++) {
        knots[placements[i].knot] = placements[i].value;
    }
}

/* The bounds of the free knots keep them clear of the fixed ones. */
static void project_vector(fk_projector *projector, const fk_knot_vector *vector, double gap,
                           double *knots) {
    const fk_space *space = projector->space;
    int end = vector->first + vector->count;
    int k = vector->first;
    while (k < end) {
        for (; k < end && space->shape.fixed[k]; k++) {
            knots[k] = space->start[k];
        }

        int first = k;
        while (k < end && !space->shape.fixed[k]) {
            k++;
        }
        fk_knot_row row = {.count = k - first,
                           .gap = gap,
                           .knots = knots + first,
                           .lower = space->lower + first,
                           .upper = space->upper + first};
        fk_isotonic_project_row(row, projector->blocks);
    }
}

static void project_within_patches(fk_projector *projector, double *knots) {
    const fk_space *space = projector->space;
    for (int patch = 0; patch < space->shape.patch_count; patch++) {
        for (int axis = 0; axis < space->shape.dimension; axis++) {
            const fk_knot_vector *vector = fk_vector_at(&space->shape, patch, axis);
            project_vector(projector, vector, space->gap[axis], knots);
        }
    }
}

/* Merges the sorted items before `middle` with the sorted ones from there on. */
static void merge(fk_placement *items, int middle, int count, fk_placement *spare) {
    if (items[middle - 1].value <= items[middle].value) {
        return;
    }

    memcpy(spare, items, (size_t)middle * sizeof *items);
    int left = 0;
    int right = middle;
    for (int out = 0; left < middle; out++) {
        if (right < count && items[right].value < spare[left].value) {
            items[out] = items[right++];
        } else {
            items[out] = spare[left++];
        }
    }
}

/* A stable merge sort, which unlike qsort allocates nothing. */
static void sort_by_value(fk_placement *items, int count, fk_placement *spare) {
    for (int width = 1; width < count; width *= 2) {
        for (int first = 0; first + width < count; first += 2 * width) {
            merge(items + first, width, fk_min(2 * width, count - first), spare);
        }
    }
}

/* The free knots inside the domain, sorted. Those on or beyond the boundary stay where they are,
 * and the innermost of them on each side bound the rest. */
static int gather_interior(fk_projector *projector, int axis, const double *knots) {
    const fk_space *space = projector->space;
    fk_placement *placements = projector->placements;
    fk_interval outside = {.low = -INFINITY, .high = INFINITY};
    int count = 0;
    for (int patch = 0; patch < space->shape.patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(&space->shape, patch, axis);
        for (int k = vector->first; k < vector->first + vector->count; k++) {
            if (space->shape.fixed[k]) {
                continue;
            }
            if (fk_is_interior(&space->shape, knots, k)) {
                placements[count++] = (fk_placement){.target = projector->targets[k],
                                                     .lower = space->lower[k],
                                                     .upper = space->upper[k],
                                                     .value = knots[k],
                                                     .knot = k,
                                                     .patch = patch};
            } else if (knots[k] < 0) {
                outside.low = fk_greater(outside.low, knots[k]);
            } else {
                outside.high = fk_lesser(outside.high, knots[k]);
            }
        }
    }

    for (int i = 0; i < count; i++) {
        placements[i].lower = fk_greater(placements[i].lower, outside.low + space->gap[axis]);
        placements[i].upper = fk_lesser(placements[i].upper, outside.high - space->gap[axis]);
    }

    sort_by_value(placements, count, projector->spare);
    return count;
}

/* Swapping two neighbours that are out of their targets' order always lowers the cost, so an order
 * that follows the targets is the best, unless a bound forbids the swap. What is left in doubt is
 * a tie, a bound, or knots of one patch that would cross with another patch's knot among them. */
static bool order_is_in_doubt(const fk_placement *members, int count, double gap) {
    bool mixed = false;
    bool doubt = false;
    for (int i = 0; i < count; i++) {
        const fk_placement *knot = &members[i];
        if (knot->patch != members[0].patch) {
            mixed = true;
        }

        bool at_bound = knot->value <= knot->lower || knot->value >= knot->upper;
        bool tied_or_crossed = i > 0 && knot->target - members[i - 1].target < TIE * gap;
        if (at_bound || tied_or_crossed) {
            doubt = true;
        }
    }
    return mixed && doubt;
}

static int cluster_end(const fk_placement *sorted, int first, int count, double gap) {
    int end = first + 1;
    while (end < count && sorted[end].value - sorted[end - 1].value < CLUSTER_REACH * gap) {
        end++;
    }
    return end;
}

/* Copies a cluster, bounded so that it cannot run into the knots around it. */
static fk_cluster isolate_cluster(const fk_placement *sorted, int first, int end, int count,
                                  double gap) {
    fk_interval room = {.low = -INFINITY, .high = INFINITY};
    if (first > 0) {
        room.low = 0.5 * (sorted[first - 1].value + sorted[first].value + gap);
    }
    if (end < count) {
        room.high = 0.5 * (sorted[end - 1].value + sorted[end].value - gap);
    }

    fk_cluster cluster = {.count = end - first, .gap = gap};
    for (int i = 0; i < cluster.count; i++) {
        fk_placement member = sorted[first + i];
        member.lower = fk_greater(member.lower, room.low);
        member.upper = fk_lesser(member.upper, room.high);
        cluster.members[i] = member;
    }
    return cluster;
}

static void reorder_cluster(fk_projector *projector, fk_cluster *cluster, double *knots) {
    fk_search_orders(cluster);
    write_back(cluster->members, cluster->count, knots);

    bool ipopt_is_due =
        projector->method == FK_PROJECT_IPOPT && projector->ipopt_credit >= DOFS_PER_CALL;
    if (ipopt_is_due && projector->cluster_count < FK_CLUSTERS_PER_CALL) {
        projector->clusters[projector->cluster_count++] = *cluster;
    }
}

/* Opens the gaps across patches. False, with the knots unchanged, if there is no room. */
static bool project_axis(fk_projector *projector, int axis, double *knots) {
    double gap = projector->space->gap[axis];
    int count = gather_interior(projector, axis, knots);
    fk_placement *sorted = projector->placements;
    if (!isfinite(fk_isotonic_project(sorted, count, gap, projector->blocks))) {
        return false;
    }
    write_back(sorted, count, knots);

    int first = 0;
    while (first < count) {
        int end = cluster_end(sorted, first, count, gap);
        int size = end - first;
        if (size <= FK_CLUSTER_LIMIT && order_is_in_doubt(sorted + first, size, gap)) {
            fk_cluster cluster = isolate_cluster(sorted, first, end, count, gap);
            reorder_cluster(projector, &cluster, knots);
        }
        first = end;
    }
    return true;
}

/* Ipopt proposes an order; pooling in that order gives the exact point, and checks the proposal. */
static void consult_ipopt(fk_projector *projector, double *knots) {
    projector->ipopt_calls++;
    projector->ipopt_credit = 0;

    fk_cluster proposals[FK_CLUSTERS_PER_CALL];
    memcpy(proposals, projector->clusters, (size_t)projector->cluster_count * sizeof *proposals);
    if (!fk_ipopt_project(proposals, projector->cluster_count)) {
        return;
    }

    for (int i = 0; i < projector->cluster_count; i++) {
        fk_cluster *proposal = &proposals[i];
        sort_by_value(proposal->members, proposal->count, projector->spare);
        if (fk_try_order(&projector->clusters[i], proposal)) {
            write_back(proposal->members, proposal->count, knots);
        }
    }
}

bool fk_project(fk_projector *projector, double *knots) {
    if (projector->method == FK_PROJECT_PATCHWISE) {
        project_within_patches(projector, knots);
        return true;
    }

    const fk_shape *shape = &projector->space->shape;
    memcpy(projector->targets, knots, (size_t)shape->knot_count * sizeof *knots);
    project_within_patches(projector, knots);

    projector->cluster_count = 0;
    projector->ipopt_credit += shape->dofs;
    bool feasible = true;
    for (int axis = 0; axis < shape->dimension; axis++) {
        if (!project_axis(projector, axis, knots)) {
            feasible = false;
        }
    }

    if (projector->cluster_count > 0 && fk_can_call_ipopt()) {
        consult_ipopt(projector, knots);
    }
    return feasible;
}
