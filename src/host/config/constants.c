#include "host/config/constants.h"

#include "host/config/scalars.h"

#include <stdlib.h>
#include <string.h>

static bool has_word(const char *text, const char *word) {
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789";
    while (*text) {
        size_t length = strspn(text, letters);
        if (length == strlen(word) && strncmp(text, word, length) == 0) {
            return true;
        }
        text += length;
        text += strcspn(text, letters);
    }
    return false;
}

/* The recursion is as deep as the document, which has a limit. */
static bool mentions(const fk_value *value, const char *name) {
    if (value->text && has_word(value->text, name)) {
        return true;
    }

    for (int i = 0; i < value->count; i++) {
        if (mentions(value->items[i].value, name)) {
            return true;
        }
    }
    return false;
}

static bool is_used(const fk_config *config, const fk_choice *choice, const char *name) {
    for (int i = 0; i < config->outputs.count; i++) {
        if (mentions(config->outputs.items[i].value, name)) {
            return true;
        }
    }

    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        if (choice->values[i] && mentions(choice->values[i], name)) {
            return true;
        }
    }

    for (int i = 0; i < choice->constant_count; i++) {
        if (mentions(choice->constants[i].value, name)) {
            return true;
        }
    }
    return false;
}

/* A constant that only a sweep or --set names, and that nothing uses, is a misspelt one. */
static fk_status check_added_constants(const fk_config *config, const fk_choice *choice) {
    for (int i = config->base.constant_count; i < choice->constant_count; i++) {
        const fk_item *item = &choice->constants[i];
        if (!is_used(config, choice, item->key)) {
            return FK_REFUSE_AT(item->origin, "problem.constants.%s: no formula uses this constant",
                                item->key);
        }
    }
    return FK_OK;
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const fk_symbol *)a)->name, ((const fk_symbol *)b)->name);
}

fk_status fk_resolve_symbols(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                             fk_problem_spec *problem) {
    int count = choice->constant_count + config->function_count;
    fk_symbol *symbols = FK_NEW(pool, fk_symbol, count);
    FK_TRY(fk_pool_status(pool));

    /* A constant may use those before it. */
    for (int i = 0; i < choice->constant_count; i++) {
        const fk_item *item = &choice->constants[i];
        symbols[i].name = item->key;
        fk_status status = fk_parse_number(item->value, symbols, i, &symbols[i].value);
        FK_TRY(fk_locate(status, item->value->origin, item->key));
    }

    /* The order in which they were written must not change an id. */
    qsort(symbols, (size_t)choice->constant_count, sizeof *symbols, by_name);
    memcpy(symbols + choice->constant_count, config->functions,
           (size_t)config->function_count * sizeof *symbols);
    problem->symbols = symbols;
    problem->symbol_count = count;

    return check_added_constants(config, choice);
}
