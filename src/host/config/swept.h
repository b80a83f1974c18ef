/* The keys that a config sweeps, which become columns of the results. */
#ifndef FK_CONFIG_SWEPT_H
#define FK_CONFIG_SWEPT_H

#include "host/config/config.h"

enum { FK_MOST_SWEPT = FK_OPTION_COUNT + FK_MAX_CONSTANTS };

/* Zero it to start, and free its pool at the end. */
typedef struct {
    fk_pool pool; /* owns the keys that do not point into the config */
    int count;
    const char *keys[FK_MOST_SWEPT];
} fk_key_set;

/* Fails only for memory. */
fk_status fk_add_swept_keys(fk_key_set *set, const fk_config *config);

#endif
