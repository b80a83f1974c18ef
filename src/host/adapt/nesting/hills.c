#include "host/adapt/nesting/hills.h"

#include "host/base/watch.h"
#include "host/measure/residual/values.h"

/* Of a window along each axis, by dimension. A hill should span a quarter to a half of them. */
static const int WINDOW_POINTS[FK_AXES] = {33, 33, 19};
static const double WINDOW_RADII = 2.5;
enum {
    MOST_WINDOWS = 8, /* around one summit, each wider; a ridge leaves every one of them */
    MOST_MISSES = 3   /* summits in a row without a hill, after which the lower ones are left */
};

/* A wider hill is left to the knots of the first patch. So is one between troughs of this share of
 * its height. */
static const double WIDEST_RADIUS = 0.075;
static const double TROUGH_DEPTH = 0.35;

/* In radii. A summit this near a hill's centre is that hill. One within its skirt belongs to it if
 * it is much lower, as the ring around a peak's Laplacian is. */
static const double SAME_HILL = 1.5;
static const double SKIRT = 6;
static const double SKIRT_HEIGHT = 0.25;

/* Hills whose skirts add up to this share of the box are a texture, which one patch suits. So
 * are those that hold less than the second share of the summits' errors. */
static const double CROWDED = 0.7;
static const double EXPLAINED_SHARE = 0.75;

/* The residual around a hill, and the points of its upper half. */
typedef struct {
    fk_interval box[FK_AXES];
    fk_point_grid grid;
    fk_tensor values;
    int first[FK_AXES]; /* the indices that those points span */
    int last[FK_AXES];
} window;

static fk_status open_window(fk_pool *pool, const fk_problem *problem, fk_patch_set patches,
                             const fk_hill *hill, window *view) {
    int dimension = problem->domain.dimension;
    FK_ASSUME(dimension >= 1 && dimension <= FK_AXES);
    int count = WINDOW_POINTS[dimension - 1];
    view->grid = fk_start_point_grid(dimension);
    for (int axis = 0; axis < dimension; axis++) {
        double reach = WINDOW_RADII * hill->radius[axis];
        view->box[axis] = (fk_interval){.low = fk_greater(hill->centre[axis] - reach, -1),
                                        .high = fk_lesser(hill->centre[axis] + reach, 1)};
        double *nodes = FK_NEW(pool, double, count);
        FK_TRY(fk_pool_status(pool));
        for (int i = 0; i < count; i++) {
            nodes[i] = fk_from_reference(view->box[axis], (2.0 * i + 1) / count - 1);
        }
        view->grid.nodes[axis] = (fk_list){.count = count, .values = nodes};
    }

    fk_box_residual residual;
    FK_TRY(fk_residual_within(pool, problem, patches, view->box, &residual));
    return fk_residual_on_grid(pool, &residual, &view->grid, &view->values);
}

/* The entry beside one in direction 2 axis + side, or itself at the window's edge. */
static int neighbour(const fk_tensor *values, int entry, int direction) {
    int axis = direction / 2;
    int step = 1;
    for (int later = axis + 1; later < FK_AXES; later++) {
        step *= values->extents[later];
    }

    int index = entry / step % values->extents[axis];
    if (direction % 2 == 0) {
        return index > 0 ? entry - step : entry;
    }
    return index + 1 < values->extents[axis] ? entry + step : entry;
}

static int climb(const window *view, const fk_hill *hill) {
    const double *values = view->values.values;
    int entry = 0;
    for (int axis = 0; axis < view->grid.dimension; axis++) {
        fk_list nodes = view->grid.nodes[axis];
        entry = entry * nodes.count +
                fk_count_below(nodes.values, nodes.count - 1, hill->centre[axis], false);
    }

    int previous = FK_NONE;
    while (entry != previous) {
        previous = entry;
        for (int direction = 0; direction < 2 * view->grid.dimension; direction++) {
            int next = neighbour(&view->values, previous, direction);
            entry = fabs(values[next]) > fabs(values[entry]) ? next : entry;
        }
    }
    return entry;
}

static void span_entry(window *view, int entry) {
    for (int axis = FK_AXES - 1; axis >= 0; axis--) {
        int index = entry % view->values.extents[axis];
        entry /= view->values.extents[axis];
        view->first[axis] = fk_min(view->first[axis], index);
        view->last[axis] = fk_max(view->last[axis], index);
    }
}

/* Spans the points that are joined to the top above half its height. It zeroes them. */
static fk_status flood(fk_pool *pool, window *view, int top) {
    double *values = view->values.values;
    int *waiting = FK_NEW(pool, int, fk_tensor_size(&view->values));
    FK_TRY(fk_pool_status(pool));
    for (int axis = 0; axis < FK_AXES; axis++) {
        view->first[axis] = view->values.extents[axis];
        view->last[axis] = 0;
    }

    double height = values[top];
    int count = 0;
    waiting[count++] = top;
    values[top] = 0;
    while (count > 0) {
        int entry = waiting[--count];
        span_entry(view, entry);
        for (int direction = 0; direction < 2 * view->grid.dimension; direction++) {
            int next = neighbour(&view->values, entry, direction);
            if (values[next] / height > 0.5) {
                values[next] = 0;
                waiting[count++] = next;
            }
        }
    }
    return FK_OK;
}

