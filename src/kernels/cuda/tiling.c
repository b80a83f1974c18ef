#include "kernels/cuda/tiling.h"

#include "kernels/math/layout.h"

#include <stdlib.h>

/* Sizes are of a crew's largest tensor, in doubles. */
enum {
    /* Three buffers of this size fit in the 48 KB of shared memory that every card gives a block.
     */
    LARGEST_SHARED = 1700,
    /* A larger patch is split into tiles of about this size, four entries for each thread. */
    TILE_SIZE = 512,
    /* Up to this size a block's warps would be half idle, so a tile gets only one; unless there are
     * so many that a run is large, and its time counts more than its lanes. */
    LARGEST_FOR_WARP = 320,
    MOST_PATCHES_FOR_WARPS = 31,
    /* In 1D. One thread takes little longer over such a band than the launches of chain.cu. */
    MOST_DOFS_ALONE = TILE_SIZE
};

bool fk_is_solved_alone(const fk_plan *plan) {
    return plan->dimension == 1 && plan->patch_count == 1 && plan->dofs <= MOST_DOFS_ALONE &&
           plan->strategy.preconditioner == FK_BY_PATCHES && !plan->scalar;
}

/* The most that a tensor of a contraction has along an axis. */
static int largest_extent(const fk_plan *plan, int axis) {
    int extent = 1;
    for (int patch = 0; patch < plan->patch_count; patch++) {
        extent = fk_max(extent, fk_line_of(plan, patch, axis)->rows[FK_KNOT_ROWS]);
    }
    if (axis > 0) {
        extent = fk_max(extent, plan->form->widest_load[axis]);
    }
    return extent;
}

static void measure_patches(const fk_plan *plan, fk_tiler *tiler) {
    fk_tiling *tiling = &tiler->tiling;
    for (int patch = 0; patch < plan->patch_count; patch++) {
        int knots = 0;
        for (int axis = 0; axis < plan->dimension; axis++) {
            const fk_line *line = fk_line_of(plan, patch, axis);
            knots += line->rows[FK_KNOT_ROWS];
            tiling->most_degree = fk_max(tiling->most_degree, line->degree);
            tiler->widest_line = fk_max(tiler->widest_line, line->rows[FK_BASIS_ROWS]);
        }
        tiling->most_knots = fk_max(tiling->most_knots, knots);
        tiling->widest_slab = fk_max(tiling->widest_slab, fk_slab_size(plan, patch));
    }
}

/* Returns how many tiles it makes. `tiles` is NULL to count them only. */
static int cut_patch(const fk_plan *plan, int patch, int rows, fk_tile *tiles) {
    const fk_line *line = fk_line_of(plan, patch, 0);
    int count = (line->rows[FK_KNOT_ROWS] + rows - 1) / rows;
    if (!tiles) {
        return count;
    }

    int slab = fk_slab_size(plan, patch);
    for (int i = 0; i < count; i++) {
        int first = fk_min(i * rows, line->rows[FK_BASIS_ROWS]);
        int end = fk_min((i + 1) * rows, line->rows[FK_BASIS_ROWS]);
        tiles[i] = (fk_tile){.patch = patch,

                             .first_row = i * rows,
                             .end_row = (i + 1) * rows,
                             .first_dof = plan->patches[patch].first_dof + first * slab,
                             .dof_count = (end - first) * slab};
    }
    return count;
}

static bool cut_patches(const fk_plan *plan, int rows, fk_tiler *tiler) {
    int *first_tiles = tiler->first_tiles;
    for (int patch = 0; patch < plan->patch_count; patch++) {
        first_tiles[patch + 1] = first_tiles[patch] + cut_patch(plan, patch, rows, NULL);
    }
    tiler->tiling.count = first_tiles[plan->patch_count];
    FK_ASSUME(tiler->tiling.count > 0);
    tiler->tiles = calloc((size_t)tiler->tiling.count, sizeof(fk_tile));
    if (!tiler->tiles) {
        return false;
    }

    for (int patch = 0; patch < plan->patch_count; patch++) {
        (void)cut_patch(plan, patch, rows, tiler->tiles + first_tiles[patch]);
    }
    return true;
}

