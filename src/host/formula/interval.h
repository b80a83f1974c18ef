/* Interval arithmetic on a program. An interval holds every value that a step takes on a box, at
 * the points where it is defined. Its ends may be infinite, but are never NaN. Nothing is known of
 * a callback, so its interval is the whole line. */
#ifndef FK_FORMULA_INTERVAL_H
#define FK_FORMULA_INTERVAL_H

#include "host/formula/program.h"

/* The largest and the least absolute value. */
static inline double fk_magnitude(fk_interval a) { return fk_greater(-a.low, a.high); }
static inline double fk_least_magnitude(fk_interval a) {
    return fk_greater(fk_greater(a.low, -a.high), 0);
}

static inline fk_interval fk_hull(fk_interval a, fk_interval b) {
    return (fk_interval){.low = fk_lesser(a.low, b.low), .high = fk_greater(a.high, b.high)};
}

static inline bool fk_is_stairs(const fk_node *node) {
    return node->operation == FK_CALL && fk_math_functions[node->index].family == FK_STAIRS;
}

/* Whether atan2(y, x) may jump, or be taken at the origin. */
static inline bool fk_meets_cut(fk_interval y, fk_interval x) {
    return x.low <= 0 && y.low <= 0 && y.high >= 0;
}

/* Of tgamma. */
fk_interval fk_enclose_gamma(fk_interval a);

/* Fills the program's `ranges` for box[dimension], in the user's coordinates. */
void fk_program_enclose(const fk_program *program, const fk_interval *box);

/* The interval of the first root. It is tighter than the above where the formula jumps or chooses,
 * as min and max do, since it follows each case. Leaves nothing of use in `ranges`. */
fk_interval fk_program_range(const fk_program *program, const fk_interval *box);

#endif
