#include "host/config/choice.h"

#include "host/base/number.h"
#include "host/base/spelling.h"
#include "host/formula/parse.h"

#include <limits.h>
#include <string.h>

/* Far more than any key has, so that only an unknown one is cut short. */
enum { KEY_SIZE = 128 };

/* How far a key is from a name. The right word in the wrong section is near too: it ranks between
 * two and three slips in the whole key. */
enum { EDIT_IN_KEY = 2, EDIT_IN_LAST_PART = 3, WRONG_SECTION = 5 };

typedef enum { ONCE, REPLACING } assign_mode;

static const char *last_part(const char *key) {
    const char *dot = strrchr(key, '.');
    return dot ? dot + 1 : key;
}

static int key_distance(const char *key, const char *name) {
    int whole = EDIT_IN_KEY * fk_edit_distance(key, name);
    int last = EDIT_IN_LAST_PART * fk_edit_distance(last_part(key), last_part(name));
    return fk_min(whole, last + WRONG_SECTION);
}

/* Turns a key into its section; false if it is in none. */
static bool cut_last_part(char *key) {
    char *dot = strrchr(key, '.');
    if (!dot) {
        return false;
    }
    *dot = '\0';
    return true;
}

/* Suggests the nearest key or section. */
static fk_status refuse_key(const char *key, fk_origin origin) {
    char nearest[KEY_SIZE] = "";
    int least = INT_MAX;
    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        char name[KEY_SIZE];
        fk_format(name, sizeof name, "%s", fk_options[i].key);
        do {
            int distance = key_distance(key, name);
            if (distance < least) {
                least = distance;
                memcpy(nearest, name, sizeof name);
            }
        } while (cut_last_part(name));
    }

    return FK_REFUSE_AT(origin, "unknown key '%s' (did you mean '%s'?)", key, nearest);
}

static fk_status refuse_repeat(const char *key, fk_origin origin, const fk_value *first) {
    return FK_REFUSE_AT(origin, "the key '%s' is repeated; it first stands on line %d", key,
                        first->origin.line);
}

static fk_status assign_constant(fk_choice *choice, fk_item constant, assign_mode mode) {
    const char *section = fk_options[FK_KEY_CONSTANTS].key;
    FK_TRY(fk_locate(fk_check_symbol_name(constant.key), constant.origin, section));

    for (int i = 0; i < choice->constant_count; i++) {
        fk_item *earlier = &choice->constants[i];
        if (strcmp(earlier->key, constant.key) != 0) {
            continue;
        }
        if (mode == ONCE) {
            return refuse_repeat(constant.key, constant.origin, earlier->value);
        }
        *earlier = constant;
        return FK_OK;
    }

    if (choice->constant_count == FK_MAX_CONSTANTS) {
        return FK_REFUSE_AT(constant.origin, "more than the limit of %d constants",
                            FK_MAX_CONSTANTS);
    }
    choice->constants[choice->constant_count++] = constant;
    return FK_OK;
}

static fk_status assign_option(fk_choice *choice, int index, fk_item item, assign_mode mode) {
    const char *key = fk_options[index].key;
    bool empty = item.value->kind == FK_NOTHING;
    if (mode == ONCE && choice->values[index]) {
        return refuse_repeat(key, item.origin, choice->values[index]);
    }
    if (mode == ONCE && empty) {
        return FK_REFUSE_AT(item.origin, "%s has no value", key);
    }

    choice->values[index] = empty ? NULL : item.value;
    return FK_OK;
}

static bool takes_value(const fk_option *option) {
    return option->type != FK_TYPE_CONSTANTS && option->type != FK_TYPE_OF_CONFIG;
}

static bool names_constant(const char *key) {
    const char *section = fk_options[FK_KEY_CONSTANTS].key;
    return fk_is_in_section(key, section) && !strchr(key + strlen(section) + 1, '.');
}

/* `path` is the whole dotted key. The item's key is the end of it, in memory that lasts. The
 * recursion goes no deeper than the sections do. */
static fk_status assign(fk_choice *choice, const char *path, fk_item item, assign_mode mode) {
    int index = fk_find_option(path);
    if (index != FK_NONE && takes_value(&fk_options[index])) {
        return assign_option(choice, index, item, mode);
    }
    if (names_constant(path)) {
        item.key = last_part(item.key);
        return assign_constant(choice, item, mode);
    }
    if (!fk_is_section(path)) {
        return refuse_key(path, item.origin);
    }

    const fk_value *section = item.value;
    if (section->kind != FK_MAP && section->kind != FK_NOTHING) {
        return FK_REFUSE_AT(item.origin, "%s: expected keys with their values under it", path);
    }
    for (int i = 0; i < section->count; i++) {
        char inner[KEY_SIZE];
        fk_format(inner, sizeof inner, "%s.%s", path, section->items[i].key);
        FK_TRY(assign(choice, inner, section->items[i], mode));
    }
    return FK_OK;
}

fk_status fk_assign(fk_choice *choice, const char *key, fk_origin origin, const fk_value *value) {
    return assign(choice, key, (fk_item){.key = key, .origin = origin, .value = value}, ONCE);
}

fk_status fk_reassign(fk_choice *choice, const char *key, fk_origin origin, const fk_value *value) {
    return assign(choice, key, (fk_item){.key = key, .origin = origin, .value = value}, REPLACING);
}

void fk_copy_choice(fk_choice *copy, const fk_choice *choice) {
    copy->samples = choice->samples;
    memcpy((void *)copy->values, (const void *)choice->values, sizeof choice->values);
    copy->constant_count = choice->constant_count;
    memcpy(copy->constants, choice->constants, (size_t)choice->constant_count * sizeof(fk_item));
}

bool fk_agree_but_for(const fk_choice *a, const fk_choice *b, fk_key key) {
    if (!a->values[key] || !b->values[key] || a->samples != b->samples ||
        a->constant_count != b->constant_count) {
        return false;
    }

    for (fk_key other = 0; other < FK_OPTION_COUNT; other++) {
        if (other != key && a->values[other] != b->values[other]) {
            return false;
        }
    }
    for (int i = 0; i < a->constant_count; i++) {
        const fk_item *constant = &a->constants[i];
        if (constant->key != b->constants[i].key || constant->value != b->constants[i].value) {
            return false;
        }
    }
    return true;
}
