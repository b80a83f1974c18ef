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

/* Any sweep in the text is ignored. Free the instance whether or not these succeed. */
fk_status fk_instance_create(const char *yaml, fk_instance *instance);
/* A fit to a noisy wave, at this many uneven places along each axis of the unit box. The text gives
 * no problem. */
fk_status fk_instance_of_samples(const char *yaml, int dimension, int count, fk_instance *instance);
void fk_instance_free(fk_instance *instance);

#endif
