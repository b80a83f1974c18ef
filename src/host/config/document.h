/* YAML as a tree in which every value knows its line. */
#ifndef FK_CONFIG_DOCUMENT_H
#define FK_CONFIG_DOCUMENT_H

#include "host/base/pool.h"

typedef enum { FK_NOTHING, FK_SCALAR, FK_LIST, FK_MAP } fk_value_kind;

typedef struct fk_value fk_value;

typedef struct {
    const char *key; /* NULL in a list */
    fk_origin origin;
    const fk_value *value;
} fk_item;

struct fk_value {
    fk_value_kind kind;
    const char *text;
    int count;
    fk_item *items;
    fk_origin origin;
    size_t size; /* values in it, with aliases expanded */
};

/* `name` must outlive the tree; without `numbered`, origins have no lines. Refuses repeated keys.
 */
fk_status fk_parse_document(fk_pool *pool, const char *name, bool numbered, const char *text,
                            const fk_value **root);

/* NULL if the map lacks the key. */
const fk_value *fk_lookup(const fk_value *map, const char *key);
/* Refuses a key that is none of the names, which end with NULL. */
fk_status fk_check_keys(const fk_value *map, const char *const *names);
/* The name nearest to the word; the names end with NULL. */
const char *fk_nearest_name(const char *word, const char *const *names);

#endif
