/* With i gaps taken from knot i the constraint is plain monotonicity, and a block's best level is
 * its mean, clipped to the bounds of all its members. */
#include "host/space/isotonic.h"

#include "host/base/numeric.h"

/* Bounds that leave exactly enough room may cross by this much once the gaps are taken off. */
static const double ROUNDING = 1e-15;

static void absorb(fk_isotonic_block *block, const fk_isotonic_block *before) {
    block->sum += before->sum;
    block->count += before->count;
    block->lower = fk_greater(block->lower, before->lower);
    block->upper = fk_lesser(block->upper, before->upper);
    block->level = fk_clamp(block->sum / block->count, block->lower, block->upper);
}

/* Returns the number of blocks, whose levels ascend. */
static int form_blocks(const fk_placement *placements, int count, double gap,
                       fk_isotonic_block *blocks) {
    int used = 0;
    for (int i = 0; i < count; i++) {
        double shift = i * gap;
        fk_isotonic_block block = {.sum = placements[i].target - shift,
                                   .lower = placements[i].lower - shift,
                                   .upper = placements[i].upper - shift,
                                   .count = 1};
        block.level = fk_clamp(block.sum, block.lower, block.upper);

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
    int first = 0;
    for (const fk_isotonic_block *block = blocks; block < blocks + block_count; block++) {
        if (block->lower > block->upper + ROUNDING) {
            cost = INFINITY;
        }

        for (int i = first; i < first + block->count; i++) {
            fk_placement *knot = &placements[i];
            /* A knot on its own keeps its target to the last digit. */
            double place = block->count == 1 ? knot->target : block->level + i * gap;
            knot->value = fk_clamp(place, knot->lower, knot->upper);
            cost += (knot->value - knot->target) * (knot->value - knot->target);
        }
        first += block->count;
    }
    return cost;
}