/* Takes the hill's extent along an axis from the window. False if it needs another to tell. */
static bool read_extent(const window *view, int axis, fk_hill *hill) {
    fk_interval box = view->box[axis];
    int count = view->values.extents[axis];
    double spacing = (box.high - box.low) / count;
    fk_interval span = {.low = box.low + view->first[axis] * spacing,
                        .high = box.low + (view->last[axis] + 1) * spacing};
    double before = hill->radius[axis];
    hill->centre[axis] = fk_from_reference(span, 0);
    hill->radius[axis] = 0.5 * (span.high - span.low);

    bool at_low = view->first[axis] == 0;
    bool at_high = view->last[axis] == count - 1;
    if ((at_low && box.low > -1) || (at_high && box.high < 1)) {
        hill->radius[axis] = fk_greater(hill->radius[axis], before);
        return false;
    }
    return hill->radius[axis] > 0.5 * before;
}

/* Whether troughs lie on both sides of the upper half along an axis, as beside a wave's crest. */
static bool is_crest(const window *view, int axis, double height) {
    size_t step = 1;
    for (int later = axis + 1; later < FK_AXES; later++) {
        step *= (size_t)view->values.extents[later];
    }

    bool below = false;
    bool above = false;
    for (size_t entry = 0; entry < fk_tensor_size(&view->values); entry++) {
        if (view->values.values[entry] / height < -TROUGH_DEPTH) {
            int index = (int)(entry / step % view->values.extents[axis]);
            below = below || index < view->first[axis];
            above = above || index > view->last[axis];
        }
    }
    return below && above;
}

typedef enum { UNCLEAR, HILL, NO_HILL } finding;

static fk_status look_at_hill(fk_pool *pool, const fk_problem *problem, fk_patch_set patches,
                              fk_hill *hill, finding *found) {
    window view = {0};
    FK_TRY(fk_poll());
    FK_TRY(open_window(pool, problem, patches, hill, &view));
    FK_ASSUME(view.values.values);
    int top = climb(&view, hill);
    double height = view.values.values[top];
    hill->height = fabs(height);
    FK_TRY(flood(pool, &view, top));

    *found = HILL;
    for (int axis = 0; axis < problem->domain.dimension; axis++) {
        if (!read_extent(&view, axis, hill)) {
            *found = UNCLEAR;
        }
        if (hill->radius[axis] > WIDEST_RADIUS || is_crest(&view, axis, height)) {
            *found = NO_HILL;
            break;
        }
    }
    return FK_OK;
}

/* Turns a summit into its hill, if it has one. */
static fk_status measure_hill(const fk_problem *problem, fk_patch_set patches, fk_hill *hill,
                              finding *found) {
    for (int attempt = 0; attempt < MOST_WINDOWS && *found == UNCLEAR; attempt++) {
        fk_pool scratch = {0};
        fk_status status = look_at_hill(&scratch, problem, patches, hill, found);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    return FK_OK;
}

static bool belongs_to_any(const fk_hills *hills, const fk_hill *summit, int dimension) {
    for (const fk_hill *hill = hills->items; hill < hills->items + hills->count; hill++) {
        double reach = summit->height < SKIRT_HEIGHT * hill->height ? SKIRT : SAME_HILL;
        int axis = 0;
        while (axis < dimension &&
               fabs(summit->centre[axis] - hill->centre[axis]) < reach * hill->radius[axis]) {
            axis++;
        }
        if (axis == dimension) {
            return true;
        }
    }
    return false;
}

static double share_of_box(const fk_hill *hill, int dimension) {
    double share = 1;
    for (int axis = 0; axis < dimension; axis++) {
        share *= SKIRT * hill->radius[axis];
    }
    return share;
}

static bool explain_summits(const fk_problem *problem, const fk_hills *hills,
                            const fk_hills *summits) {
    double explained = 0;
    double all = 0;
    for (int i = 0; i < summits->count; i++) {
        double error = fk_hill_error(problem, &summits->items[i]);
        all += error;
        if (belongs_to_any(hills, &summits->items[i], problem->domain.dimension)) {
            explained += error;
        }
    }
    return explained >= EXPLAINED_SHARE * all;
}

fk_status fk_find_hills(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                        double least, fk_hills *hills) {
    int dimension = problem->domain.dimension;
    fk_patch_set patches;
    fk_hills summits;
    FK_TRY(fk_all_patches(pool, spline, &patches));
    FK_TRY(fk_find_summits(pool, problem, patches, least, &summits));

    *hills = (fk_hills){.capacity = 1, .items = FK_NEW(pool, fk_hill, 1)};
    FK_TRY(fk_pool_status(pool));
    int misses = 0;
    double covered = 0;
    for (int i = 0; i < summits.count && misses < MOST_MISSES; i++) {
        fk_hill hill = summits.items[i];
        if (belongs_to_any(hills, &hill, dimension)) {
            continue;
        }

        finding found = UNCLEAR;
        FK_TRY(measure_hill(problem, patches, &hill, &found));
        if (found != HILL || fk_hill_error(problem, &hill) < least) {
            misses++;
        } else if (!belongs_to_any(hills, &hill, dimension)) {
            misses = 0;
            covered += share_of_box(&hill, dimension);
            FK_TRY(fk_append_hill(pool, hill, hills));
        }
        if (covered > CROWDED) {
            break;
        }
    }

    if (covered > CROWDED || !explain_summits(problem, hills, &summits)) {
        hills->count = 0;
    }
    return FK_OK;
}
