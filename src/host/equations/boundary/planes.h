/* Adds up functions on the walls across one axis, so that any number of walls makes one load or one
 * coefficient. All fail for lack of memory, or if a decomposition does. */
#ifndef FK_BOUNDARY_PLANES_H
#define FK_BOUNDARY_PLANES_H

#include "host/equations/builder.h"
#include "host/equations/geometry.h"

/* Zero it to start, and set the first two. Use one pool throughout. */
typedef struct {
    const fk_geometry *geometry;
    int axis;
    int count;
    size_t capacity;
    fk_field *terms;
} fk_plane_sum;

/* Adds scale times a field that is constant along the axis. */
fk_status fk_add_on_wall(fk_pool *pool, fk_plane_sum *sum, int wall, const fk_field *field,
                         double scale);
fk_status fk_sum_on_planes(fk_pool *pool, const fk_plane_sum *sum, fk_on_planes *function);

/* means[plane], over the whole of each. */
fk_status fk_means_on_planes(fk_pool *pool, const fk_on_planes *function, double **means);

#endif
