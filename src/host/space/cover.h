/* A space on a domain with holes keeps those of its B-splines that vanish on every ground. Boxes of
 * them, which overlap widely, cover what is left of each patch. A back end takes these windows for
 * patches, and so needs to know nothing of holes. The windows of a patch share its knots. */
#ifndef FK_SPACE_COVER_H
#define FK_SPACE_COVER_H

#include "host/space/spec.h"

/* The B-splines of a patch from `first` up to `end` along each axis. */
typedef struct {
    int patch;
    int first[FK_AXES];
    int end[FK_AXES];
} fk_window;

typedef struct {
    int count;
    size_t capacity;
    fk_window *items; /* in the order of their patches */
} fk_windows;

/* These fail only for lack of memory. `knots` are those of the shape. */

/* The list lies in the pool, and may be empty. */
fk_status fk_find_windows(fk_pool *pool, const fk_domain *domain, const fk_shape *shape,
                          const double *knots, fk_windows *windows);

/* Those that vanish on every ground, and reach into the domain. */
fk_status fk_count_live_splines(const fk_domain *domain, const fk_shape *shape, const double *knots,
                                int *count);

#endif
