/* Parses the value of each type of key. */
#ifndef FK_CONFIG_VALUES_H
#define FK_CONFIG_VALUES_H

#include "host/config/options.h"
#include "host/config/scalars.h"

/* Fills the option's part of the settings, which may then point into the value and the pool.
 * Numbers need the problem's symbols to be set, and keys of a space its dimension. A refusal names
 * the file, line and key, and may leave that part half filled. */
fk_status fk_parse_option(fk_pool *pool, const fk_option *option, const fk_value *value,
                          fk_settings *settings);

/* A coordinate: a number, or a date. A refusal gives the cause, and the caller adds the place. */
fk_status fk_parse_position(const fk_settings *settings, const fk_value *value, double *number);

#endif
