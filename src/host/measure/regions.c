#include "host/measure/regions.h"

#include "host/base/watch.h"

#include <float.h>

enum {
    /* The values on a region of this many points stay in the cache. */
    MOST_POINTS = 1 << 16,
    /* Each patch is expanded on the whole grid of its region, though it may cover little of it. So
     * a region with more patches than this is cut further. */
    MANY_PATCHES = 16,
    MOST_POINTS_WITH_MANY_PATCHES = 1 << 11
};

/* Beyond the splines' degree the integrand's Legendre series decays as the fields' do, and faster
 * on a small share of their pieces. A cell gets one more point for each share that it exceeds. */
enum { MOST_EXTRA_POINTS = 6 };
static const double SHARES_FOR_EXTRA_POINTS[MOST_EXTRA_POINTS] = {0, 0.005, 0.05, 0.2, 0.5, 0.5};

typedef struct {
    size_t count;
    size_t capacity;
    double *values;
} break_list;

/* Of the walk's fields, and then the region's local ones. NULL for one that is passed over. */
static const fk_factors *factors_of(const fk_region_walk *walk, const fk_region *region, int index,
                                    int axis) {
    if (index >= walk->field_count) {
        return &walk->mosaic->locals[region->locals[index - walk->field_count]].field.axes[axis];
    }
    const fk_field *field = walk->fields[index];
    return field && !fk_field_is_zero(field) ? &field->axes[axis] : NULL;
}

static fk_list knots_of(const fk_spline *spline, int patch, int axis) {
    const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
    return (fk_list){.count = vector->count, .values = spline->knots + vector->first};
}

/* Appends those of some ascending points that lie strictly inside the span. */
static fk_status append_inside(fk_pool *pool, fk_list points, fk_interval span, break_list *list) {
    int first = fk_count_below(points.values, points.count, span.low, true);
    int end = fk_count_below(points.values, points.count, span.high, false);
    list->values =
        fk_reserve(pool, list->values, &list->capacity, list->count + (size_t)end, sizeof(double));
    FK_TRY(fk_pool_status(pool));

    for (int i = first; i < end; i++) {
        list->values[list->count++] = points.values[i];
    }
    return FK_OK;
}

/* The knots and breakpoints of a region along an axis, with its two ends. */
static fk_status merge_breaks(fk_pool *pool, const fk_region_walk *walk, const fk_region *region,
                              int axis, fk_list *merged) {
    fk_interval span = region->box[axis];
    double ends[2] = {span.low, span.high};
    break_list list = {.count = 2, .capacity = 2, .values = FK_COPY(pool, double, ends, 2)};
    FK_TRY(fk_pool_status(pool));

    for (int index = 0; index < walk->field_count + region->local_count; index++) {
        const fk_factors *factors = factors_of(walk, region, index, axis);
        if (factors) {
            fk_list breaks = {.count = factors->pieces, .values = factors->breaks};
            FK_TRY(append_inside(pool, breaks, span, &list));
        }
    }
    for (int index = 0; index < walk->spline_count; index++) {
        const fk_patch_set *set = &region->splines[index];
        for (int i = 0; i < set->count; i++) {
            FK_TRY(append_inside(pool, knots_of(set->spline, set->patches[i], axis), span, &list));
        }
    }

    int count = (int)fk_sort_unique(list.values, list.count, 0);
    *merged = (fk_list){.count = count, .values = list.values};
    return FK_OK;
}

static int highest_degree(const fk_region_walk *walk, const fk_region *region, int axis) {
    int degree = 0;
    for (int index = 0; index < walk->spline_count; index++) {
        const fk_patch_set *set = &region->splines[index];
        for (int i = 0; i < set->count; i++) {
            const fk_knot_vector *vector = fk_vector_at(&set->spline->shape, set->patches[i], axis);
            degree = fk_max(degree, vector->degree);
        }
    }
    return degree;
}

/* The largest share that a cell has of a piece of a field. */
static double share_of_pieces(const fk_region_walk *walk, const fk_region *region, int axis,
                              fk_interval cell) {
    double share = 0;
    for (int index = 0; index < walk->field_count + region->local_count; index++) {
        const fk_factors *factors = factors_of(walk, region, index, axis);
        if (factors) {
            int piece = fk_count_below(factors->breaks + 1, factors->pieces - 1, cell.low, true);
            double piece_width = factors->breaks[piece + 1] - factors->breaks[piece];
            share = fk_greater(share, (cell.high - cell.low) / piece_width);
        }
    }
    return share;
}

static int extra_points(double share) {
    int extra = 0;
    while (extra < MOST_EXTRA_POINTS && share > SHARES_FOR_EXTRA_POINTS[extra]) {
        extra++;
    }
    return extra;
}

/* On a share r of a piece, a field's term of degree n is at most about (r / 2)^n of its size. */
static int exact_points(double share) {
    if (share == 0) {
        return 0;
    }
    return (int)fk_lesser(ceil(log(DBL_EPSILON) / log(0.5 * share)), FK_PIECE_TERMS);
}

