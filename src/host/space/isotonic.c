#include "host/space/isotonic.h"

#include "host/base/numeric.h"

/* With i gaps taken from bead i the constraint is plain monotonicity, and a block's best level is
 * its mean, clipped to the bounds of all its members. */
double fk_pool_beads(fk_bead *beads, int count, double gap, fk_bead_block *blocks) {
    int used = 0;
    for (int i = 0; i < count; i++) {
        double shift = i * gap;
        fk_bead_block block = {beads[i].target - shift, beads[i].lower - shift,
                               beads[i].upper - shift, 0, 1};
        block.level = fk_clamp(block.sum, block.lower, block.upper);
        while (used > 0 && blocks[used - 1].level > block.level) {
            const fk_bead_block *before = &blocks[--used];
            block.sum += before->sum;
            block.count += before->count;
            block.lower = fk_greater(block.lower, before->lower);
            block.upper = fk_lesser(block.upper, before->upper);
            block.level = fk_clamp(block.sum / block.count, block.lower, block.upper);
        }
        blocks[used++] = block;
    }
    double cost = 0;
    for (int index = 0, i = 0; index < used; index++) {
        const fk_bead_block *block = &blocks[index];
        cost += block->lower > block->upper + 1e-15 ? INFINITY : 0;
        for (int end = i + block->count; i < end; i++) {
            fk_bead *bead = &beads[i];
            bead->value = fk_clamp(block->count == 1 ? bead->target : block->level + i * gap,
                                   bead->lower, bead->upper);
            cost += (bead->value - bead->target) * (bead->value - bead->target);
        }
    }
    return cost;
}
