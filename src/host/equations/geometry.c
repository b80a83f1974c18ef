#include "host/equations/geometry.h"

#include "host/equations/slits.h"

#include <string.h>

enum { MOST_BRICKS = 4096 }; /* each costs a few small decompositions in every bound */

/* A hole as it is solved. */
typedef struct {
    fk_interval box[FK_AXES];
    fk_bricks bricks; /* along a flat axis both are its plane */
    int flat_axis;    /* or FK_NONE */
} cutout;

static int bricks_along(const fk_geometry *geometry, int axis) {
    return geometry->planes[axis].count - 1;
}

int fk_brick_at(const fk_geometry *geometry, const int *index) {
    int brick = 0;
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (index[axis] < 0 || index[axis] >= bricks_along(geometry, axis)) {
            return FK_NONE;
        }
        brick = brick * bricks_along(geometry, axis) + index[axis];
    }
    return brick;
}

fk_bricks fk_brick_of(const fk_geometry *geometry, int brick) {
    fk_bricks one;
    for (int axis = FK_AXES - 1; axis >= 0; axis--) {
        one.first[axis] = brick % bricks_along(geometry, axis);
        one.end[axis] = one.first[axis] + 1;
        brick /= bricks_along(geometry, axis);
    }
    return one;
}

int fk_brick_beside(const fk_geometry *geometry, int brick, int axis, int side) {
    fk_bricks one = fk_brick_of(geometry, brick);
    one.first[axis] += side == 0 ? -1 : 1;
    return fk_brick_at(geometry, one.first);
}

void fk_box_of_bricks(const fk_geometry *geometry, const fk_bricks *bricks, fk_interval *box) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        const double *planes = geometry->planes[axis].values;
        box[axis] =
            (fk_interval){.low = planes[bricks->first[axis]], .high = planes[bricks->end[axis]]};
    }
}

void fk_user_box_of_bricks(const fk_geometry *geometry, const fk_bricks *bricks, fk_interval *box) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        const double *planes = geometry->coordinates[axis];
        box[axis] =
            (fk_interval){.low = planes[bricks->first[axis]], .high = planes[bricks->end[axis]]};
    }
}

void fk_box_of_wall(const fk_geometry *geometry, const fk_wall *wall, fk_interval *box) {
    fk_box_of_bricks(geometry, &wall->brick, box);
    double position = geometry->planes[wall->axis].values[fk_plane_of_wall(wall)];
    box[wall->axis] = (fk_interval){.low = position, .high = position};
}

bool fk_is_on_face(const fk_geometry *geometry, const fk_wall *wall) {
    int plane = fk_plane_of_wall(wall);
    return plane == 0 || plane == bricks_along(geometry, wall->axis);
}

/* ---- Planes and bricks ---- */

static cutout cut_out(int dimension, const fk_hole *hole) {
    cutout cut = {.flat_axis = FK_NONE};
    memcpy(cut.box, hole->box, sizeof cut.box);
    for (int axis = 0; axis < dimension; axis++) {
        if (cut.box[axis].low == cut.box[axis].high) {
            cut.flat_axis = axis;
        }
    }
    return cut;
}

static fk_status find_planes(fk_pool *pool, const fk_problem_spec *spec, int axis, cutout *cuts,
                             fk_geometry *geometry) {
    fk_interval domain = axis < spec->dimension ? spec->box[axis] : (fk_interval){-1, 1};
    int holes = axis < spec->dimension ? spec->hole_count : 0;
    double *coordinates = FK_NEW(pool, double, (2 * holes + 2));
    double *planes = FK_NEW(pool, double, (2 * holes + 2));
    FK_TRY(fk_pool_status(pool));

    size_t count = 0;
    coordinates[count++] = domain.low;
    coordinates[count++] = domain.high;
    for (int hole = 0; hole < holes; hole++) {
        coordinates[count++] = cuts[hole].box[axis].low;
        coordinates[count++] = cuts[hole].box[axis].high;
    }
    double rounding = 0.5 * FK_SAME_POINT * (domain.high - domain.low);
    int distinct = (int)fk_sort_unique(coordinates, count, rounding);
    coordinates[distinct - 1] = domain.high;

    for (int i = 0; i < distinct; i++) {
        planes[i] = fk_to_reference(domain, coordinates[i]);
    }
    planes[0] = -1;
    planes[distinct - 1] = 1;
    geometry->planes[axis] = (fk_list){.count = distinct, .values = planes};
    geometry->coordinates[axis] = coordinates;

    for (int hole = 0; hole < spec->hole_count; hole++) {
        fk_interval side = hole < holes ? cuts[hole].box[axis] : domain;
        fk_bricks *bricks = &cuts[hole].bricks;
        bricks->first[axis] = fk_count_below(coordinates, distinct, side.low - rounding, false);
        bricks->end[axis] = fk_count_below(coordinates, distinct, side.high - rounding, false);
    }
    return FK_OK;
}

/* Leaves out one axis, unless that is FK_NONE. */
static bool holds(const fk_bricks *bricks, const int *index, int ignored) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (axis != ignored &&
            (index[axis] < bricks->first[axis] || index[axis] >= bricks->end[axis])) {
            return false;
        }
    }
    return true;
}

