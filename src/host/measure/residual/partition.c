#include "host/measure/residual/partition.h"

#include "host/base/watch.h"

#include <stdlib.h>

/* By dimension: the columns along an axis up to which the domain stays whole. They cost their cube,
 * but a cut loosens the bound, and so calls for a finer solve. */
static const int MOST_COLUMNS_WHOLE[FK_AXES] = {128, 600, 300};
/* Once there are cuts, the cheapest size. */
static const int MOST_COLUMNS[FK_AXES] = {64, 160, 160};
/* Each product of a term and a patch is expanded in all the modes of its box. */
static const double MOST_EXPANDED = 1e8;

fk_list fk_knots_touching(const fk_spline *spline, int patch, int axis, fk_interval span,
                          int *first) {
    const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
    const double *knots = spline->knots + vector->first;
    int below = fk_count_below(knots, vector->count, span.low, false);
    int up_to = fk_count_below(knots, vector->count, span.high, true);

    *first = fk_max(below - vector->degree - 1, 0);
    int end = fk_min(up_to + vector->degree + 1, vector->count);
    return (fk_list){.count = end - *first, .values = knots + *first};
}

/* Whether a box is affordable, from the patches' B-splines[axis] in it. */
static bool is_small(const fk_form *form, int patches, const int *splines, const int *limits) {
    double expanded = (double)patches * form->term_count;
    for (int axis = 0; axis < form->dimension; axis++) {
        int columns = splines[axis] * form->operator_count[axis];
        if (columns > limits[form->dimension - 1]) {
            return false;
        }
        expanded *= columns + form->load_columns[axis];
    }
    return expanded <= MOST_EXPANDED;
}

bool fk_fits_one_box(const fk_problem *problem, const fk_shape *shape) {
    int splines[FK_AXES] = {0};
    for (int number = 0; number < fk_vector_count(shape); number++) {
        splines[number % shape->dimension] += fk_vector_size(&shape->vectors[number]);
    }
    return fk_block_count(&problem->materials) == 1 &&
           is_small(&problem->form, shape->patch_count, splines, MOST_COLUMNS_WHOLE);
}

static bool touches(const fk_spline *spline, int patch, const fk_residual_box *box) {
    for (int axis = 0; axis < spline->shape.dimension; axis++) {
        const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
        const double *knots = spline->knots + vector->first;
        fk_interval span = box->extents[axis].span;
        if (knots[0] > span.high || knots[vector->count - 1] < span.low) {
            return false;
        }
    }
    return true;
}

fk_status fk_select_patches(fk_pool *pool, fk_residual_box *box) {
    fk_patch_set *set = &box->patches;
    int *kept = FK_NEW(pool, int, set->count);
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    for (int i = 0; i < set->count; i++) {
        if (touches(set->spline, set->patches[i], box)) {
            kept[count++] = set->patches[i];
        }
    }
    set->count = count;
    set->patches = kept;
    return FK_OK;
}

/* The knots strictly inside a box along an axis, and the B-splines that touch it. */
typedef struct {
    int splines;
    size_t count;
    double *knots;
} census;

static fk_status take_census(fk_pool *pool, const fk_residual_box *box, int axis, census *found) {
    const fk_patch_set *set = &box->patches;
    fk_interval span = box->extents[axis].span;
    size_t capacity = 0;
    *found = (census){0};
    for (int i = 0; i < set->count; i++) {
        int first = 0;
        fk_list knots = fk_knots_touching(set->spline, set->patches[i], axis, span, &first);
        found->splines +=
            knots.count - fk_vector_at(&set->spline->shape, set->patches[i], axis)->degree - 1;
        found->knots = fk_reserve(pool, found->knots, &capacity, found->count + (size_t)knots.count,
                                  sizeof(double));
        FK_TRY(fk_pool_status(pool));

        for (int k = 0; k < knots.count; k++) {
            if (knots.values[k] > span.low && knots.values[k] < span.high) {
                found->knots[found->count++] = knots.values[k];
            }
        }
    }
    return FK_OK;
}

/* The axis with the most knots is cut at their median. It is FK_NONE if the box is small, or has so
 * few knots that its halves would hold much the same B-splines. */
