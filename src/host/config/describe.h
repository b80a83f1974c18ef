/* Writes settings as canonical JSON. Ids are hashes of this text, so it must not change. */
#ifndef FK_CONFIG_DESCRIBE_H
#define FK_CONFIG_DESCRIBE_H

#include "host/config/options.h"

/* Appends `"key":value,` for each key of a scope that has a value. The keys of the data file are
 * left out unless `with_path` is set. A lack of memory shows in the buffer. */
void fk_describe_scope(const fk_settings *settings, fk_scope scope, bool with_path, fk_buffer *out);

/* Appends a string, without its white space, which does not change a formula. */
void fk_describe_formula(fk_buffer *out, const char *text);

#endif
