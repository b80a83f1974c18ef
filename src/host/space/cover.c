#include "host/space/cover.h"

/* The indices of a patch, cut wherever the B-splines on some box begin or end. */
typedef struct {
    int patch;
    int counts[FK_AXES]; /* of cells */
    double *cuts[FK_AXES];
    bool *barred; /* [x][y][z] */
} index_grid;

/* The B-splines that do not vanish on a closed side. One that starts with all its degree's knots on
 * a face has a value there. */
static void find_range(const fk_knot_vector *vector, const double *knots, fk_interval side,
                       int *first, int *end) {
    const double *t = knots + vector->first;
    int p = vector->degree;
    int size = fk_vector_size(vector);
    *first = fk_count_below(t + p + 1, size, side.low, true);
    *end = fk_count_below(t, size, side.high, false);
    if (*first > 0 && t[*first] == side.low) {
        (*first)--;
    }
    if (*end < size && t[*end + p] == side.high) {
        (*end)++;
    }
}

static fk_window window_on(const fk_shape *shape, const double *knots, int patch,
                           const fk_closed_box *box) {
    fk_window window = {.patch = patch, .end = {1, 1, 1}};
    for (int axis = 0; axis < shape->dimension; axis++) {
        find_range(fk_vector_at(shape, patch, axis), knots, box->sides[axis], &window.first[axis],
                   &window.end[axis]);
    }
    return window;
}

/* Sets the flags of a window's entries in a tensor; or with `set` false, tells whether any is. */
static bool flag(bool *flags, const int *extents, const fk_window *window, bool set) {
    for (size_t i = (size_t)window->first[0]; (int)i < window->end[0]; i++) {
        for (int j = window->first[1]; j < window->end[1]; j++) {
            bool *fibre = flags + (i * extents[1] + j) * extents[2];
            for (int k = window->first[2]; k < window->end[2]; k++) {
                if (!set && fibre[k]) {
                    return true;
                }
                fibre[k] = set;
            }
        }
    }
    return false;
}

static fk_status lay_grid(fk_pool *pool, const fk_domain *domain, const fk_shape *shape,
                          const double *knots, index_grid *grid) {
    int count = domain->ground_count;
    fk_window *grounds = FK_NEW(pool, fk_window, count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < count; i++) {
        grounds[i] = window_on(shape, knots, grid->patch, &domain->grounds[i]);
    }

    for (int axis = 0; axis < FK_AXES; axis++) {
        double *cuts = grid->cuts[axis] = FK_NEW(pool, double, (2 * count + 2));
        FK_TRY(fk_pool_status(pool));
        cuts[1] =
            axis < shape->dimension ? fk_vector_size(fk_vector_at(shape, grid->patch, axis)) : 1;
        for (int i = 0; i < count; i++) {
            cuts[2 * i + 2] = grounds[i].first[axis];
            cuts[2 * i + 3] = grounds[i].end[axis];
        }

        int cells = grid->counts[axis] = (int)fk_sort_unique(cuts, 2 * (size_t)count + 2, 0) - 1;
        for (int i = 0; i < count; i++) {
            grounds[i].first[axis] = fk_count_below(cuts, cells, grounds[i].first[axis], false);
            grounds[i].end[axis] = fk_count_below(cuts, cells, grounds[i].end[axis], false);
        }
    }

    grid->barred =
        FK_NEW(pool, bool, ((size_t)grid->counts[0] * grid->counts[1] * grid->counts[2]));
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < count; i++) {
        flag(grid->barred, grid->counts, &grounds[i], true);
    }
    return FK_OK;
}

static void stretch(const index_grid *grid, int axis, fk_window *cells) {
    for (int side = 0; side < 2; side++) {
        int *edge = side ? &cells->end[axis] : &cells->first[axis];
        while (*edge != (side ? grid->counts[axis] : 0)) {
            fk_window layer = *cells;
            layer.first[axis] = side ? *edge : *edge - 1;
            layer.end[axis] = layer.first[axis] + 1;
            if (flag(grid->barred, grid->counts, &layer, false)) {
                break;
            }
            *edge += side ? 1 : -1;
        }
    }
}