/* Gives one axis of the region's grid a Gauss rule on each cell between the breaks. */
static fk_status lay_axis(fk_pool *pool, const fk_region_walk *walk, int axis, fk_list breaks,
                          fk_region *region) {
    int least_points = highest_degree(walk, region, axis) + 1;
    size_t capacity = (size_t)breaks.count * FK_MAX_GAUSS;
    double *nodes = FK_NEW(pool, double, capacity);
    double *weights = FK_NEW(pool, double, capacity);
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    if (breaks.count == 1) {
        nodes[count] = breaks.values[0];
        weights[count++] = 1;
    }
    for (int i = 0; i + 1 < breaks.count; i++) {
        fk_interval cell = {.low = breaks.values[i], .high = breaks.values[i + 1]};
        double share = share_of_pieces(walk, region, axis, cell);
        int points = least_points + extra_points(share);
        if (walk->exactly) {
            points = fk_max(points, exact_points(share));
        }
        const fk_rule *rule = &fk_gauss_rules()[points];
        for (int q = 0; q < points; q++) {
            nodes[count] = fk_from_reference(cell, rule->nodes[q]);
            weights[count] = 0.5 * (cell.high - cell.low) * rule->weights[q];
            count++;
        }
    }

    region->grid.nodes[axis] = (fk_list){.count = count, .values = nodes};
    region->grid.weights[axis] = weights;
    return FK_OK;
}

static bool is_too_large(const fk_region_walk *walk, const fk_region *region) {
    double points = 1;
    for (int axis = 0; axis < walk->dimension; axis++) {
        points *= region->grid.nodes[axis].count;
    }

    int patches = region->local_count;
    for (int index = 0; index < walk->spline_count; index++) {
        patches += region->splines[index].count;
    }
    return points > (patches > MANY_PATCHES ? MOST_POINTS_WITH_MANY_PATCHES : MOST_POINTS);
}

/* The part of a region on one side of a cut, as yet without a grid. */
static fk_status take_half(fk_pool *pool, const fk_region_walk *walk, const fk_region *region,
                           int axis, double cut, bool upper, fk_region *half) {
    fk_patch_set *sets = FK_COPY(pool, fk_patch_set, region->splines, walk->spline_count);
    FK_TRY(fk_pool_status(pool));

    *half = (fk_region){.box = {region->box[0], region->box[1], region->box[2]}, .splines = sets};
    if (upper) {
        half->box[axis].low = cut;
    } else {
        half->box[axis].high = cut;
    }

    for (int index = 0; index < walk->spline_count; index++) {
        const fk_patch_set *set = &region->splines[index];
        int *patches = FK_NEW(pool, int, set->count);
        FK_TRY(fk_pool_status(pool));

        int count = 0;
        for (int i = 0; i < set->count; i++) {
            fk_list knots = knots_of(set->spline, set->patches[i], axis);
            bool reaches = upper ? knots.values[knots.count - 1] > cut : knots.values[0] < cut;
            if (reaches) {
                patches[count++] = set->patches[i];
            }
        }
        sets[index].count = count;
        sets[index].patches = patches;
    }
    return FK_OK;
}

static fk_status select_locals(fk_pool *pool, const fk_mosaic *mosaic, fk_region *region) {
    int *locals = NULL;
    size_t capacity = 0;
    int index = FK_NONE;
    while (mosaic && (index = fk_next_local_field(mosaic, region->box, index)) != FK_NONE) {
        locals = fk_reserve(pool, locals, &capacity, (size_t)region->local_count + 1, sizeof(int));
        FK_TRY(fk_pool_status(pool));
        locals[region->local_count++] = index;
    }
    region->locals = locals;
    return FK_OK;
}

static fk_status walk_region(const fk_region_walk *walk, fk_region *region);

/* Each cut halves the cells of an axis, so the depth is the logarithm of the number of cells. */
static fk_status visit_or_cut(fk_pool *pool, const fk_region_walk *walk, fk_region *region) {
    FK_TRY(fk_poll());
    FK_TRY(select_locals(pool, walk->mosaic, region));
    region->grid = fk_start_point_grid(walk->dimension);
    fk_list breaks[FK_AXES] = {{0}};
    int longest = 0;
    for (int axis = 0; axis < walk->dimension; axis++) {
        FK_TRY(merge_breaks(pool, walk, region, axis, &breaks[axis]));
        FK_TRY(lay_axis(pool, walk, axis, breaks[axis], region));
        if (breaks[axis].count > breaks[longest].count) {
            longest = axis;
        }
    }

    bool is_one_cell = breaks[longest].count <= 2;
    if (is_one_cell || !is_too_large(walk, region)) {
        return walk->visit(walk->context, pool, region);
    }

    double cut = breaks[longest].values[breaks[longest].count / 2];
    fk_region lower;
    fk_region upper;
    FK_TRY(take_half(pool, walk, region, longest, cut, false, &lower));
    FK_TRY(take_half(pool, walk, region, longest, cut, true, &upper));
    FK_TRY(walk_region(walk, &lower));
    return walk_region(walk, &upper);
}

static fk_status walk_region(const fk_region_walk *walk, fk_region *region) {
    fk_pool scratch = {0};
    fk_status status = visit_or_cut(&scratch, walk, region);
    fk_pool_free(&scratch);
    return status;
}

static fk_status walk_box(fk_pool *pool, const fk_region_walk *walk) {
    fk_patch_set *sets = FK_NEW(pool, fk_patch_set, walk->spline_count);
    FK_TRY(fk_pool_status(pool));
    for (int index = 0; index < walk->spline_count; index++) {
        FK_TRY(fk_all_patches(pool, walk->splines[index], &sets[index]));
    }

    fk_region whole = {.box = {walk->box[0], walk->box[1], walk->box[2]}, .splines = sets};
    return walk_region(walk, &whole);
}

fk_status fk_walk_regions(const fk_region_walk *walk) {
    fk_pool scratch = {0};
    fk_status status = walk_box(&scratch, walk);
    fk_pool_free(&scratch);
    return status;
}
