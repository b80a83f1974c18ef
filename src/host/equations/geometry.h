/* The domain: a box less its holes. The planes of the holes' faces cut the box into bricks, each of
 * which lies wholly in the domain or in a hole. Without holes there is one brick. */
#ifndef FK_EQUATIONS_GEOMETRY_H
#define FK_EQUATIONS_GEOMETRY_H

#include "host/equations/spec.h"

/* Bricks from `first` up to `end` along each axis. */
typedef struct {
    int first[FK_AXES];
    int end[FK_AXES];
} fk_bricks;

/* A face of a brick of the domain, on which a condition holds. */
typedef struct {
    fk_bricks brick;
    int axis;
    int side;
    int hole; /* whose condition it has, or FK_NONE for that of the box's face */
    fk_face_kind kind;
} fk_wall;

typedef struct {
    int dimension;
    int hole_count;
    fk_list planes[FK_AXES];            /* from -1 to 1; two on an unused axis */
    const double *coordinates[FK_AXES]; /* [plane]: the user's */
    int brick_count;
    int *holes;                  /* [brick]: that it lies in, or FK_NONE */
    int (*walls_of)[FK_AXES][2]; /* [brick][axis][side]: a wall, or FK_NONE */
    int wall_count;
    fk_wall *walls; /* by axis */
    int room_count;
    fk_bricks *rooms;  /* boxes that tile the domain, and that no wall passes through */
    bool has_voids;    /* holes in which splines need not vanish */
    double slit_width; /* the most by which a slit was opened, or 0 */
} fk_geometry;

/* The arrays go into the pool. A slit that is not Dirichlet is opened to a thin void. Refuses too
 * many bricks, and holes that leave nothing. */
fk_status fk_find_geometry(fk_pool *pool, const fk_problem_spec *spec, fk_geometry *geometry);

/* The number of the brick at index[FK_AXES], or FK_NONE outside the box. */
int fk_brick_at(const fk_geometry *geometry, const int *index);
fk_bricks fk_brick_of(const fk_geometry *geometry, int brick);
/* The brick beyond a face of another, or FK_NONE. */
int fk_brick_beside(const fk_geometry *geometry, int brick, int axis, int side);

/* Fill box[FK_AXES], on the reference box or in the user's coordinates. */
void fk_box_of_bricks(const fk_geometry *geometry, const fk_bricks *bricks, fk_interval *box);
void fk_user_box_of_bricks(const fk_geometry *geometry, const fk_bricks *bricks, fk_interval *box);

static inline int fk_plane_of_wall(const fk_wall *wall) {
    return wall->brick.first[wall->axis] + wall->side;
}

/* On the reference box, and flat along its axis. */
void fk_box_of_wall(const fk_geometry *geometry, const fk_wall *wall, fk_interval *box);
bool fk_is_on_face(const fk_geometry *geometry, const fk_wall *wall);

static inline const fk_face *fk_condition_of(const fk_problem_spec *spec, const fk_wall *wall) {
    return wall->hole == FK_NONE ? &spec->faces[wall->axis][wall->side]
                                 : &spec->holes[wall->hole].surface;
}

#endif
