/* A spline's patches in a binary tree of boxes, so that a point costs what the patches over it do.
 */
#ifndef FK_RESULTS_PATCH_TREE_H
#define FK_RESULTS_PATCH_TREE_H

#include "host/space/spline.h"

typedef struct {
    fk_interval along[FK_AXES];
} fk_bounds;

/* Node 1 is the root, and node n has the children 2n and 2n + 1. The nodes of a level share the
 * members evenly, in order. */
typedef struct {
    const fk_spline *spline;
    int leaves;                     /* a power of two, and so the first leaf too */
    fk_bounds *bounds;              /* [2 * leaves] */
    struct fk_tree_member *members; /* [patch] */
} fk_patch_tree;

/* It lives in the pool. The spline must outlive it, and have finite knots. Fails only for memory.
 */
fk_status fk_grow_patch_tree(fk_pool *pool, const fk_spline *spline, fk_patch_tree *tree);

/* As fk_spline_at, but for the order of the sum. */
void fk_patch_tree_at(const fk_patch_tree *tree, const fk_interval *box, const double *point,
                      double result[1 + FK_AXES]);

#endif
