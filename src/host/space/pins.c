#include "host/space/pins.h"

/* A point that the user wrote out, or that a search for a jump found, lacks some last digits. */
static const double NEAR = 1e3 * FK_SAME_POINT;

static bool is_near_any(double x, const double *points, int count) {
    for (int i = 0; i < count; i++) {
        if (fabs(points[i] - x) <= NEAR) {
            return true;
        }
    }
    return false;
}

bool fk_is_pinned(const fk_pins *pins, double point) {
    return is_near_any(point, pins->points, pins->count);
}

/* How many of the values, from the first on, equal the first. */
static int count_repeats(const double *values, int count) {
    int times = 1;
    while (times < count && values[times] == values[0]) {
        times++;
    }
    return times;
}

fk_status fk_gather_pins(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                         int axis, fk_pins *pins) {
    fk_list given = spec->pinned[axis];
    double *sorted = FK_COPY(pool, double, given.values, given.count);
    /* The distinct points overwrite the sorted ones that have been read. */
    *pins = (fk_pins){.points = sorted, .times = FK_NEW(pool, int, given.count)};
    FK_TRY(fk_pool_status(pool));
    fk_sort(sorted, (size_t)given.count);

    int p = spec->degree[axis];
    int most_times = domain->continuous ? p : p + 1;
    int next = 0;
    while (next < given.count) {
        double user = sorted[next];
        double point = fk_to_reference(domain->box[axis], user);
        int times = count_repeats(sorted + next, given.count - next);
        next += times;

        if (!(fabs(point) < 1)) {
            return FK_REFUSE("the pinned knot %c = %g is not inside the domain", fk_axis_name(axis),
                             user);
        }
        if (spec->patch_count == 0 && times > most_times) {
            return FK_REFUSE("the pinned knot %c = %g stands %d times, and degree %d allows %d",
                             fk_axis_name(axis), user, times, p, most_times);
        }

        if (is_near_any(point, domain->jumps[axis], domain->jump_count[axis])) {
            times = p; /* so that the solution can have its kink */
        }
        pins->points[pins->count] = point;
        pins->times[pins->count] = times;
        pins->count++;
        pins->extra += times - 1;
    }
    return FK_OK;
}
