#include "host/space/space.h"

#include <string.h>

enum { EVEN_DEGREE_LIMIT = 5 };

static const double DEFAULT_GAP = 1e-6;
static const double OUTER_BOUND = 3; /* one domain length beyond the boundary */
static const double SAME_POINT = 1e-12;

/* The knots of the uniform space along one axis. */
typedef struct {
    int count;
    double *knots;
    bool *fixed;
} mesh;

static void push(mesh *line, double knot, bool fixed, int times) {
    for (int i = 0; i < times; i++) {
        line->knots[line->count] = knot;
        line->fixed[line->count++] = fixed;
    }
}

static bool is_near_any(double x, const double *points, int count) {
    for (int i = 0; i < count; i++) {
        if (fabs(points[i] - x) <= 1e3 * SAME_POINT) {
            return true;
        }
    }
    return false;
}

/* The distinct pinned points of an axis, and how often each stands. */
typedef struct {
    int count;
    double *points;
    int *times;
    int extra; /* knots beyond one for each point */
} pin_set;

static fk_status gather_pins(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                             int axis, pin_set *pins) {
    fk_list given = spec->pinned[axis];
    double *sorted = FK_COPY(pool, double, given.values, given.count);
    *pins = (pin_set){0, sorted, FK_NEW(pool, int, given.count), 0};
    FK_TRY(fk_pool_status(pool));
    fk_sort(sorted, (size_t)given.count);
    int p = spec->degree[axis];
    for (int i = 0, times = 0; i < given.count; i += times) {
        double user = sorted[i];
        double point = fk_to_reference(domain->box[axis], user);
        for (times = 1; i + times < given.count && sorted[i + times] == user;) {
            times++;
        }
        if (!(fabs(point) < 1)) {
            return FK_REFUSE("the pinned knot %c = %g is not inside the domain", fk_axis_name(axis),
                             user);
        }
        if (spec->patch_count == 0 && times > p + !domain->continuous) {
            return FK_REFUSE("the pinned knot %c = %g stands %d times, and degree %d allows %d",
                             fk_axis_name(axis), user, times, p, p + !domain->continuous);
        }
        bool interface = is_near_any(point, domain->jumps[axis], domain->jump_count[axis]);
        pins->times[pins->count] = interface ? p : times;
        pins->extra += pins->times[pins->count] - 1;
        pins->points[pins->count++] = point;
    }
    return FK_OK;
}

static int function_count(const fk_domain *domain, const fk_space_spec *spec, int axis, int extra) {
    return spec->layout[axis] * spec->cells[axis] + spec->degree[axis] + extra -
           domain->zero_trace[axis][0] - domain->zero_trace[axis][1];
}

/* Each pin takes the place of the nearest knot, and the knots between pins stay evenly spaced. */
static void push_interior(mesh *line, const pin_set *pins, int cells) {
    double left = -1;
    for (int pin = 0, done = 0; pin <= pins->count; pin++) {
        bool end = pin == pins->count;
        double right = end ? 1 : pins->points[pin];
        int index = end ? cells : (int)lround(0.5 * (right + 1) * cells);
        index = fk_min(fk_max(index, done + 1), cells - (pins->count - pin));
        for (int i = 1; i < index - done; i++) {
            push(line, (left * (index - done - i) + right * i) / (index - done), false, 1);
        }
        push(line, right, true, end ? 0 : pins->times[pin]);
        left = right;
        done = index;
    }
}

