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

/* Distinct and ascending, and without those that are on a face or that the user has pinned. */
static fk_status find_unpinned_jumps(fk_pool *pool, const fk_domain *domain, fk_list given,
                                     int axis, fk_list *jumps) {
    double *points = FK_COPY(pool, double, domain->jumps[axis], domain->jump_count[axis]);
    double *taken = FK_NEW(pool, double, given.count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < given.count; i++) {
        taken[i] = fk_to_reference(domain->box[axis], given.values[i]);
    }

    int distinct = (int)fk_sort_unique(points, (size_t)domain->jump_count[axis], NEAR);
    *jumps = (fk_list){.count = 0, .values = points};
    for (int i = 0; i < distinct; i++) {
        if (fabs(points[i]) < 1 - NEAR && !is_near_any(points[i], taken, given.count)) {
            points[jumps->count++] = points[i];
        }
    }
    return FK_OK;
}

fk_status fk_count_unpinned_jumps(const fk_domain *domain, const fk_space_spec *spec, int axis,
                                  int *count) {
    fk_pool scratch = {0};
    fk_list jumps = {0};
    fk_status status = find_unpinned_jumps(&scratch, domain, spec->pinned[axis], axis, &jumps);
    *count = jumps.count;
    fk_pool_free(&scratch);
    return status;
}

/* Merges from the end, into arrays that have the room. */
static void add_jumps(fk_pins *pins, fk_list jumps, int times) {
    int own = pins->count;
    int left = jumps.count;
    while (left > 0) {
        int place = own + left - 1;
        if (own > 0 && pins->points[own - 1] > jumps.values[left - 1]) {
            own--;
            pins->points[place] = pins->points[own];
            pins->times[place] = pins->times[own];
        } else {
            left--;
            pins->points[place] = jumps.values[left];
            pins->times[place] = times;
        }
    }

    pins->count += jumps.count;
    pins->extra += jumps.count * (times - 1);
}

fk_status fk_gather_pins(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                         int axis, fk_pins *pins) {
    fk_list given = spec->pinned[axis];
    fk_list jumps = {0};
    if (spec->pins_jumps[axis]) {
        FK_TRY(find_unpinned_jumps(pool, domain, given, axis, &jumps));
    }

    double *sorted = FK_COPY(pool, double, given.values, given.count);
    *pins = (fk_pins){.points = FK_NEW(pool, double, (given.count + jumps.count)),
                      .times = FK_NEW(pool, int, (given.count + jumps.count))};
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

        if (domain->continuous &&
            is_near_any(point, domain->jumps[axis], domain->jump_count[axis])) {
            times = p; /* so that the solution can have its kink */
        }
        pins->points[pins->count] = point;
        pins->times[pins->count] = times;
        pins->count++;
        pins->extra += times - 1;
    }

    add_jumps(pins, jumps, most_times);
    return FK_OK;
}
