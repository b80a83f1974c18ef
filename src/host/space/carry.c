#include "host/space/carry.h"

#include "host/space/gaps.h"
#include "host/space/layout.h"

#include <string.h>

/* In cells, so that two patches with one destination are not the same functions. */
static const double JITTER = 0.3;

fk_destination fk_whole_domain(void) {
    static const double ends[] = {-1, 1};
    fk_list marks = {.count = 2, .values = ends};
    return (fk_destination){.marks = {marks, marks, marks}};
}

/* The point at a share of the way through the marks. */
static double point_among(fk_list marks, double share) {
    double place = share * (marks.count - 1);
    int mark = fk_min((int)place, marks.count - 2);
    return marks.values[mark] + (place - mark) * (marks.values[mark + 1] - marks.values[mark]);
}

/* Writes t[cells + 1]. */
static void spread_knots(fk_list marks, int cells, uint64_t *seed, double *t) {
    t[0] = marks.values[0];
    for (int i = 1; i < cells; i++) {
        t[i] = point_among(marks, (i + JITTER * (fk_random(seed) - 0.5)) / cells);
    }
    t[cells] = marks.values[marks.count - 1];
}

/* How many knots a patch needs beyond its last cell, so as not to fade out before a face. */
static int knots_at_face(const fk_domain *domain, int axis, int side, int degree, fk_list marks) {
    double end = marks.values[side == 0 ? 0 : marks.count - 1];
    if (fabs(end) < 1) {
        return 0;
    }
    return domain->zero_trace[axis][side] ? degree - 1 : degree;
}

/* Writes the `extra` knots that follow knot `end`, which is on a face. */
static void close_at_face(fk_space *space, int axis, int end, int extra, bool zero_trace) {
    double *t = space->start;
    int outward = t[end] < 0 ? -1 : 1;
    double cells = fk_lesser(2 / fabs(t[end] - t[end - outward]), FK_MAX_TENSOR_CELLS);
    double spacing = zero_trace ? 0 : fk_outer_spacing(extra, (int)cells, space->gap[axis]);

    for (int i = 0; i <= extra; i++) {
        t[end + outward * i] = outward * (1 + i * spacing);
        space->shape.fixed[end + outward * i] = zero_trace;
    }
}

static void place_vector(const fk_domain *domain, int axis, const fk_knot_vector *vector,
                         fk_list marks, uint64_t *seed, fk_space *space) {
    int extra[2] = {knots_at_face(domain, axis, 0, vector->degree, marks),
                    knots_at_face(domain, axis, 1, vector->degree, marks)};
    if (extra[0] + extra[1] >= vector->count - 1) {
        extra[0] = extra[1] = 0;
    }

    int ends[2] = {vector->first + extra[0], vector->first + vector->count - 1 - extra[1]};
    memset(space->shape.fixed + vector->first, 0, (size_t)vector->count * sizeof(bool));
    spread_knots(marks, ends[1] - ends[0], seed, space->start + ends[0]);
    for (int side = 0; side < 2; side++) {
        if (extra[side] > 0) {
            close_at_face(space, axis, ends[side], extra[side], domain->zero_trace[axis][side]);
        }
    }
}

fk_status fk_carry_patch(fk_pool *pool, const fk_domain *domain, const fk_space *like,
                         const fk_spline *spline, int patch, const fk_destination *destination,
                         uint64_t *seed, fk_space **result) {
    *result = NULL;
    fk_space *space = FK_NEW(pool, fk_space, 1);
    FK_TRY(fk_pool_status(pool));
    space->shape = spline->shape;
    memcpy(space->gap, like->gap, sizeof space->gap);
    FK_TRY(fk_space_allocate(pool, space));

    size_t count = (size_t)space->shape.knot_count;
    memcpy(space->start, spline->knots, count * sizeof(double));
    memcpy(space->shape.fixed, spline->shape.fixed, count * sizeof(bool));

    for (int axis = 0; axis < space->shape.dimension; axis++) {
        const fk_knot_vector *vector = fk_vector_at(&space->shape, patch, axis);
        place_vector(domain, axis, vector, destination->marks[axis], seed, space);

        FK_TRY(fk_open_gaps(pool, space, axis));
        if (!(fk_least_distance(space, axis, 1) >= space->gap[axis] * (1 - FK_GAP_TOLERANCE))) {
            return FK_OK;
        }
    }

    fk_space_bound(domain, space);
    *result = space;
    return FK_OK;
}
