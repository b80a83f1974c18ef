/* YAML as a tree in which every value knows its line. */
#ifndef FK_CONFIG_DOCUMENT_H
#define FK_CONFIG_DOCUMENT_H

#include "host/base/pool.h"

typedef enum { FK_NOTHING, FK_SCALAR, FK_LIST, FK_MAP } fk_value_kind;

typedef struct fk_value fk_value;

typedef struct {
    const char *key; /* NULL in a list */
    fk_origin origin;
    const fk_value *value; /* an alias shares that of its anchor */
} fk_item;

struct fk_value {
    fk_value_kind kind;
    const char *text; /* trimmed; NULL for a list or a map */
    int count;        /* 0 unless it is a list or a map */
    fk_item *items;   /* [count] */
    fk_origin origin;
    size_t size; /* values in it, with aliases expanded */
};

/* Whether origins have lines, which help only where the text is a file's. */
typedef enum { FK_WITHOUT_LINES, FK_WITH_LINES } fk_numbering;

/* The tree belongs to the pool. `name` must outlive it, and `text` need not. Refuses bad YAML,
 * repeated keys and a second document; `root` is then not to be used. */
fk_status fk_parse_document(fk_pool *pool, const char *name, fk_numbering numbering,
                            const char *text, const fk_value **root);

/* NULL if the map lacks the key, or is no map. */
const fk_value *fk_lookup(const fk_value *map, const char *key);
/* Refuses a key that is none of the names, which end with NULL. */
fk_status fk_check_keys(const fk_value *map, const char *const *names);

#endif
