#include "host/results/parcels.h"

enum { UNIFORM_CELLS = 16 }; /* joined to the knots, so that a stretch without any has points too */

/* Knots closer than this share of the axis count as one, since no picture tells them apart. */
static const double SAME_KNOT = 1e-9;

/* A box with the patches that reach into it. */
typedef struct {
    fk_bounds bounds;
    int count;
    int *patches; /* [count] */
} region;

typedef struct {
    fk_pool *pool;
    const fk_solution *solution;
    double *scratch;    /* [knot_count + UNIFORM_CELLS + 1] */
    double points_left; /* negative once the parcels have too many */
    fk_parcel_list list;
    size_t capacity;
} survey;

static double tolerance(const fk_solution *solution, int axis) {
    return SAME_KNOT * (solution->box[axis].high - solution->box[axis].low);
}

double fk_parcel_points(const fk_parcel *parcel, int steps) {
    double points = 1;
    for (int axis = 0; axis < FK_AXES; axis++) {
        points *= (parcel->breaks[axis].count - 1.0) * steps + 1;
    }
    return points;
}

static fk_status gather_breaks(const survey *work, const region *part, int axis, fk_list *list) {
    const fk_solution *solution = work->solution;
    fk_interval span = part->bounds.along[axis];
    double *breaks = work->scratch;

    size_t count = 0;
    for (int i = 0; i <= UNIFORM_CELLS; i++) {
        double line = fk_from_reference(solution->box[axis], 2.0 * i / UNIFORM_CELLS - 1);
        breaks[count++] = fk_clamp(line, span.low, span.high);
    }
    for (int i = 0; i < part->count; i++) {
        const fk_knot_vector *vector =
            fk_vector_at(&solution->spline.shape, part->patches[i], axis);
        const double *knots = solution->spline.knots + vector->first;
        for (int k = 0; k < vector->count; k++) {
            breaks[count++] = fk_clamp(knots[k], span.low, span.high);
        }
    }

    count = fk_sort_unique(breaks, count, tolerance(solution, axis));
    breaks[count - 1] = span.high;
    *list = (fk_list){.count = (int)count, .values = FK_COPY(work->pool, double, breaks, count)};
    return fk_pool_status(work->pool);
}

static fk_status mesh_region(const survey *work, const region *part, fk_parcel *parcel) {
    static const double origin = 0;
    for (int axis = 0; axis < FK_AXES; axis++) {
        parcel->breaks[axis] = (fk_list){.count = 1, .values = &origin};
        if (axis < work->solution->spline.shape.dimension) {
            FK_TRY(gather_breaks(work, part, axis, &parcel->breaks[axis]));
        }
    }
    return FK_OK;
}

static fk_status start_survey(fk_pool *pool, const fk_solution *solution, survey *work,
                              region *domain) {
    const fk_shape *shape = &solution->spline.shape;
    *work = (survey){.pool = pool,
                     .solution = solution,
                     .scratch = FK_NEW(pool, double, shape->knot_count + UNIFORM_CELLS + 1)};
    *domain =
        (region){.count = shape->patch_count, .patches = FK_NEW(pool, int, shape->patch_count)};
    FK_TRY(fk_pool_status(pool));

    for (int axis = 0; axis < shape->dimension; axis++) {
        domain->bounds.along[axis] = solution->box[axis];
    }
    for (int patch = 0; patch < shape->patch_count; patch++) {
        domain->patches[patch] = patch;
    }
    return FK_OK;
}

fk_status fk_whole_parcel(fk_pool *pool, const fk_solution *solution, fk_parcel *parcel) {
    survey work;
    region domain;
    FK_TRY(start_survey(pool, solution, &work, &domain));
    return mesh_region(&work, &domain, parcel);
}

/* ---- Cutting at the ends of patches ---- */

static fk_status add_parcel(survey *work, const region *part) {
    fk_parcel_list *list = &work->list;
    list->parcels = fk_reserve(work->pool, list->parcels, &work->capacity, (size_t)list->count + 1,
                               sizeof(fk_parcel));
    FK_TRY(fk_pool_status(work->pool));

    fk_parcel *parcel = &list->parcels[list->count++];
    FK_TRY(mesh_region(work, part, parcel));
    work->points_left -= fk_parcel_points(parcel, 1);
    return FK_OK;
}

/* Puts the ends of patches that lie inside the region along an axis into the scratch. */
static int gather_ends(const survey *work, const region *part, int axis) {
    fk_interval span = part->bounds.along[axis];
    double margin = tolerance(work->solution, axis);
    int count = 0;
    for (int i = 0; i < part->count; i++) {
        fk_interval own = fk_patch_span(&work->solution->spline, part->patches[i], axis);
        const double ends[] = {own.low, own.high};
        for (int side = 0; side < 2; side++) {
            if (ends[side] - span.low > margin && span.high - ends[side] > margin) {
                work->scratch[count++] = ends[side];
            }
        }
    }
    return count;
}

/* The axis along which most patches end inside the region, or FK_NONE if none does. */
static int busiest_axis(const survey *work, const region *part) {
    int busiest = FK_NONE;
    int most = 0;
    for (int axis = 0; axis < work->solution->spline.shape.dimension; axis++) {
        int count = gather_ends(work, part, axis);
        if (count > most) {
            most = count;
            busiest = axis;
        }
    }
    return busiest;
}

/* Shrinks a region along an axis. It reorders the list that it shares with the larger region, and
 * keeps the first of it. */
static region narrowed(const survey *work, region part, int axis, fk_interval span) {
    part.bounds.along[axis] = span;
    int kept = 0;
    for (int i = 0; i < part.count; i++) {
        int patch = part.patches[i];
        fk_interval own = fk_patch_span(&work->solution->spline, patch, axis);
        if (own.low < span.high && own.high > span.low) {
            part.patches[i] = part.patches[kept];
            part.patches[kept++] = patch;
        }
    }
    part.count = kept;
    return part;
}

/* Each cut halves the ends along an axis, so it recurses less deep than three ints have bits. */
static fk_status parcel_region(survey *work, region part) {
    if (work->points_left < 0) {
        return FK_OK;
    }
    int axis = busiest_axis(work, &part);
    if (axis == FK_NONE) {
        return add_parcel(work, &part);
    }

    int count = gather_ends(work, &part, axis);
    fk_sort(work->scratch, (size_t)count);
    fk_interval below = part.bounds.along[axis];
    fk_interval above = below;
    below.high = above.low = work->scratch[count / 2];

    FK_TRY(parcel_region(work, narrowed(work, part, axis, below)));
    return parcel_region(work, narrowed(work, part, axis, above));
}

fk_status fk_parcel_out(fk_pool *pool, const fk_solution *solution, double most_points,
                        fk_parcel_list *list) {
    survey work;
    region domain;
    FK_TRY(start_survey(pool, solution, &work, &domain));

    work.points_left = most_points;
    FK_TRY(parcel_region(&work, domain));
    *list = work.points_left < 0 ? (fk_parcel_list){0} : work.list;
    return FK_OK;
}
