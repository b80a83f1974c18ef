/* What a space is made from: the demands of the problem, and the settings of the user. Neither owns
 * the arrays that it points to. */
#ifndef FK_SPACE_SPEC_H
#define FK_SPACE_SPEC_H

#include "host/space/spline.h"

/* Closed, on the reference box. */
typedef struct {
    fk_interval sides[FK_AXES];
} fk_closed_box;

/* What a problem demands of its spaces. */
typedef struct {
    int dimension;
    fk_interval box[FK_AXES];
    bool continuous;             /* the energy has derivatives */
    bool zero_trace[FK_AXES][2]; /* [axis][low face, high face] */
    bool clamped[FK_AXES][2]; /* splines vanish on a part of the face, so their knots end on it */
    int ground_count;
    const fk_closed_box *grounds; /* where else splines must vanish; some are flat */
    int room_count;               /* 0 without holes */
    const fk_closed_box *rooms;   /* they tile the domain */
    int jump_count[FK_AXES];      /* where the solution kinks, or if it is not continuous, jumps */
    const double *jumps[FK_AXES]; /* [axis][jump], on the reference box */
} fk_domain;

typedef struct {
    int count;
    const double *values;
} fk_list;

/* The list must ascend. */
static inline bool fk_has_point_near(fk_list list, double point, double distance) {
    int next = fk_count_below(list.values, list.count, point - distance, false);
    return next < list.count && list.values[next] <= point + distance;
}

typedef struct {
    int degree[FK_AXES];
    fk_list knots[FK_AXES];
    fk_origin origin;
} fk_patch_spec;

/* In the user's coordinates. With patches, the layout, cells and degree go unused. */
typedef struct {
    int degree[FK_AXES];
    int layout[FK_AXES]; /* patches along each axis */
    int cells[FK_AXES];  /* for each of them */
    bool decoupled;      /* every basis function is a patch of its own */
    int patch_count;
    const fk_patch_spec *patches; /* [patch_count] */
    bool has_coefficients;        /* so the patches are an export's */
    int left_out;                 /* patches that were given, but hold data */
    fk_list pinned[FK_AXES];
    bool pins_jumps[FK_AXES]; /* the domain's, beside those listed */
    int unpinned_jumps;       /* that were to be pinned, but found no room */
    double min_gap;           /* 0 for the default */
    fk_origin origin;
} fk_space_spec;

enum { FK_MAX_CELLS = 1000000, FK_MAX_TENSOR_CELLS = 4000 /* in 2D and 3D, along one axis */ };

static inline int fk_cell_limit(int dimension) {
    return dimension == 1 ? FK_MAX_CELLS : FK_MAX_TENSOR_CELLS;
}

/* Points of the reference box that are this close differ only by the rounding of the map to it. */
#define FK_SAME_POINT 1e-12

/* Knots that are exactly a gap apart may round to this share of it less. */
#define FK_GAP_TOLERANCE 1e-6

static inline bool fk_has_dirichlet_face(const fk_domain *domain, int axis) {
    return domain->zero_trace[axis][0] || domain->zero_trace[axis][1];
}

/* What a length of 1 on the reference box is to the user. */
static inline double fk_half_length(const fk_domain *domain, int axis) {
    return 0.5 * (domain->box[axis].high - domain->box[axis].low);
}

#endif