static fk_status build_mesh(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                            int axis, double gap, mesh *line) {
    int p = spec->degree[axis];
    int cells = spec->layout[axis] * spec->cells[axis];
    pin_set pins;
    FK_TRY(gather_pins(pool, domain, spec, axis, &pins));
    if (pins.count >= cells) {
        return FK_REFUSE("%d pinned knots along %c need at least %d cells", pins.count,
                         fk_axis_name(axis), pins.count + 1);
    }
    int functions = function_count(domain, spec, axis, pins.extra);
    if (functions < spec->layout[axis]) {
        return FK_REFUSE("a patch would be empty: %d basis functions along %c for a layout of %d; "
                         "use more cells",
                         functions, fk_axis_name(axis), spec->layout[axis]);
    }
    *line =
        (mesh){0, FK_NEW(pool, double, functions + p + 1), FK_NEW(pool, bool, functions + p + 1)};
    FK_TRY(fk_pool_status(pool));
    /* Outer knots stay within their bound. At high degrees they stay close, where the basis of the
     * same space is far better conditioned. */
    double spacing =
        p <= EVEN_DEGREE_LIMIT ? 2.0 / fk_max(cells, p) : fk_greater(0.2 / (cells * p), gap);
    const bool *clamped = domain->zero_trace[axis];
    for (int i = p - clamped[0]; i >= 0; i--) {
        push(line, clamped[0] ? -1 : -1 - i * spacing, clamped[0], 1);
    }
    push_interior(line, &pins, cells);
    for (int i = 0; i <= p - clamped[1]; i++) {
        push(line, clamped[1] ? 1 : 1 + i * spacing, clamped[1], 1);
    }
    return FK_OK;
}

bool fk_layout_has_empty_patch(const fk_domain *domain, const fk_space_spec *spec) {
    for (int axis = 0; axis < domain->dimension && spec->patch_count == 0; axis++) {
        bool small = spec->cells[axis] == 1 && spec->pinned[axis].count == 0;
        if (small && function_count(domain, spec, axis, 0) < spec->layout[axis]) {
            return true;
        }
    }
    return false;
}

fk_status fk_space_allocate(fk_pool *pool, fk_space *space) {
    FK_TRY(fk_shape_complete(&space->shape));
    size_t count = (size_t)space->shape.knot_count;
    space->shape.fixed = FK_NEW(pool, bool, count);
    space->start = FK_NEW(pool, double, count);
    space->lower = FK_NEW(pool, double, count);
    space->upper = FK_NEW(pool, double, count);
    return fk_pool_status(pool);
}

/* The first function of a group; the earlier groups take the remainder. */
static int group_start(int functions, int groups, int group) {
    return group * (functions / groups) + fk_min(group, functions % groups);
}

static fk_status lay_out(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                         fk_space *space) {
    int d = domain->dimension;
    mesh lines[FK_AXES] = {{0}};
    int groups[FK_AXES] = {0};
    double patches = 1;
    FK_ASSUME(d >= 1 && d <= FK_AXES);
    for (int axis = 0; axis < d; axis++) {
        int limit = d == 1 ? FK_MAX_CELLS : FK_MAX_TENSOR_CELLS;
        if ((double)spec->layout[axis] * spec->cells[axis] > limit) {
            return FK_REFUSE("more than the limit of %d cells along %c", limit, fk_axis_name(axis));
        }
        FK_TRY(build_mesh(pool, domain, spec, axis, space->gap[axis], &lines[axis]));
        groups[axis] =
            spec->decoupled ? lines[axis].count - spec->degree[axis] - 1 : spec->layout[axis];
        FK_ASSUME(groups[axis] > 0 && lines[axis].knots);
        patches *= groups[axis];
    }
    if (patches > FK_MAX_PATCHES) {
        return FK_REFUSE("%.0f patches are more than the limit of %d", patches, FK_MAX_PATCHES);
    }
    fk_shape *shape = &space->shape;
    shape->patch_count = (int)patches;
    shape->vectors = FK_NEW(pool, fk_knot_vector, shape->patch_count * d);
    int *sources = FK_NEW(pool, int, (shape->patch_count * d));
    FK_TRY(fk_pool_status(pool));
    for (int patch = 0; patch < shape->patch_count; patch++) {
        for (int axis = d - 1, rest = patch; axis >= 0; rest /= groups[axis--]) {
            int p = spec->degree[axis];
            int functions = lines[axis].count - p - 1;
            int first = group_start(functions, groups[axis], rest % groups[axis]);
            int end = group_start(functions, groups[axis], rest % groups[axis] + 1);
            shape->vectors[patch * d + axis] = (fk_knot_vector){p, end - first + p + 1, 0};
            sources[patch * d + axis] = first;
        }
    }
    FK_TRY(fk_space_allocate(pool, space));
    for (int number = 0; number < shape->patch_count * d; number++) {
        fk_knot_vector vector = shape->vectors[number];
        const mesh *line = &lines[number % d];
        memcpy(space->start + vector.first, line->knots + sources[number],
               (size_t)vector.count * sizeof(double));
        memcpy(shape->fixed + vector.first, line->fixed + sources[number],
               (size_t)vector.count * sizeof(bool));
    }
    return FK_OK;
}

