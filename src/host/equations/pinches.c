#include "host/equations/pinches.h"

#include "host/base/number.h"
#include "host/equations/slits.h"

static fk_status refuse_near_planes(const fk_geometry *geometry, int axis) {
    const double *planes = geometry->coordinates[axis];
    int count = geometry->planes[axis].count;
    double least = 0.5 * FK_SLIT_SHARE * (planes[count - 1] - planes[0]);
    for (int i = 1; i < count; i++) {
        if (planes[i] - planes[i - 1] < least) {
            return FK_REFUSE("the faces at %c = %.15g and %.15g are less than %.3g apart, which is "
                             "too little for a cell; make them equal, or move them apart",
                             fk_axis_name(axis), planes[i - 1], planes[i], least);
        }
    }
    return FK_OK;
}

/* Whether a set of a cube's corners, with a bit for each, is joined along the cube's edges. */
static bool are_joined(unsigned corners) {
    unsigned reached = corners & (~corners + 1);
    for (unsigned before = 0; reached != before;) {
        before = reached;
        for (unsigned corner = 0; corner < 1U << FK_AXES; corner++) {
            for (int axis = 0; (before >> corner & 1U) && axis < FK_AXES; axis++) {
                reached |= corners & 1U << (corner ^ 1U << axis);
            }
        }
    }
    return reached == corners;
}

/* Looks at a brick and those above it along a set of axes. Gives one of the holes that part them,
 * or FK_NONE. On a Dirichlet hole, all sides do have the same value. */
static int find_pinch(const fk_problem_spec *spec, const fk_geometry *geometry, int lowest,
                      unsigned axes) {
    unsigned inside = 0;
    int last_hole = FK_NONE;
    for (unsigned corner = 0; corner < 1U << FK_AXES; corner++) {
        if ((corner & ~axes) != 0) {
            continue;
        }
        fk_bricks one = fk_brick_of(geometry, lowest);
        for (int axis = 0; axis < FK_AXES; axis++) {
            one.first[axis] += (int)(corner >> axis & 1U);
        }
        int brick = fk_brick_at(geometry, one.first);
        if (brick == FK_NONE) {
            return FK_NONE;
        }

        int hole = geometry->holes[brick];
        if (hole == FK_NONE) {
            inside |= 1U << corner;
        } else if (spec->holes[hole].surface.kind == FK_DIRICHLET) {
            return FK_NONE;
        } else if (hole > last_hole) {
            last_hole = hole;
        }
    }
    return are_joined(inside) ? FK_NONE : last_hole;
}

static fk_status refuse_pinch(const fk_geometry *geometry, int lowest, int hole) {
    fk_bricks one = fk_brick_of(geometry, lowest);
    fk_interval box[FK_AXES];
    fk_user_box_of_bricks(geometry, &one, box);

    char depth[40] = "";
    if (geometry->dimension == 3) {
        fk_format(depth, sizeof depth, ", z = %.6g", box[2].high);
    }
    return FK_REFUSE(
        "hole %d touches another only at a corner or an edge, at x = %.6g, y = %.6g%s, "
        "where the solution would leak; let them overlap, or move them apart",
        hole + 1, box[0].high, box[1].high, depth);
}

fk_status fk_refuse_pinches(const fk_problem_spec *spec, const fk_geometry *geometry) {
    for (int axis = 0; axis < geometry->dimension; axis++) {
        FK_TRY(refuse_near_planes(geometry, axis));
    }

    for (int brick = 0; brick < geometry->brick_count; brick++) {
        for (unsigned axes = 1; axes < 1U << geometry->dimension; axes++) {
            int hole = find_pinch(spec, geometry, brick, axes);
            if (hole != FK_NONE) {
                return refuse_pinch(geometry, brick, hole);
            }
        }
    }
    return FK_OK;
}
