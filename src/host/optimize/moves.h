/* Ways out of a local minimum. Each changes `knots` [knot], which start as a copy of the iterate's
 * and still need projecting afterwards, and each advances the seed. */
#ifndef FK_OPTIMIZE_MOVES_H
#define FK_OPTIMIZE_MOVES_H

#include "host/optimize/iterate.h"
#include "host/space/bounds.h"

/* One of three, on one knot vector picked at random: a knot of little use goes to where the error
 * is large; a stretch of knots slides along by about a cell; or, if `may_release` is set, a
 * boundary knot comes inside. */
void fk_random_move(const fk_space *space, const fk_iterate *iterate, bool may_release,
                    uint64_t *seed, double *knots);

/* Widens every patch toward the boundary, by up to `share` of the way. */
void fk_widen_patches(const fk_space *space, double share, uint64_t *seed, double *knots);

#endif