static fk_status check_vector(const fk_domain *domain, int axis, const fk_knot_vector *vector,
                              const double *t) {
    int p = vector->degree;
    int last = vector->count - 1;
    const bool *clamped = domain->zero_trace[axis];
    for (int k = 0, times = 1; k <= last; k++) {
        if (k > 0 && t[k] < t[k - 1]) {
            return FK_REFUSE("the knots along %c decrease at number %d", fk_axis_name(axis), k + 1);
        }
        if ((clamped[0] && t[k] < -1) || (clamped[1] && t[k] > 1) || !isfinite(t[k])) {
            return FK_REFUSE("knot %d along %c lies beyond a Dirichlet face", k + 1,
                             fk_axis_name(axis));
        }
        times = k > 0 && t[k] == t[k - 1] ? times + 1 : 1;
        bool may_jump =
            !domain->continuous || (t[k] <= -1 && !clamped[0]) || (t[k] >= 1 && !clamped[1]);
        if (times > p + may_jump) {
            return FK_REFUSE(
                "knot %d along %c stands %d times; at degree %d%s it may stand %d times", k + 1,
                fk_axis_name(axis), times, p,
                may_jump ? "" : ", for a continuous solution that is zero on Dirichlet faces,",
                p + may_jump);
        }
    }
    if (t[p + 1] <= -1 || t[last - p - 1] >= 1) {
        return FK_REFUSE("a B-spline along %c lies wholly outside the domain", fk_axis_name(axis));
    }
    return FK_OK;
}

static fk_status place_vector(const fk_domain *domain, fk_list given, const pin_set *pins, int axis,
                              const fk_knot_vector *vector, fk_space *space) {
    double *t = space->start + vector->first;
    bool *fixed = space->shape.fixed + vector->first;
    for (int k = 0; k < vector->count; k++) {
        t[k] = fk_to_reference(domain->box[axis], given.values[k]);
        t[k] = fabs(fabs(t[k]) - 1) <= SAME_POINT ? copysign(1, t[k]) : t[k];
        fixed[k] = (fabs(t[k]) == 1 && domain->zero_trace[axis][t[k] > 0]) ||
                   is_near_any(t[k], pins->points, pins->count);
        if (k > 0 && t[k] == t[k - 1]) {
            fixed[k] = fixed[k - 1] = true;
        }
    }
    return check_vector(domain, axis, vector, t);
}

static fk_status take_patches(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                              fk_space *space) {
    int d = domain->dimension;
    fk_shape *shape = &space->shape;
    shape->patch_count = spec->patch_count;
    shape->vectors = FK_NEW(pool, fk_knot_vector, spec->patch_count * d);
    FK_TRY(fk_pool_status(pool));
    for (int number = 0; number < spec->patch_count * d; number++) {
        const fk_patch_spec *patch = &spec->patches[number / d];
        shape->vectors[number] =
            (fk_knot_vector){patch->degree[number % d], patch->knots[number % d].count, 0};
    }
    FK_TRY(fk_locate(fk_space_allocate(pool, space), spec->origin, "space.patches"));
    for (int axis = 0; axis < d; axis++) {
        pin_set pins;
        FK_TRY(
            fk_locate(gather_pins(pool, domain, spec, axis, &pins), spec->origin, "space.pinned"));
        for (int index = 0; index < spec->patch_count; index++) {
            const fk_patch_spec *patch = &spec->patches[index];
            fk_status status = place_vector(domain, patch->knots[axis], &pins, axis,
                                            fk_vector_at(shape, index, axis), space);
            FK_TRY(fk_locate(status, patch->origin, "space.patches"));
        }
    }
    return FK_OK;
}