static fk_status choose_cut(fk_pool *scratch, const fk_form *form, const fk_residual_box *box,
                            int *axis, double *position) {
    census found[FK_AXES] = {{0}};
    int splines[FK_AXES] = {0};
    int fullest = 0;
    for (int other = 0; other < form->dimension; other++) {
        FK_TRY(take_census(scratch, box, other, &found[other]));
        splines[other] = found[other].splines;
        if (found[other].count > found[fullest].count) {
            fullest = other;
        }
    }

    census *chosen = &found[fullest];
    *axis = FK_NONE;
    if (chosen->count > 0 && 2 * chosen->count >= (size_t)chosen->splines &&
        !is_small(form, box->patches.count, splines, MOST_COLUMNS)) {
        fk_sort(chosen->knots, chosen->count);
        *axis = fullest;
        *position = chosen->knots[chosen->count / 2];
    }
    return FK_OK;
}

static fk_status keep_box(fk_pool *pool, const fk_residual_box *box, fk_partition *boxes) {
    boxes->items =
        fk_reserve(pool, boxes->items, &boxes->capacity, (size_t)boxes->count + 1, sizeof *box);
    FK_TRY(fk_pool_status(pool));
    boxes->items[boxes->count++] = *box;
    return FK_OK;
}

/* Each cut halves the knots of an axis, so the depth is the logarithm of their number. */
static fk_status cut_box(fk_pool *pool, const fk_form *form, fk_residual_box box,
                         fk_partition *boxes) {
    FK_TRY(fk_poll());
    FK_TRY(fk_select_patches(pool, &box));
    int axis = FK_NONE;
    double position = 0;
    fk_pool scratch = {0};
    fk_status status = choose_cut(&scratch, form, &box, &axis, &position);
    fk_pool_free(&scratch);
    FK_TRY(status);
    if (axis == FK_NONE) {
        return keep_box(pool, &box, boxes);
    }

    for (int side = 0; side < 2; side++) {
        fk_residual_box half = box;
        fk_extent *extent = &half.extents[axis];
        *(side == 0 ? &extent->span.high : &extent->span.low) = position;
        extent->shares[1 - side] = 0.5;
        extent->grounded[1 - side] = false;
        FK_TRY(cut_box(pool, form, half, boxes));
    }
    return FK_OK;
}

/* A mass between two materials goes mostly to the stiffer, which carries it away more cheaply. */
static fk_residual_box box_of_block(const fk_problem *problem, int block) {
    const fk_materials *materials = &problem->materials;
    fk_interval spans[FK_AXES];
    int index[FK_AXES];
    fk_block_box(materials, block, spans, index);

    fk_residual_box box = {.material = &materials->blocks[block]};
    for (int axis = 0; axis < FK_AXES; axis++) {
        fk_extent *extent = &box.extents[axis];
        extent->span = spans[axis];
        for (int side = 0; side < 2; side++) {
            int beside[FK_AXES] = {index[0], index[1], index[2]};
            beside[axis] += side == 0 ? -1 : 1;
            const fk_material *other = fk_block_at(materials, beside);
            if (other) {
                double own = box.material->stiffness[axis];
                extent->shares[side] = own / (own + other->stiffness[axis]);
            } else {
                extent->grounded[side] = problem->domain.zero_trace[axis][side];
                extent->shares[side] = extent->grounded[side] ? 0 : 1;
            }
        }
    }
    return box;
}

static int by_low_corner(const void *left, const void *right) {
    const fk_residual_box *a = left;
    const fk_residual_box *b = right;
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (a->extents[axis].span.low != b->extents[axis].span.low) {
            return a->extents[axis].span.low < b->extents[axis].span.low ? -1 : 1;
        }
    }
    return 0;
}

fk_status fk_cut_boxes(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                       fk_partition *boxes) {
    *boxes = (fk_partition){0};
    fk_patch_set patches;
    FK_TRY(fk_all_patches(pool, spline, &patches));

    for (int block = 0; block < fk_block_count(&problem->materials); block++) {
        fk_residual_box box = box_of_block(problem, block);
        box.patches = patches;
        if (fk_fits_one_box(problem, &spline->shape)) {
            FK_TRY(fk_select_patches(pool, &box));
            return keep_box(pool, &box, boxes);
        }
        FK_TRY(cut_box(pool, &problem->form, box, boxes));
    }
    qsort(boxes->items, (size_t)boxes->count, sizeof(fk_residual_box), by_low_corner);
    return FK_OK;
}
