#include "host/measure/residual/partition.h"

#include "host/base/watch.h"
#include "kernels/local_loads.h"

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

const fk_local_load *fk_next_load_in(const fk_problem *problem, const fk_residual_box *box,
                                     const fk_local_load *last) {
    double ends[FK_AXES][2];
    for (int axis = 0; axis < FK_AXES; axis++) {
        ends[axis][0] = box->extents[axis].span.low;
        ends[axis][1] = box->extents[axis].span.high;
    }
    const fk_local_load *loads = fk_local_loads_of(&problem->form, problem->data);
    int next = fk_next_local_load(&problem->form, problem->data, (const double *)ends,
                                  last ? (int)(last - loads) : FK_NONE);
    return next == FK_NONE ? NULL : loads + next;
}

int fk_count_local_loads(const fk_problem *problem, const fk_residual_box *box) {
    int count = 0;
    for (const fk_local_load *load = NULL; (load = fk_next_load_in(problem, box, load));) {
        count++;
    }
    return count;
}

/* What a box holds. */
typedef struct {
    int patches;
    int loads; /* this and the last count only the local ones */
    int splines[FK_AXES];
    int load_columns[FK_AXES];
} contents;

static bool is_small(const fk_form *form, const contents *held, const int *limits) {
    double expanded = (double)held->patches * form->term_count + held->loads;
    for (int axis = 0; axis < form->dimension; axis++) {
        int columns = held->splines[axis] * form->operator_count[axis] + held->load_columns[axis];
        if (columns > limits[form->dimension - 1]) {
            return false;
        }
        expanded *= columns + form->load_columns[axis];
    }
    return expanded <= MOST_EXPANDED;
}

bool fk_fits_one_box(const fk_problem *problem, const fk_shape *shape) {
    const fk_form *form = &problem->form;
    contents held = {.patches = shape->patch_count, .loads = form->local_load_count};
    for (int number = 0; number < fk_vector_count(shape); number++) {
        held.splines[number % shape->dimension] += fk_vector_size(&shape->vectors[number]);
    }
    for (int load = form->load_count; load < fk_load_total(problem); load++) {
        for (int axis = 0; axis < form->dimension; axis++) {
            held.load_columns[axis] += fk_load_table(problem, load, axis)->columns;
        }
    }
    return fk_block_count(&problem->materials) == 1 && is_small(form, &held, MOST_COLUMNS_WHOLE);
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

/* The places strictly inside a box at which it may be cut along an axis: knots, and the ends of
 * local loads. */
typedef struct {
    size_t count;
    size_t capacity;
    double *values;
} places;

static fk_status add_places(fk_pool *pool, fk_list points, fk_interval span, places *found) {
    found->values = fk_reserve(pool, found->values, &found->capacity,
                               found->count + (size_t)points.count, sizeof(double));
    FK_TRY(fk_pool_status(pool));
    for (int k = 0; k < points.count; k++) {
        if (points.values[k] > span.low && points.values[k] < span.high) {
            found->values[found->count++] = points.values[k];
        }
    }
    return FK_OK;
}

static fk_status take_census(fk_pool *pool, const fk_problem *problem, const fk_residual_box *box,
                             int axis, contents *held, places *knots, places *edges) {
    const fk_patch_set *set = &box->patches;
    fk_interval span = box->extents[axis].span;
    for (int i = 0; i < set->count; i++) {
        int first = 0;
        fk_list own = fk_knots_touching(set->spline, set->patches[i], axis, span, &first);
        held->splines[axis] +=
            own.count - fk_vector_at(&set->spline->shape, set->patches[i], axis)->degree - 1;
        FK_TRY(add_places(pool, own, span, knots));
    }

    for (const fk_local_load *load = NULL; (load = fk_next_load_in(problem, box, load));) {
        held->load_columns[axis] += load->tables[axis].columns;
        FK_TRY(add_places(pool, (fk_list){.count = 2, .values = load->box[axis]}, span, edges));
    }
    return FK_OK;
}

static int fullest_axis(const places *found, int dimension) {
    int fullest = 0;
    for (int axis = 1; axis < dimension; axis++) {
        fullest = found[axis].count > found[fullest].count ? axis : fullest;
    }
    return fullest;
}

/* The axis with the most knots is cut at their median, or at that of the loads' ends if those have
 * more columns. It is FK_NONE if the box is small, or if its halves would hold much the same. */
static fk_status choose_cut(fk_pool *scratch, const fk_problem *problem, const fk_residual_box *box,
                            int *axis, double *position) {
    const fk_form *form = &problem->form;
    contents held = {.patches = box->patches.count, .loads = fk_count_local_loads(problem, box)};
    places knots[FK_AXES] = {{0}};
    places edges[FK_AXES] = {{0}};
    for (int other = 0; other < form->dimension; other++) {
        FK_TRY(take_census(scratch, problem, box, other, &held, &knots[other], &edges[other]));
    }

    *axis = FK_NONE;
    if (is_small(form, &held, MOST_COLUMNS)) {
        return FK_OK;
    }
    int by_knots = fullest_axis(knots, form->dimension);
    int by_edges = fullest_axis(edges, form->dimension);
    bool parts_splines =
        knots[by_knots].count > 0 && 2 * knots[by_knots].count >= (size_t)held.splines[by_knots];
    bool parts_loads =
        2 * edges[by_edges].count > (size_t)held.loads &&
        held.load_columns[by_edges] > held.splines[by_knots] * form->operator_count[by_knots];
    if (parts_loads || parts_splines) {
        *axis = parts_loads ? by_edges : by_knots;
        places *chosen = parts_loads ? &edges[by_edges] : &knots[by_knots];
        fk_sort(chosen->values, chosen->count);
        *position = chosen->values[chosen->count / 2];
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

/* Each cut halves the places of an axis, so the depth is the logarithm of their number. */
static fk_status cut_box(fk_pool *pool, const fk_problem *problem, fk_residual_box box,
                         fk_partition *boxes) {
    FK_TRY(fk_poll());
    FK_TRY(fk_select_patches(pool, &box));
    int axis = FK_NONE;
    double position = 0;
    fk_pool scratch = {0};
    fk_status status = choose_cut(&scratch, problem, &box, &axis, &position);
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
        extent->walls[1 - side] = FK_NONE;
        FK_TRY(cut_box(pool, problem, half, boxes));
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
            int wall = box.material->walls[axis][side];
            extent->walls[side] = wall;
            if (wall != FK_NONE) {
                extent->grounded[side] = problem->geometry.walls[wall].kind == FK_DIRICHLET;
                extent->shares[side] = extent->grounded[side] ? 0 : 1;
            } else if (axis < problem->domain.dimension) {
                int beside[FK_AXES] = {index[0], index[1], index[2]};
                beside[axis] += side == 0 ? -1 : 1;
                double own = box.material->stiffness[axis];
                extent->shares[side] =
                    own / (own + fk_block_at(materials, beside)->stiffness[axis]);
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
        if (problem->materials.blocks[block].absent) {
            continue;
        }
        fk_residual_box box = box_of_block(problem, block);
        box.patches = patches;
        if (fk_fits_one_box(problem, &spline->shape)) {
            FK_TRY(fk_select_patches(pool, &box));
            return keep_box(pool, &box, boxes);
        }
        FK_TRY(cut_box(pool, problem, box, boxes));
    }
    qsort(boxes->items, (size_t)boxes->count, sizeof(fk_residual_box), by_low_corner);
    return FK_OK;
}
