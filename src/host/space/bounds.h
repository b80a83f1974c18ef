/* A space on the reference box: its patches, its starting knots, and how far each knot may move. */
#ifndef FK_SPACE_BOUNDS_H
#define FK_SPACE_BOUNDS_H

#include "host/space/spec.h"

/* Its arrays belong to the pool that it was made in. */
typedef struct {
    fk_shape shape;
    double *start; /* [knot] */
    double *lower; /* [knot]; they leave room for the gaps to all other knots of the vector */
    double *upper;
    double gap[FK_AXES]; /* the least distance between two knots */
    int free_knots;
    int layout[FK_AXES]; /* patches along each axis, if they were cut from one; else zeros */
} fk_space;

/* Allocates the arrays of a space whose shape has its degrees and counts. Refuses what
 * fk_shape_complete refuses. */
fk_status fk_space_allocate(fk_pool *pool, fk_space *space);
/* Sets the bounds and free_knots, once the starting knots, fixed knots and gaps are in place. */
void fk_space_bound(const fk_domain *domain, fk_space *space);

/* Whether some fixed knot lies strictly inside the domain. */
bool fk_has_pinned_knots(const fk_space *space);

/* Whether the knot is free and lies strictly inside the domain. */
static inline bool fk_is_interior(const fk_shape *shape, const double *knots, int knot) {
    return !shape->fixed[knot] && fabs(knots[knot]) < 1;
}

#endif
