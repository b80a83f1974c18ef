/* The constants that a run names, as symbols for its formulas. */
#ifndef FK_CONFIG_CONSTANTS_H
#define FK_CONFIG_CONSTANTS_H

#include "host/config/config.h"

/* Sets the problem's symbols: the constants in order of name, then the config's functions. The
 * array belongs to the pool, and the names to the config. Refuses a constant that is no number, and
 * one that was added to the file's but is never used. */
fk_status fk_resolve_symbols(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                             fk_problem_spec *problem);

#endif
