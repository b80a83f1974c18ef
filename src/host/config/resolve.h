/* From the values that a run chose to its settings: defaults, and the rules between keys. */
#ifndef FK_CONFIG_RESOLVE_H
#define FK_CONFIG_RESOLVE_H

#include "host/config/config.h"

/* The first step, which fills settings->problem. */
fk_status fk_resolve_problem(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                             fk_settings *settings);
/* The second step, once the problem is made. With `skipped` given, a layout that would leave a
 * patch empty sets it instead of being refused. */
fk_status fk_resolve_run(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                         const fk_domain *domain, fk_settings *settings, fk_space *space,
                         bool *skipped);

/* Both steps, for the first run of a config given as text. */
typedef struct {
    fk_pool pool;
    fk_config *config;
    fk_problem *problem;
    fk_settings settings;
    fk_space space;
} fk_instance;

/* Free it whether or not this succeeds. */
fk_status fk_instance_create(const char *yaml, fk_instance *instance);
void fk_instance_free(fk_instance *instance);

#endif
