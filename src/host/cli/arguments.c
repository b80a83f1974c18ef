#include "arguments.h"

#include "output.h"

#include <string.h>

bool is_help(const char *word) { return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0; }

static const flag *find_flag(const command *chosen, const char *name, size_t length) {
    for (const flag *entry = chosen->flags; entry->name; entry++) {
        if (strlen(entry->name) == length && strncmp(entry->name, name, length) == 0) {
            return entry;
        }
    }
    return NULL;
}

/* Reads the flag at words[*index], and moves past a value that follows it. */
static bool read_flag(const command *chosen, char *const *words, int *index, argument *result) {
    const char *word = words[*index];
    size_t length = strcspn(word, "=");
    const flag *entry = find_flag(chosen, word, length);
    if (!entry) {
        complain("%s has no option %.*s; see 'freeknot %s --help'", chosen->name, (int)length, word,
                 chosen->name);
        return false;
    }

    bool value_attached = word[length] == '=';
    if (value_attached && !entry->value) {
        complain("%s takes no value", entry->name);
        return false;
    }

    const char *value = "";
    if (value_attached) {
        value = word + length + 1;
    } else if (entry->value) {
        *index += 1;
        value = words[*index];
    }
    if (!value) {
        complain("%s needs a value", entry->name);
        return false;
    }

    *result = (argument){.name = entry->name, .value = value};
    return true;
}

/* A dash alone is an operand. */
static bool looks_like_flag(const char *word) { return word[0] == '-' && word[1] != '\0'; }

reading read_arguments(const command *chosen, char *const *words, arguments *given) {
    int operands = 0;
    bool flags_ended = false;
    for (int i = 0; words[i]; i++) {
        if (flags_ended || !looks_like_flag(words[i])) {
            given->items[given->count++] = (argument){.value = words[i]};
            operands++;
        } else if (strcmp(words[i], "--") == 0) {
            flags_ended = true;
        } else if (is_help(words[i])) {
            return ARGUMENTS_ASK_FOR_HELP;
        } else if (read_flag(chosen, words, &i, &given->items[given->count])) {
            given->count++;
        } else {
            return ARGUMENTS_REFUSED;
        }
    }

    if (operands < chosen->least_operands || operands > chosen->most_operands) {
        complain("usage: freeknot %s %s; see 'freeknot %s --help'", chosen->name, chosen->operands,
                 chosen->name);
        return ARGUMENTS_REFUSED;
    }
    return ARGUMENTS_READ;
}

bool is_flag(const argument *item, const char *name) {
    return item->name && strcmp(item->name, name) == 0;
}

bool has_flag(const arguments *given, const char *name) {
    return flag_value(given, name, NULL) != NULL;
}

const char *flag_value(const arguments *given, const char *name, const char *fallback) {
    for (int i = given->count - 1; i >= 0; i--) {
        if (is_flag(&given->items[i], name)) {
            return given->items[i].value;
        }
    }
    return fallback;
}

const char *operand(const arguments *given, int index) {
    int passed = 0;
    for (int i = 0; i < given->count; i++) {
        if (given->items[i].name) {
            continue;
        }
        if (passed == index) {
            return given->items[i].value;
        }
        passed++;
    }
    return NULL;
}
