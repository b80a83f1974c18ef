/* Single values of a config. A refusal gives the cause, and the caller adds the place. */
#ifndef FK_CONFIG_SCALARS_H
#define FK_CONFIG_SCALARS_H

#include "host/config/document.h"
#include "host/formula/formula.h"

/* A finite number, which may be a formula of the symbols. */
fk_status fk_parse_number(const fk_value *value, const fk_symbol *symbols, int symbol_count,
                          double *number);

/* The place of a word among choices that end with NULL, whatever its case. */
fk_status fk_parse_choice(const fk_value *value, const char *const *choices, int *index);

#endif
