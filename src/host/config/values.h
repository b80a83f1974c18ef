/* Parses the value of each type of key, and writes it back as canonical JSON. */
#ifndef FK_CONFIG_VALUES_H
#define FK_CONFIG_VALUES_H

#include "host/config/options.h"

/* A number, or a formula in pi, e and the symbols. */
fk_status fk_parse_number(const fk_value *value, const fk_symbol *symbols, int symbol_count,
                          double *number);

/* Keys of a space need the problem's dimension to be set. What is parsed may point into the value.
 */
fk_status fk_parse_option(fk_pool *pool, const fk_option *option, const fk_value *value,
                          fk_settings *settings);

/* Appends `"key":value,` for each key of a scope that has a value. */
void fk_describe_scope(const fk_settings *settings, fk_scope scope, bool with_path, fk_buffer *out);

#endif
