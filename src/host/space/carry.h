/* Sends one patch of a space to another part of the domain, with the knots that it has. */
#ifndef FK_SPACE_CARRY_H
#define FK_SPACE_CARRY_H

#include "host/space/bounds.h"

/* Along each axis, two or more ascending marks on the reference box. The patch reaches from the
 * first to the last, and its knots crowd as the marks do. It owns nothing. */
typedef struct {
    fk_list marks[FK_AXES];
} fk_destination;

fk_destination fk_whole_domain(void);

/* A space that starts at the spline's knots but for those of `patch`, and has the gaps of `like`.
 * The spline must have no pinned knots, and needs no coefficients. A patch that reaches a face ends
 * there as a layout does, if it has the knots. `*result` is in the pool, or NULL if the gaps leave
 * no room; those between patches are yet to be opened. Fails only for memory. */
fk_status fk_carry_patch(fk_pool *pool, const fk_domain *domain, const fk_space *like,
                         const fk_spline *spline, int patch, const fk_destination *destination,
                         uint64_t *seed, fk_space **result);

#endif