static bool are_same(const fk_window *a, const fk_window *b) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (a->first[axis] != b->first[axis] || a->end[axis] != b->end[axis]) {
            return false;
        }
    }
    return a->patch == b->patch;
}

static fk_status add_window(fk_pool *pool, const index_grid *grid, fk_window window,
                            fk_windows *windows) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        window.first[axis] = (int)grid->cuts[axis][window.first[axis]];
        window.end[axis] = (int)grid->cuts[axis][window.end[axis]];
    }
    for (int i = windows->count - 1; i >= 0 && windows->items[i].patch == window.patch; i--) {
        if (are_same(&windows->items[i], &window)) {
            return FK_OK;
        }
    }

    windows->items = fk_reserve(pool, windows->items, &windows->capacity,
                                (size_t)windows->count + 1, sizeof window);
    FK_TRY(fk_pool_status(pool));
    windows->items[windows->count++] = window;
    return FK_OK;
}

/* Covers the free cells with windows that are as long as can be along one axis. Those of all axes
 * together overlap at every corner, as fast iterations need. */
static fk_status cover_along(fk_pool *pool, fk_pool *scratch, const index_grid *grid, int dimension,
                             int lead, fk_windows *windows) {
    const int *counts = grid->counts;
    int cells = counts[0] * counts[1] * counts[2];
    bool *done = FK_COPY(scratch, bool, grid->barred, cells);
    FK_TRY(fk_pool_status(scratch));

    for (int cell = 0; cell < cells; cell++) {
        if (done[cell]) {
            continue;
        }
        int i = cell / (counts[1] * counts[2]);
        int j = cell / counts[2] % counts[1];
        int k = cell % counts[2];
        fk_window window = {.patch = grid->patch, .first = {i, j, k}, .end = {i + 1, j + 1, k + 1}};
        for (int turn = 0; turn < dimension; turn++) {
            stretch(grid, (lead + turn) % dimension, &window);
        }
        flag(done, counts, &window, true);
        FK_TRY(add_window(pool, grid, window, windows));
    }
    return FK_OK;
}

fk_status fk_find_windows(fk_pool *pool, const fk_domain *domain, const fk_shape *shape,
                          const double *knots, fk_windows *windows) {
    *windows = (fk_windows){0};
    for (int patch = 0; patch < shape->patch_count; patch++) {
        fk_pool scratch = {0};
        index_grid grid = {.patch = patch};
        fk_status status = lay_grid(&scratch, domain, shape, knots, &grid);
        for (int lead = 0; status == FK_OK && lead < shape->dimension; lead++) {
            status = cover_along(pool, &scratch, &grid, shape->dimension, lead, windows);
        }
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    return FK_OK;
}

static fk_status count_in_patch(fk_pool *scratch, const fk_domain *domain, const fk_shape *shape,
                                const double *knots, int patch, int *count) {
    int extents[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < shape->dimension; axis++) {
        extents[axis] = fk_vector_size(fk_vector_at(shape, patch, axis));
    }
    bool *live = FK_NEW(scratch, bool, fk_patch_dofs(shape, patch));
    bool *barred = FK_NEW(scratch, bool, fk_patch_dofs(shape, patch));
    FK_TRY(fk_pool_status(scratch));

    for (int i = 0; i < domain->room_count; i++) {
        fk_window window = window_on(shape, knots, patch, &domain->rooms[i]);
        flag(live, extents, &window, true);
    }
    for (int i = 0; i < domain->ground_count; i++) {
        fk_window window = window_on(shape, knots, patch, &domain->grounds[i]);
        flag(barred, extents, &window, true);
    }
    for (int i = 0; i < fk_patch_dofs(shape, patch); i++) {
        *count += live[i] && !barred[i] ? 1 : 0;
    }
    return FK_OK;
}

fk_status fk_count_live_splines(const fk_domain *domain, const fk_shape *shape, const double *knots,
                                int *count) {
    *count = domain->room_count == 0 ? shape->dofs : 0;
    for (int patch = 0; domain->room_count > 0 && patch < shape->patch_count; patch++) {
        fk_pool scratch = {0};
        fk_status status = count_in_patch(&scratch, domain, shape, knots, patch, count);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    return FK_OK;
}
