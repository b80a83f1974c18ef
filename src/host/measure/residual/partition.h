/* The boxes that share a residual among them: the problem's blocks of material, cut further until
 * each holds few enough B-splines for dense algebra. */
#ifndef FK_RESIDUAL_PARTITION_H
#define FK_RESIDUAL_PARTITION_H

#include "host/equations/problem.h"
#include "host/measure/residual/columns.h"
#include "host/space/on_grid.h"

/* An even flux out of a box, through the part of a face that it shares with another. */
typedef struct fk_outflow {
    int axis;
    int side;
    double face[FK_AXES][2]; /* its ends along each axis */
    double density;
    struct fk_outflow *next;
} fk_outflow;

typedef struct {
    fk_extent extents[FK_AXES];
    const fk_material *material;
    fk_patch_set patches; /* all that touch it */
    fk_outflow *outflows; /* a list, empty until the boxes are balanced */
} fk_residual_box;

typedef struct {
    int count;
    size_t capacity;
    fk_residual_box *items; /* in the order of their low ends along x */
} fk_partition;

/* The knots of a patch's B-splines that touch an interval; `first` gets the index of the first. */
fk_list fk_knots_touching(const fk_spline *spline, int patch, int axis, fk_interval span,
                          int *first);

/* Of the patches that the box has, keeps those that touch it. Fails only for lack of memory. */
fk_status fk_select_patches(fk_pool *pool, fk_residual_box *box);

/* The next of the problem's local loads that meets the box after the `last`, or NULL. Start with
 * that. */
const fk_local_load *fk_next_load_in(const fk_problem *problem, const fk_residual_box *box,
                                     const fk_local_load *last);
int fk_count_local_loads(const fk_problem *problem, const fk_residual_box *box);

/* Whether the domain is one block, and small enough for the spline to be one box. */
bool fk_fits_one_box(const fk_problem *problem, const fk_shape *shape);

/* The arrays go into the pool. Fails only for lack of memory. */
fk_status fk_cut_boxes(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                       fk_partition *boxes);

#endif