/* Every B-spline must keep part of its support in the domain, so knot p may not leave it on the
 * left, nor its mirror image on the right. A start beyond a bound widens the bound. */
static void bound_vector(const fk_domain *domain, int axis, const fk_knot_vector *vector,
                         fk_space *space) {
    const double *t = space->start + vector->first;
    const bool *fixed = space->shape.fixed + vector->first;
    double *lower = space->lower + vector->first;
    double *upper = space->upper + vector->first;
    int last = vector->count - 1;
    for (int k = 0; k <= last; k++) {
        double low = domain->zero_trace[axis][0] || k >= vector->degree ? -1 : -OUTER_BOUND;
        low = k > 0 ? fk_greater(low, lower[k - 1] + space->gap[axis]) : low;
        lower[k] = fixed[k] ? t[k] : fk_lesser(low, t[k]);
        space->free_knots += !fixed[k];
    }
    for (int k = last; k >= 0; k--) {
        double high = domain->zero_trace[axis][1] || last - k >= vector->degree ? 1 : OUTER_BOUND;
        high = k < last ? fk_lesser(high, upper[k + 1] - space->gap[axis]) : high;
        upper[k] = fixed[k] ? t[k] : fk_greater(high, t[k]);
    }
}

void fk_space_bound(const fk_domain *domain, fk_space *space) {
    space->free_knots = 0;
    for (int number = 0; number < space->shape.patch_count * domain->dimension; number++) {
        bound_vector(domain, number % domain->dimension, &space->shape.vectors[number], space);
    }
}

static fk_status check_degrees_and_gaps(const fk_domain *domain, const fk_space *space) {
    const fk_shape *shape = &space->shape;
    double crowd[FK_AXES] = {0};
    for (int number = 0; number < shape->patch_count * shape->dimension; number++) {
        fk_knot_vector vector = shape->vectors[number];
        int axis = number % shape->dimension;
        double half = 0.5 * (domain->box[axis].high - domain->box[axis].low);
        if (domain->continuous && vector.degree == 0) {
            return FK_REFUSE("a Poisson problem needs degree 1 or more");
        }
        for (int k = vector.first + 1; k < vector.first + vector.count; k++) {
            double gap = space->start[k] - space->start[k - 1];
            if (!(shape->fixed[k] && shape->fixed[k - 1]) && gap < space->gap[axis] * (1 - 1e-6)) {
                return FK_REFUSE(
                    "two starting knots along %c are %g apart, less than space.min_gap = %g",
                    fk_axis_name(axis), gap * half, space->gap[axis] * half);
            }
            crowd[axis] += fk_is_interior(shape, space->start, k) ? space->gap[axis] : 0;
        }
        if (crowd[axis] > 2) {
            return FK_REFUSE("the knots of all patches along %c cannot be space.min_gap = %g apart",
                             fk_axis_name(axis), space->gap[axis] * half);
        }
    }
    return FK_OK;
}

fk_status fk_space_create(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                          fk_space *space) {
    *space = (fk_space){.shape.dimension = domain->dimension};
    for (int axis = 0; axis < domain->dimension; axis++) {
        double half = 0.5 * (domain->box[axis].high - domain->box[axis].low);
        space->gap[axis] = spec->min_gap > 0 ? spec->min_gap / half : DEFAULT_GAP;
        if (space->gap[axis] < SAME_POINT) {
            return FK_REFUSE_AT(spec->origin, "space.min_gap must be at least %g on this domain",
                                SAME_POINT * half);
        }
        if (domain->continuous && spec->patch_count == 0 && spec->degree[axis] == 0) {
            return FK_REFUSE_AT(spec->origin, "space: a Poisson problem needs degree 1 or more");
        }
    }
    FK_TRY(spec->patch_count > 0
               ? take_patches(pool, domain, spec, space)
               : fk_locate(lay_out(pool, domain, spec, space), spec->origin, "space"));
    FK_TRY(fk_locate(check_degrees_and_gaps(domain, space), spec->origin, "space"));
    fk_space_bound(domain, space);
    return FK_OK;
}
