#include "kernels/cuda/lists.h"

#include "kernels/cuda/device.h"
#include "kernels/math/layout.h"

#include <string.h>

enum {
    /* Enough to fill any card a few times over; beyond it, a thread takes several items. */
    MOST_THREADS = 1 << 19,
    WORDS_PER_THREAD = 32
};

static int threads_for(size_t items) { return items < MOST_THREADS ? (int)items : MOST_THREADS; }

static void count_assembly(const fk_slot *slot, size_t *units) {
    const fk_plan *plan = &slot->planner.plan;
    int kernel =
        plan->degree == FK_NONE ? FK_SPECIAL_DEGREES : fk_min(plan->degree, FK_SPECIAL_DEGREES);
    int columns = 1;
    for (int axis = 0; axis < plan->dimension; axis++) {
        columns = fk_max(columns, plan->form->load_columns[axis]);
    }
    int threads_of_knot = fk_min(columns, fk_max(MOST_THREADS / plan->knot_count, 1));
    size_t links = (size_t)plan->pair_count * plan->dimension;

    units[FK_KNOT_ITEMS] = threads_for((size_t)plan->knot_count);
    units[FK_LOAD_ITEMS + kernel] = (size_t)plan->knot_count * threads_of_knot;
    units[FK_BLOCK_ITEMS + kernel] =
        links * (plan->scalar ? 1 : fk_round_up(slot->tiler.widest_line, FK_COLUMNS_TOGETHER));
    if (plan->contact_count > 0) {
        int lines = plan->contact_count * plan->dimension;
        int sharers = fk_min(plan->form->widest_load[0], fk_max(MOST_THREADS / lines, 1));
        units[FK_CONTACT_ITEMS] = (size_t)lines * sharers;
    }
    if (!slot->fixed_sent || !slot->pairs_sent) {
        size_t words = slot->planner.work_size + links * sizeof(fk_link) / sizeof(int);
        units[FK_DELIVERED_WORDS] = threads_for(words / WORDS_PER_THREAD + 1);
    }
}

static void count_patch_solves(const fk_slot *slot, size_t *units) {
    const fk_plan *plan = &slot->planner.plan;
    const fk_tiling *tiling = &slot->tiler.tiling;
    bool chained = tiling->split && plan->dimension == 1;
    int tuples = plan->patch_count * tiling->widest_slab;

    if (tiling->split) {
        units[FK_SPLIT_TILES] = tiling->count;
        units[chained ? FK_CHAINS : FK_SPLIT_TUPLES] = tuples;
    }
    if (fk_renews_patches(plan)) {
        units[FK_RENEWED_LINES] = (size_t)plan->patch_count * (plan->dimension - 1);
        units[chained ? FK_RENEWED_CHAINS : FK_RENEWED_TUPLES] = tuples;
    }
}

void fk_count_units(const fk_slot *slot, size_t *units) {
    const fk_plan *plan = &slot->planner.plan;
    const fk_tiling *tiling = &slot->tiler.tiling;
    memset(units, 0, FK_LISTS * sizeof *units);
    count_assembly(slot, units);
    if (fk_is_solved_alone(plan)) {
        units[FK_LONE_JOBS] = 1;
        units[FK_LONE_ROWS] = fk_class_size(fk_size_class(plan->dofs));
        units[FK_LONE_KNOTS] = plan->knot_count;
        return;
    }

    units[slot->tiler.by_warps ? FK_WARP_TILES : FK_BLOCK_TILES] = tiling->count;
    bool by_knots = plan->scalar || (tiling->split && plan->dimension > 1);
    units[FK_FINISHERS] = 1 + (by_knots ? plan->knot_count : 0);
    if (plan->strategy.preconditioner == FK_BY_CHOLESKY) {
        units[FK_DENSE_ROWS] = fk_class_size(fk_size_class(plan->dofs));
        units[FK_DENSE_JOBS] = 1;
    } else if (plan->strategy.preconditioner == FK_BY_PATCHES && !plan->scalar) {
        count_patch_solves(slot, units);
    }
}
