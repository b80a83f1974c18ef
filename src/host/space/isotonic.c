/* With i gaps taken from knot i the constraint is plain monotonicity, and a block's best level is
 * its mean, clipped to the bounds of all its members. */
#include "host/space/isotonic.h"

#include "host/base/numeric.h"

/* Bounds that leave exactly enough room may cross by this much once the gaps are taken off. */
static const double ROUNDING = 1e-15;

static fk_isotonic_block lone_block(int i, double gap, double target, double lower, double upper) {
    double shift = i * gap;
    return (fk_isotonic_block){.sum = target - shift,
                               .lower = lower - shift,
                               .upper = upper - shift,
                               .level = fk_clamp(target - shift, lower - shift, upper - shift),
                               .first = i,
                               .count = 1};
}

static void absorb(fk_isotonic_block *block, const fk_isotonic_block *before) {
    block->first = before->first;
    block->sum += before->sum;
    block->count += before->count;
    block->lower = fk_greater(block->lower, before->lower);
    block->upper = fk_lesser(block->upper, before->upper);
    block->level = fk_clamp(block->sum / block->count, block->lower, block->upper);
}

/* Where the block puts its knot i, but for that one's bounds. A knot on its own keeps its target to
 * the last digit. */
static double place_in(const fk_isotonic_block *block, int i, double gap, double target) {
    return block->count == 1 ? target : block->level + i * gap;
}

/* ---- Of placements ---- */

/* Returns the number of blocks, whose levels ascend. */
static int form_blocks(const fk_placement *placements, int count, double gap,
                       fk_isotonic_block *blocks) {
    int used = 0;
    for (int i = 0; i < count; i++) {
        const fk_placement *knot = &placements[i];
        fk_isotonic_block block = lone_block(i, gap, knot->target, knot->lower, knot->upper);
        while (used > 0 && blocks[used - 1].level > block.level) {
            used--;
            absorb(&block, &blocks[used]);
        }
        blocks[used++] = block;
    }
    return used;
}

double fk_isotonic_project(fk_placement *placements, int count, double gap,
                           fk_isotonic_block *blocks) {
    int block_count = form_blocks(placements, count, gap, blocks);

    double cost = 0;
    for (const fk_isotonic_block *block = blocks; block < blocks + block_count; block++) {
        if (block->lower > block->upper + ROUNDING) {
            cost = INFINITY;
        }

        for (int i = block->first; i < block->first + block->count; i++) {
            fk_placement *knot = &placements[i];
            knot->value = fk_clamp(place_in(block, i, gap, knot->target), knot->lower, knot->upper);
            cost += (knot->value - knot->target) * (knot->value - knot->target);
        }
    }
    return cost;
}

/* ---- In place ---- */

/* Knot i becomes a block, with all before it that it displaces. Those that `blocks` does not list
 * are on their own. Returns the new number of blocks. */
static int pool_back(const fk_knot_row *row, int i, fk_isotonic_block *blocks, int used) {
    fk_isotonic_block block = lone_block(i, row->gap, row->knots[i], row->lower[i], row->upper[i]);
    while (block.first > 0) {
        int k = block.first - 1;
        bool listed = used > 0 && blocks[used - 1].first + blocks[used - 1].count > k;
        fk_isotonic_block before =
            listed ? blocks[used - 1]
                   : lone_block(k, row->gap, row->knots[k], row->lower[k], row->upper[k]);
        if (before.level <= block.level) {
            break;
        }
        absorb(&block, &before);
        used -= listed;
    }

    blocks[used] = block;
    return used + 1;
}

void fk_isotonic_project_row(fk_knot_row row, fk_isotonic_block *blocks) {
    int used = 0;
    double before = -INFINITY;
    for (int i = 0; i < row.count; i++) {
        double knot = row.knots[i];
        if (knot - before >= row.gap && knot >= row.lower[i] && knot <= row.upper[i]) {
            before = knot;
        } else {
            used = pool_back(&row, i, blocks, used);
            before = blocks[used - 1].level + i * row.gap;
        }
    }

    for (const fk_isotonic_block *block = blocks; block < blocks + used; block++) {
        for (int i = block->first; i < block->first + block->count; i++) {
            double place = place_in(block, i, row.gap, row.knots[i]);
            row.knots[i] = fk_clamp(place, row.lower[i], row.upper[i]);
        }
    }
}
