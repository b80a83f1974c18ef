/* A config given as text, made into its problem and starting space: for checks and benchmarks. */
#ifndef FK_CONFIG_INSTANCE_H
#define FK_CONFIG_INSTANCE_H

#include "host/config/config.h"

/* It owns all that it points to. */
typedef struct {
    fk_pool pool;
    fk_config *config;
    fk_problem *problem;
    fk_settings settings;
    fk_space space;
} fk_instance;

/* Any sweep in the text is ignored. Free the instance whether or not this succeeds. */
fk_status fk_instance_create(const char *yaml, fk_instance *instance);
void fk_instance_free(fk_instance *instance);

#endif
