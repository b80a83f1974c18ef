#include "host/adapt/nesting/summits.h"

#include "host/base/watch.h"
#include "host/measure/residual/values.h"

#include <stdlib.h>

enum {
    /* A piece of a table is about as wide as what it resolves, so few points see its maxima. */
    POINTS_PER_CELL = 2,
    /* Every product of a box is expanded on all its points, so a box is cut to few of both. */
    MOST_POINTS = 1 << 17,
    MOST_ITEMS = 6,
    /* Cuts, beyond which those that are left lie on top of each other. */
    MOST_DEPTH = 24
};

/* A hill may be this many times as wide as one grid shows it. */
static const double WIDEST_HILL = 2;

double fk_hill_error(const fk_problem *problem, const fk_hill *hill) {
    const fk_kronecker_sum *model = &problem->form.model;
    double square = hill->height * hill->height;
    double conductance = model->mass_scale;
    for (int axis = 0; axis < problem->domain.dimension; axis++) {
        square *= 2 * hill->radius[axis];
        conductance += model->stiffness_scale[axis] / pow(hill->radius[axis], 2);
    }
    return square / conductance;
}

fk_status fk_append_hill(fk_pool *pool, fk_hill hill, fk_hills *hills) {
    hills->items =
        fk_reserve(pool, hills->items, &hills->capacity, (size_t)hills->count + 1, sizeof hill);
    FK_TRY(fk_pool_status(pool));
    hills->items[hills->count++] = hill;
    return FK_OK;
}

typedef struct {
    fk_pool *pool;
    const fk_problem *problem;
    double least;
    fk_hills *summits;
} survey;

static fk_status lay_nodes(fk_pool *pool, const fk_columns *columns, fk_list *nodes) {
    int count = columns->cells * POINTS_PER_CELL;
    double *positions = FK_NEW(pool, double, count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < count; i++) {
        const double *ends = columns->breaks + i / POINTS_PER_CELL;
        positions[i] =
            ends[0] + (ends[1] - ends[0]) * (i % POINTS_PER_CELL + 0.5) / POINTS_PER_CELL;
    }
    *nodes = (fk_list){.count = count, .values = positions};
    return FK_OK;
}

static bool is_summit(const fk_tensor *values, size_t entry) {
    const double *at = values->values + entry;
    size_t step = 1;
    for (int axis = FK_AXES - 1; axis >= 0; axis--) {
        size_t index = entry / step % values->extents[axis];
        if ((index > 0 && fabs(*(at - step)) > fabs(*at)) ||
            (index + 1 < (size_t)values->extents[axis] && fabs(at[step]) >= fabs(*at))) {
            return false;
        }
        step *= (size_t)values->extents[axis];
    }
    return true;
}

/* Where a fibre through a summit falls below half of it, toward one side: -1 or 1. */
static double find_flank(fk_list nodes, const double *summit, ptrdiff_t step, int index, int side) {
    int last = index;
    while (last + side >= 0 && last + side < nodes.count) {
        if (!(summit[(last + side - index) * step] / *summit > 0.5)) {
            return 0.5 * (nodes.values[last] + nodes.values[last + side]);
        }
        last += side;
    }
    return nodes.values[last];
}

static fk_status note_summit(const survey *state, const fk_point_grid *grid,
                             const fk_tensor *values, size_t entry) {
    const double *top = values->values + entry;
    fk_hill summit = {.height = fabs(*top)};
    fk_hill widest = summit;
    ptrdiff_t step = 1;
    for (int axis = grid->dimension - 1; axis >= 0; axis--) {
        fk_list nodes = grid->nodes[axis];
        int index = (int)(entry / step % nodes.count);
        summit.centre[axis] = nodes.values[index];
        summit.radius[axis] = 0.5 * (find_flank(nodes, top, step, index, 1) -
                                     find_flank(nodes, top, step, index, -1));
        widest.radius[axis] = WIDEST_HILL * summit.radius[axis];
        step *= nodes.count;
    }

    if (fk_hill_error(state->problem, &widest) < state->least) {
        return FK_OK;
    }
    return fk_append_hill(state->pool, summit, state->summits);
}