static bool group_patches(const fk_plan *plan, fk_tiler *tiler) {
    tiler->tiling.count = (plan->patch_count + FK_SCALAR_TILE - 1) / FK_SCALAR_TILE;
    tiler->tiles = calloc((size_t)tiler->tiling.count, sizeof(fk_tile));
    if (!tiler->tiles) {
        return false;
    }

    for (int i = 0; i < tiler->tiling.count; i++) {
        int first = i * FK_SCALAR_TILE;
        int count = fk_min(plan->patch_count - first, FK_SCALAR_TILE);
        tiler->tiles[i] = (fk_tile){.patch = first,

                                    .first_dof = first,
                                    .dof_count = count};
    }
    return true;
}

bool fk_tiler_create(fk_tiler *tiler, const fk_plan *plan) {
    *tiler = (fk_tiler){.first_tiles = calloc((size_t)plan->patch_count + 1, sizeof(int))};
    if (!tiler->first_tiles) {
        return false;
    }
    fk_tiling *tiling = &tiler->tiling;
    measure_patches(plan, tiler);

    if (plan->scalar) {
        tiler->shared = (size_t)(1 + FK_ROW_THREADS) * FK_SCALAR_TILE;
        return group_patches(plan, tiler);
    }

    int rows = largest_extent(plan, 0);
    size_t slab = 1;
    for (int axis = 1; axis < plan->dimension; axis++) {
        slab *= (size_t)largest_extent(plan, axis);
    }
    size_t largest_whole = plan->dimension == 1 ? TILE_SIZE : LARGEST_SHARED;
    tiling->split = rows * slab > largest_whole;
    if (tiling->split) {
        rows = fk_max((int)(TILE_SIZE / slab), 1);
    }
    tiling->buffer_size = rows * slab;
    size_t scratch = FK_SCRATCH_BUFFERS * tiling->buffer_size;

    bool enough_memory = cut_patches(plan, rows, tiler);
    tiler->by_warps = !tiling->split && tiling->buffer_size <= LARGEST_FOR_WARP &&
                      plan->patch_count <= MOST_PATCHES_FOR_WARPS;
    if (tiling->buffer_size <= LARGEST_SHARED) {
        tiler->shared = scratch;
    } else {
        tiler->spill = scratch * tiling->count;
    }
    return enough_memory;
}

void fk_tiler_free(fk_tiler *tiler) {
    free(tiler->tiles);
    free(tiler->first_tiles);
}

/* A patch with itself; and then others, from those that overlap most of the trial patch. */
enum {
    OWN_LINK,
    OVERLAP_GRADES = 3,
    GRADES = 1 + OVERLAP_GRADES + 1,
    LINK_KINDS = FK_AXES * GRADES
};

static int grade_of_link(const fk_plan *plan, const double *knots, int link) {
    const fk_patch_pair *pair = &plan->pairs[link / plan->dimension];
    if (pair->test == pair->trial) {
        return OWN_LINK;
    }

    const fk_line *test = fk_line_of(plan, pair->test, link % plan->dimension);
    const fk_line *trial = fk_line_of(plan, pair->trial, link % plan->dimension);
    double low = knots[trial->first_knot];
    double high = knots[trial->first_knot + trial->rows[FK_KNOT_ROWS] - 1];
    double overlap = fk_lesser(high, knots[test->first_knot + test->rows[FK_KNOT_ROWS] - 1]) -
                     fk_greater(low, knots[test->first_knot]);
    double share = overlap > 0 ? fk_lesser(overlap / (high - low), 1) : 0;
    return 1 + OVERLAP_GRADES - (int)ceil(share * OVERLAP_GRADES);
}

/* Axes differ in their operators. */
static int kind_of_link(const fk_plan *plan, const double *knots, int link) {
    return link % plan->dimension * GRADES + grade_of_link(plan, knots, link);
}

void fk_order_links(const fk_plan *plan, const double *knots, int *order) {
    int links = plan->pair_count * plan->dimension;
    int starts[LINK_KINDS + 1] = {0};
    for (int link = 0; link < links; link++) {
        starts[kind_of_link(plan, knots, link) + 1]++;
    }
    for (int kind = 0; kind < LINK_KINDS; kind++) {
        starts[kind + 1] += starts[kind];
    }
    for (int link = 0; link < links; link++) {
        order[starts[kind_of_link(plan, knots, link)]++] = link;
    }
}
