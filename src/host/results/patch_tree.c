#include "host/results/patch_tree.h"

#include <stdlib.h>
#include <string.h>

/* Looking at this many boxes costs less than evaluating one patch. */
enum { LEAF_SIZE = 16 };

typedef struct fk_tree_member {
    fk_bounds bounds;
    const double *coefficients;
    int patch;
    double key; /* for sorting */
} member;

/* Of node `level + index`, in a level that has `level` nodes. */
static int first_member(const fk_patch_tree *tree, int level, int index) {
    return (int)((long)tree->spline->shape.patch_count * index / level);
}

static int compare_members(const void *left, const void *right) {
    const member *a = left;
    const member *b = right;
    if (a->key != b->key) {
        return a->key < b->key ? -1 : 1;
    }
    return a->patch - b->patch;
}

static double centre(const member *item, int axis) {
    return 0.5 * item->bounds.along[axis].low + 0.5 * item->bounds.along[axis].high;
}

static fk_bounds enclose(const member *members, int count, int dimension) {
    fk_bounds all = members[0].bounds;
    for (int i = 1; i < count; i++) {
        for (int axis = 0; axis < dimension; axis++) {
            fk_interval span = members[i].bounds.along[axis];
            all.along[axis].low = fk_lesser(all.along[axis].low, span.low);
            all.along[axis].high = fk_greater(all.along[axis].high, span.high);
        }
    }
    return all;
}

/* How many of the members would fit side by side among their centres. It has no unit, so axes of
 * any lengths compare. */
static double spread_along(const member *members, int count, int axis) {
    fk_interval centres = {.low = INFINITY, .high = -INFINITY};
    double widths = 0;
    for (int i = 0; i < count; i++) {
        centres.low = fk_lesser(centres.low, centre(&members[i], axis));
        centres.high = fk_greater(centres.high, centre(&members[i], axis));
        widths += members[i].bounds.along[axis].high - members[i].bounds.along[axis].low;
    }
    return (centres.high - centres.low) * count / widths;
}

static void sort_for_split(member *members, int count, int dimension) {
    int widest = 0;
    for (int axis = 1; axis < dimension; axis++) {
        if (spread_along(members, count, axis) > spread_along(members, count, widest)) {
            widest = axis;
        }
    }

    for (int i = 0; i < count; i++) {
        members[i].key = centre(&members[i], widest);
    }
    qsort(members, (size_t)count, sizeof *members, compare_members);
}

static void list_members(const fk_spline *spline, member *members) {
    const double *coefficients = spline->coefficients;
    for (int patch = 0; patch < spline->shape.patch_count; patch++) {
        members[patch] = (member){.coefficients = coefficients, .patch = patch};
        for (int axis = 0; axis < spline->shape.dimension; axis++) {
            members[patch].bounds.along[axis] = fk_patch_span(spline, patch, axis);
        }
        coefficients += fk_patch_dofs(&spline->shape, patch);
    }
}

fk_status fk_grow_patch_tree(fk_pool *pool, const fk_spline *spline, fk_patch_tree *tree) {
    const fk_shape *shape = &spline->shape;
    int leaves = 1;
    while (leaves * LEAF_SIZE < shape->patch_count) {
        leaves *= 2;
    }

    *tree = (fk_patch_tree){.spline = spline,
                            .leaves = leaves,
                            .bounds = FK_NEW(pool, fk_bounds, 2 * leaves),
                            .members = FK_NEW(pool, member, shape->patch_count + 1)};
    FK_TRY(fk_pool_status(pool));
    list_members(spline, tree->members);

    for (int level = 1; level <= leaves; level *= 2) {
        for (int index = 0; index < level; index++) {
            int first = first_member(tree, level, index);
            int count = first_member(tree, level, index + 1) - first;
            tree->bounds[level + index] = enclose(tree->members + first, count, shape->dimension);
            if (level < leaves) {
                sort_for_split(tree->members + first, count, shape->dimension);
            }
        }
    }
    return FK_OK;
}

static bool holds(const fk_bounds *bounds, const double *point, int dimension) {
    for (int axis = 0; axis < dimension; axis++) {
        if (point[axis] < bounds->along[axis].low || point[axis] > bounds->along[axis].high) {
            return false;
        }
    }
    return true;
}

static void add_leaf(const fk_patch_tree *tree, int leaf, const fk_interval *box,
                     const double *point, double *result) {
    int end = first_member(tree, tree->leaves, leaf + 1);
    for (int i = first_member(tree, tree->leaves, leaf); i < end; i++) {
        const member *item = &tree->members[i];
        if (holds(&item->bounds, point, tree->spline->shape.dimension)) {
            fk_add_patch_at(tree->spline, item->patch, item->coefficients, box, point, result);
        }
    }
}

/* It recurses as deep as the tree is, which is less than an int has bits. */
static void add_node(const fk_patch_tree *tree, int node, const fk_interval *box,
                     const double *point, double *result) {
    if (!holds(&tree->bounds[node], point, tree->spline->shape.dimension)) {
        return;
    }

    if (node >= tree->leaves) {
        add_leaf(tree, node - tree->leaves, box, point, result);
    } else {
        add_node(tree, 2 * node, box, point, result);
        add_node(tree, 2 * node + 1, box, point, result);
    }
}

void fk_patch_tree_at(const fk_patch_tree *tree, const fk_interval *box, const double *point,
                      double result[1 + FK_AXES]) {
    memset(result, 0, (1 + FK_AXES) * sizeof(double));
    add_node(tree, 1, box, point, result);
}
