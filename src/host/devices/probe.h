/* A space with knots of its own, evaluated directly: for checking and timing back ends. */
#ifndef FK_DEVICES_PROBE_H
#define FK_DEVICES_PROBE_H

#include "host/config/resolve.h"

/* Moves each knot at random by up to `share` of its room, and projects. */
fk_status fk_shake_knots(const fk_space *space, uint64_t seed, double share, double *knots);

/* Attaches a slot and allocates the outputs. The caller detaches evaluation->slot if it is set. */
fk_status fk_probe_create(fk_pool *pool, fk_backend *backend, const fk_instance *instance,
                          const double *knots, fk_evaluation *evaluation);
/* Submits and waits. */
fk_status fk_evaluate_now(fk_backend *backend, fk_evaluation *const *evaluations, int count);

#endif
