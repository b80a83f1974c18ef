#include "host/space/patches.h"

#include "host/space/pins.h"

/* Knot k, which is the last of `times` equal ones so far. */
static fk_status check_repeats(const fk_domain *domain, int axis, int degree, const double *t,
                               int k, int times) {
    const bool *zero_trace = domain->zero_trace[axis];
    bool beyond_open_face = (t[k] <= -1 && !zero_trace[0]) || (t[k] >= 1 && !zero_trace[1]);
    bool may_jump = !domain->continuous || beyond_open_face;
    int most_times = may_jump ? degree + 1 : degree;
    if (times <= most_times) {
        return FK_OK;
    }

    const char *why =
        may_jump ? "" : ", for a continuous solution that is zero on Dirichlet faces,";
    return FK_REFUSE("knot %d along %c stands %d times; at degree %d%s it may stand %d times",
                     k + 1, fk_axis_name(axis), times, degree, why, most_times);
}

static fk_status check_vector(const fk_domain *domain, int axis, const fk_knot_vector *vector,
                              const double *t) {
    int p = vector->degree;
    int last = vector->count - 1;
    const bool *zero_trace = domain->zero_trace[axis];

    int first_equal = 0;
    for (int k = 0; k <= last; k++) {
        if (k > 0 && t[k] < t[k - 1]) {
            return FK_REFUSE("the knots along %c decrease at number %d", fk_axis_name(axis), k + 1);
        }
        if ((zero_trace[0] && t[k] < -1) || (zero_trace[1] && t[k] > 1) || !isfinite(t[k])) {
            return FK_REFUSE("knot %d along %c lies beyond a Dirichlet face", k + 1,
                             fk_axis_name(axis));
        }

        if (t[k] != t[first_equal]) {
            first_equal = k;
        }
        FK_TRY(check_repeats(domain, axis, p, t, k, k - first_equal + 1));
    }

    if (t[p + 1] <= -1 || t[last - p - 1] >= 1) {
        return FK_REFUSE("a B-spline along %c lies wholly outside the domain", fk_axis_name(axis));
    }
    return FK_OK;
}

/* The way to the user's coordinates and back may move a knot off its face, or off its jump. */
static double snapped(const fk_domain *domain, int axis, double knot) {
    if (fabs(fabs(knot) - 1) <= FK_SAME_POINT) {
        return copysign(1, knot);
    }
    for (int jump = 0; jump < domain->jump_count[axis]; jump++) {
        if (fabs(knot - domain->jumps[axis][jump]) <= FK_SAME_POINT) {
            return domain->jumps[axis][jump];
        }
    }
    return knot;
}

static fk_status place_vector(const fk_domain *domain, fk_list given, const fk_pins *pins, int axis,
                              const fk_knot_vector *vector, fk_space *space) {
    double *t = space->start + vector->first;
    bool *fixed = space->shape.fixed + vector->first;
    const bool *zero_trace = domain->zero_trace[axis];

    for (int k = 0; k < vector->count; k++) {
        t[k] = snapped(domain, axis, fk_to_reference(domain->box[axis], given.values[k]));

        bool on_dirichlet_face = (t[k] == -1 && zero_trace[0]) || (t[k] == 1 && zero_trace[1]);
        fixed[k] = on_dirichlet_face || fk_is_pinned(pins, t[k]);
        if (k > 0 && t[k] == t[k - 1]) {
            fixed[k - 1] = true;
            fixed[k] = true;
        }
    }
    return check_vector(domain, axis, vector, t);
}

static fk_status place_axis(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                            int axis, fk_space *space) {
    fk_pins pins;
    fk_status status = fk_gather_pins(pool, domain, spec, axis, &pins);
    FK_TRY(fk_locate(status, spec->origin, "space.pinned"));

    for (int index = 0; index < spec->patch_count; index++) {
        const fk_patch_spec *patch = &spec->patches[index];
        const fk_knot_vector *vector = fk_vector_at(&space->shape, index, axis);
        status = place_vector(domain, patch->knots[axis], &pins, axis, vector, space);
        FK_TRY(fk_locate(status, patch->origin, "space.patches"));
    }
    return FK_OK;
}

fk_status fk_take_patches(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                          fk_space *space) {
    int d = domain->dimension;
    fk_shape *shape = &space->shape;
    shape->patch_count = spec->patch_count;
    shape->vectors = FK_NEW(pool, fk_knot_vector, fk_vector_count(shape));
    FK_TRY(fk_pool_status(pool));

    for (int index = 0; index < spec->patch_count; index++) {
        const fk_patch_spec *patch = &spec->patches[index];
        for (int axis = 0; axis < d; axis++) {
            shape->vectors[index * d + axis] =
                (fk_knot_vector){.degree = patch->degree[axis], .count = patch->knots[axis].count};
        }
    }
    FK_TRY(fk_locate(fk_space_allocate(pool, space), spec->origin, "space.patches"));

    for (int axis = 0; axis < d; axis++) {
        FK_TRY(place_axis(pool, domain, spec, axis, space));
    }
    return FK_OK;
}
