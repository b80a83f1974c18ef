/* The values that a run gives its keys, before they are parsed. */
#ifndef FK_CONFIG_CHOICE_H
#define FK_CONFIG_CHOICE_H

#include "host/config/document.h"
#include "host/config/options.h"

enum { FK_MAX_CONSTANTS = 128 };

/* Zero it to start. It owns nothing: its pointers lead into the config. */
typedef struct {
    const fk_value *values[FK_OPTION_COUNT]; /* [fk_key]; NULL where the run gives none */
    const fk_samples *samples;               /* its curve, or NULL for those of the config */
    int constant_count;
    fk_item constants[FK_MAX_CONSTANTS]; /* in the order given */
} fk_choice;

/* Gives a dotted key its first value; a mapping given to a section sets the keys in it. The choice
 * keeps pointers into `key` and the value. Unknown and repeated keys are refused, which may leave
 * part of a section set. */
fk_status fk_assign(fk_choice *choice, const char *key, fk_origin origin, const fk_value *value);
/* The same, but over any earlier value. An empty value takes the key back to its default. */
fk_status fk_reassign(fk_choice *choice, const char *key, fk_origin origin, const fk_value *value);

/* Copies only the constants in use, since a sweep does this for every run. */
void fk_copy_choice(fk_choice *copy, const fk_choice *choice);

/* Whether both give the key, and have the very same values for all else. */
bool fk_agree_but_for(const fk_choice *a, const fk_choice *b, fk_key key);

#endif
