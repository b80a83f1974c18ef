#include "host/space/gaps.h"

#include "host/space/isotonic.h"

static double least_distance(const fk_space *space, const fk_knot_vector *vector, int least_free) {
    double least = INFINITY;
    for (int k = vector->first + 1; k < vector->first + vector->count; k++) {
        int free = !space->shape.fixed[k] + !space->shape.fixed[k - 1];
        if (free >= least_free) {
            least = fk_lesser(least, space->start[k] - space->start[k - 1]);
        }
    }
    return least;
}

double fk_least_distance(const fk_space *space, int axis, int least_free) {
    double least = INFINITY;
    for (int patch = 0; patch < space->shape.patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(&space->shape, patch, axis);
        least = fk_lesser(least, least_distance(space, vector, least_free));
    }
    return least;
}

/* Knots on a face stay there, and those inside stay inside. */
static fk_interval side_of_faces(double knot) {
    if (fabs(knot) == 1) {
        return (fk_interval){.low = knot, .high = knot};
    }
    if (fabs(knot) < 1) {
        return (fk_interval){.low = -1, .high = 1};
    }
    return (fk_interval){.low = -INFINITY, .high = INFINITY};
}

typedef struct {
    fk_placement *placements;  /* [knot] */
    fk_isotonic_block *blocks; /* [knot] */
} scratch;

/* Projects the free knots from `first` up to `end`, which lie between fixed ones or the vector's
 * ends. Without room they stay as they are. */
static void mend_stretch(fk_space *space, const fk_knot_vector *vector, int first, int end,
                         double gap, scratch room) {
    double *t = space->start;
    double low = first > vector->first ? t[first - 1] + gap : -INFINITY;
    double high = end < vector->first + vector->count ? t[end] - gap : INFINITY;
    for (int k = first; k < end; k++) {
        fk_interval side = side_of_faces(t[k]);
        room.placements[k - first] = (fk_placement){.target = t[k],
                                                    .lower = fk_greater(low, side.low),
                                                    .upper = fk_lesser(high, side.high)};
    }

    if (isfinite(fk_isotonic_project(room.placements, end - first, gap, room.blocks))) {
        for (int k = first; k < end; k++) {
            t[k] = room.placements[k - first].value;
        }
    }
}

static void mend_vector(fk_space *space, const fk_knot_vector *vector, double gap, scratch room) {
    int end = vector->first + vector->count;
    int first = vector->first;
    for (int k = first; k <= end; k++) {
        if (k == end || space->shape.fixed[k]) {
            mend_stretch(space, vector, first, k, gap, room);
            first = k + 1;
        }
    }
}

fk_status fk_open_gaps(fk_pool *pool, fk_space *space, int axis) {
    double gap = space->gap[axis];
    for (int patch = 0; patch < space->shape.patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(&space->shape, patch, axis);
        if (least_distance(space, vector, 1) >= gap * (1 - FK_GAP_TOLERANCE)) {
            continue;
        }

        scratch room = {.placements = FK_NEW(pool, fk_placement, vector->count),
                        .blocks = FK_NEW(pool, fk_isotonic_block, vector->count)};
        FK_TRY(fk_pool_status(pool));
        mend_vector(space, vector, gap, room);
    }
    return FK_OK;
}
