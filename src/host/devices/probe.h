/* A space with knots of its own, evaluated directly: for checking and timing back ends. */
#ifndef FK_DEVICES_PROBE_H
#define FK_DEVICES_PROBE_H

#include "host/config/instance.h"

/* Fills knots[knot_count] with the space's starting knots, each moved at random by up to `share` of
 * its room, and then projected. */
fk_status fk_shake_knots(const fk_space *space, uint64_t seed, double share, double *knots);

/* Attaches a slot and allocates the outputs from the pool. The instance and knots[knot_count] must
 * outlive the slot. The caller detaches evaluation->slot if it is set; after a failure it is not.
 */
fk_status fk_probe_create(fk_pool *pool, fk_backend *backend, const fk_instance *instance,
                          const double *knots, fk_evaluation *evaluation);
/* Submits evaluations[count] and waits. Each has its own verdict, and the call fails only if the
 * back end does or has no room. */
fk_status fk_evaluate_now(fk_backend *backend, fk_evaluation *const *evaluations, int count);

#endif