/* Where holes overlap, the last counts. */
static void assign_bricks(const fk_problem_spec *spec, const cutout *cuts, fk_geometry *geometry) {
    for (int brick = 0; brick < geometry->brick_count; brick++) {
        int *own = &geometry->holes[brick];
        *own = FK_NONE;
        for (int hole = 0; hole < spec->hole_count; hole++) {
            if (holds(&cuts[hole].bricks, fk_brick_of(geometry, brick).first, FK_NONE)) {
                *own = hole;
            }
        }
        if (*own != FK_NONE && spec->holes[*own].surface.kind != FK_DIRICHLET) {
            geometry->has_voids = true;
        }
    }
}

/* ---- Walls ---- */

static void add_wall(const fk_problem_spec *spec, const cutout *cuts, int brick, int axis, int side,
                     fk_geometry *geometry) {
    int beyond = fk_brick_beside(geometry, brick, axis, side);
    fk_wall wall = {.brick = fk_brick_of(geometry, brick),
                    .axis = axis,
                    .side = side,
                    .hole = beyond == FK_NONE ? FK_NONE : geometry->holes[beyond]};
    for (int hole = 0; hole < spec->hole_count; hole++) {
        const cutout *cut = &cuts[hole];
        if (cut->flat_axis == axis && cut->bricks.first[axis] == fk_plane_of_wall(&wall) &&
            holds(&cut->bricks, wall.brick.first, axis)) {
            wall.hole = hole;
        }
    }

    if (beyond == FK_NONE || wall.hole != FK_NONE) {
        wall.kind = fk_condition_of(spec, &wall)->kind;
        geometry->walls_of[brick][axis][side] = geometry->wall_count;
        geometry->walls[geometry->wall_count++] = wall;
    }
}

static void find_walls(const fk_problem_spec *spec, const cutout *cuts, fk_geometry *geometry) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        for (int brick = 0; brick < geometry->brick_count; brick++) {
            for (int side = 0; side < 2; side++) {
                geometry->walls_of[brick][axis][side] = FK_NONE;
                if (axis < spec->dimension && geometry->holes[brick] == FK_NONE) {
                    add_wall(spec, cuts, brick, axis, side, geometry);
                }
            }
        }
    }
}

/* ---- Rooms ---- */

/* Whether the bricks just beyond a room are free, with no wall before them or among them. */
static bool can_extend(const fk_geometry *geometry, const bool *taken, const fk_bricks *room,
                       int axis) {
    fk_bricks next = *room;
    next.first[axis] = next.end[axis]++;
    for (int brick = 0; brick < geometry->brick_count; brick++) {
        fk_bricks one = fk_brick_of(geometry, brick);
        if (!holds(&next, one.first, FK_NONE)) {
            continue;
        }

        for (int along = 0; along < FK_AXES; along++) {
            bool is_inner = along == axis || one.first[along] > next.first[along];
            if (is_inner && geometry->walls_of[brick][along][0] != FK_NONE) {
                return false;
            }
        }
        if (taken[brick] || geometry->holes[brick] != FK_NONE) {
            return false;
        }
    }
    return next.end[axis] <= bricks_along(geometry, axis);
}

static void find_rooms(bool *taken, fk_geometry *geometry) {
    for (int seed = 0; seed < geometry->brick_count; seed++) {
        if (taken[seed] || geometry->holes[seed] != FK_NONE) {
            continue;
        }

        fk_bricks room = fk_brick_of(geometry, seed);
        for (int axis = geometry->dimension - 1; axis >= 0; axis--) {
            while (can_extend(geometry, taken, &room, axis)) {
                room.end[axis]++;
            }
        }
        for (int brick = seed; brick < geometry->brick_count; brick++) {
            taken[brick] =
                taken[brick] || holds(&room, fk_brick_of(geometry, brick).first, FK_NONE);
        }
        geometry->rooms[geometry->room_count++] = room;
    }
}

fk_status fk_find_geometry(fk_pool *pool, const fk_problem_spec *spec, fk_geometry *geometry) {
    *geometry = (fk_geometry){
        .dimension = spec->dimension, .hole_count = spec->hole_count, .brick_count = 1};
    fk_hole opened[FK_MAX_HOLES];
    geometry->slit_width =
        fk_open_slits(spec->box, spec->dimension, spec->hole_count, spec->holes, opened);
    cutout cuts[FK_MAX_HOLES];
    for (int hole = 0; hole < spec->hole_count; hole++) {
        cuts[hole] = cut_out(spec->dimension, &opened[hole]);
    }
    for (int axis = 0; axis < FK_AXES; axis++) {
        FK_TRY(find_planes(pool, spec, axis, cuts, geometry));
        geometry->brick_count *= bricks_along(geometry, axis);
    }

    int count = geometry->brick_count;
    if (count > MOST_BRICKS) {
        return FK_REFUSE("the planes of their faces cut the box into %d parts, more than the limit "
                         "of %d; use fewer holes, or line them up",
                         count, MOST_BRICKS);
    }
    bool *taken = FK_NEW(pool, bool, count);
    geometry->holes = FK_NEW(pool, int, count);
    geometry->walls_of = fk_allocate(pool, (size_t)count, sizeof *geometry->walls_of);
    geometry->walls = FK_NEW(pool, fk_wall, (2 * FK_AXES * count));
    geometry->rooms = FK_NEW(pool, fk_bricks, count);
    FK_TRY(fk_pool_status(pool));

    assign_bricks(spec, cuts, geometry);
    find_walls(spec, cuts, geometry);
    find_rooms(taken, geometry);
    return geometry->room_count > 0 ? FK_OK : FK_REFUSE("they leave nothing of the domain");
}
