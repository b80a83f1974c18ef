/* A space on the reference box: its patches, starting knots and the bounds on each knot. */
#ifndef FK_SPACE_SPACE_H
#define FK_SPACE_SPACE_H

#include "host/space/spline.h"

/* What a problem demands of its spaces. */
typedef struct {
    int dimension;
    fk_interval box[FK_AXES];
    bool continuous; /* the energy has derivatives */
    bool zero_trace[FK_AXES][2];
    int jump_count[FK_AXES]; /* of the diffusion; a knot pinned on one needs a kink */
    const double *jumps[FK_AXES];
} fk_domain;

typedef struct {
    int count;
    const double *values;
} fk_list;

typedef struct {
    int degree[FK_AXES];
    fk_list knots[FK_AXES];
    fk_origin origin;
} fk_patch_spec;

/* In the user's coordinates. With patches, the layout, cells and degree go unused. */
typedef struct {
    int degree[FK_AXES];
    int layout[FK_AXES];
    int cells[FK_AXES];
    bool decoupled;
    int patch_count;
    const fk_patch_spec *patches;
    fk_list pinned[FK_AXES];
    double min_gap; /* 0 for the default */
    fk_origin origin;
} fk_space_spec;

typedef struct {
    fk_shape shape;
    double *start;
    double *lower; /* [knot]; they leave room for the gaps to all other knots of the vector */
    double *upper;
    double gap[FK_AXES];
    int free_knots;
} fk_space;

enum { FK_MAX_CELLS = 1000000, FK_MAX_TENSOR_CELLS = 4000 /* in 2D and 3D, along one axis */ };

/* Whether the layout has more patches than basis functions along some axis. */
bool fk_layout_has_empty_patch(const fk_domain *domain, const fk_space_spec *spec);

fk_status fk_space_create(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                          fk_space *space);

/* Allocates the arrays of a space whose shape has its degrees and counts. */
fk_status fk_space_allocate(fk_pool *pool, fk_space *space);
/* Sets the bounds and free_knots, once the starting knots, fixed knots and gaps are in place. */
void fk_space_bound(const fk_domain *domain, fk_space *space);

/* Whether the knot is free and lies strictly inside the domain. */
static inline bool fk_is_interior(const fk_shape *shape, const double *knots, int knot) {
    return !shape->fixed[knot] && fabs(knots[knot]) < 1;
}

#endif
