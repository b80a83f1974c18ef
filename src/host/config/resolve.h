/* From the values that a run chose to its settings: defaults, and the rules between keys. What is
 * made points into the pool and the config, so both must outlive it. After a failure it is not to
 * be used, and needs no freeing. */
#ifndef FK_CONFIG_RESOLVE_H
#define FK_CONFIG_RESOLVE_H

#include "host/config/config.h"

/* The first step, which fills settings->problem and zeroes the rest. */
fk_status fk_resolve_problem(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                             fk_settings *settings);
/* The second step, once the problem is made, which fills the rest and makes the starting space.
 * With `skipped` given, a layout that would leave a patch empty sets it instead of being refused,
 * and no space is made. */
fk_status fk_resolve_run(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                         const fk_domain *domain, fk_settings *settings, fk_space *space,
                         bool *skipped);

#endif