static fk_status scan_grid(fk_pool *scratch, const survey *state, const fk_box_residual *residual,
                           const fk_point_grid *grid) {
    fk_tensor values;
    FK_TRY(fk_poll());
    FK_TRY(fk_residual_on_grid(scratch, residual, grid, &values));
    for (size_t entry = 0; entry < fk_tensor_size(&values); entry++) {
        bool rises = entry % values.extents[grid->dimension - 1] == 0 ||
                     fabs(values.values[entry]) >= fabs(values.values[entry - 1]);
        if (rises && is_summit(&values, entry)) {
            FK_TRY(note_summit(state, grid, &values, entry));
        }
    }
    return FK_OK;
}

/* In slices along the first axis. */
static fk_status scan_box(fk_pool *scratch, const survey *state, const fk_residual_box *box) {
    int dimension = state->problem->domain.dimension;
    fk_box_residual residual;
    FK_TRY(fk_gather_residual(scratch, state->problem, box, &residual));
    fk_point_grid grid = fk_start_point_grid(dimension);
    for (int axis = 0; axis < dimension; axis++) {
        FK_TRY(lay_nodes(scratch, &residual.columns[axis], &grid.nodes[axis]));
    }

    fk_list all = grid.nodes[0];
    int step =
        fk_max(MOST_POINTS / (grid.nodes[1].count * grid.nodes[2].count * POINTS_PER_CELL), 1) *
        POINTS_PER_CELL;
    for (int first = 0; first < all.count; first += step) {
        grid.nodes[0] =
            (fk_list){.count = fk_min(step, all.count - first), .values = all.values + first};
        fk_pool own = {0};
        fk_status status = scan_grid(&own, state, &residual, &grid);
        fk_pool_free(&own);
        FK_TRY(status);
    }
    return FK_OK;
}

static fk_status visit_box(const survey *state, fk_residual_box box, int depth);

static fk_status scan_or_cut(fk_pool *scratch, const survey *state, fk_residual_box box,
                             int depth) {
    FK_TRY(fk_poll());
    FK_TRY(fk_select_patches(scratch, &box));
    if (box.patches.count + fk_count_local_loads(state->problem, &box) <= MOST_ITEMS + depth ||
        depth == MOST_DEPTH) {
        return scan_box(scratch, state, &box);
    }

    int axis = depth % state->problem->domain.dimension;
    fk_residual_box upper = box;
    upper.extents[axis].span.low = fk_from_reference(box.extents[axis].span, 0);
    box.extents[axis].span.high = upper.extents[axis].span.low;
    FK_TRY(visit_box(state, box, depth + 1));
    return visit_box(state, upper, depth + 1);
}

static fk_status visit_box(const survey *state, fk_residual_box box, int depth) {
    fk_pool scratch = {0};
    fk_status status = scan_or_cut(&scratch, state, box, depth);
    fk_pool_free(&scratch);
    return status;
}

/* Ties go by position, since qsort is not stable. */
static int highest_first(const void *left, const void *right) {
    const fk_hill *a = left;
    const fk_hill *b = right;
    if (a->height != b->height) {
        return a->height > b->height ? -1 : 1;
    }
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (a->centre[axis] != b->centre[axis]) {
            return a->centre[axis] < b->centre[axis] ? -1 : 1;
        }
    }
    return 0;
}

fk_status fk_find_summits(fk_pool *pool, const fk_problem *problem, fk_patch_set patches,
                          double least, fk_hills *summits) {
    *summits = (fk_hills){0};
    fk_residual_box whole = {.patches = patches};
    for (int axis = 0; axis < FK_AXES; axis++) {
        whole.extents[axis].span = (fk_interval){.low = -1, .high = 1};
    }

    survey state = {.pool = pool, .problem = problem, .least = least, .summits = summits};
    FK_TRY(visit_box(&state, whole, 0));
    if (summits->count > 0) {
        qsort(summits->items, (size_t)summits->count, sizeof(fk_hill), highest_first);
    }
    return FK_OK;
}
