/* A spline on a tensor grid of points. It is expanded one axis at a time, which costs far less
 * than evaluating it point by point. */
#ifndef FK_SPACE_ON_GRID_H
#define FK_SPACE_ON_GRID_H

#include "host/base/dense.h"
#include "host/space/space.h"

/* Values on a grid are a tensor [x][y][z]. A grid owns nothing. */
typedef struct {
    int dimension;
    fk_list nodes[FK_AXES];         /* ascending, on the reference box; one on an unused axis */
    const double *weights[FK_AXES]; /* [node], or NULL for weights of 1 */
} fk_point_grid;

/* A grid whose axes have yet to get their nodes. */
static inline fk_point_grid fk_start_point_grid(int dimension) {
    return (fk_point_grid){.dimension = dimension,
                           .nodes = {{.count = 1}, {.count = 1}, {.count = 1}}};
}

/* Zeros at all points, in the pool. */
fk_status fk_zeros_on_grid(fk_pool *pool, const fk_point_grid *grid, fk_tensor *values);

/* Some of a spline's patches. */
typedef struct {
    const fk_spline *spline;
    const size_t *first_dofs; /* [patch of the spline] */
    int count;
    const int *patches; /* [count] */
} fk_patch_set;

/* The set lives in the pool, and the spline, which may have no patches, must outlive it. */
fk_status fk_all_patches(fk_pool *pool, const fk_spline *spline, fk_patch_set *set);

/* Adds `scale` times the sum of the patches to `values`. Unless `derivative` is FK_NONE, the sum
 * is differentiated along that axis, in the coordinates of box[axis]. At a knot it is taken from
 * the right, but at the upper end from the left. Fails only for lack of memory, and has then added
 * some of the patches. */
fk_status fk_add_on_grid(const fk_patch_set *set, const fk_point_grid *grid, const fk_interval *box,
                         int derivative, double scale, fk_tensor *values);

/* The sum over the points of weight * density * value^2. `density` has the shape of the values, or
 * is NULL for 1. */
double fk_sum_squares(const fk_point_grid *grid, const fk_tensor *values, const double *density);

#endif
