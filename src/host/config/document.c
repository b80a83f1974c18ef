#include "host/config/document.h"

#include "host/base/spelling.h"
#include "kernels/form.h"

#include <string.h>
#include <yaml.h>

enum {
    DEPTH_LIMIT = 32,      /* bounds the recursion, here and in all that walks the tree */
    VALUE_LIMIT = 4000000, /* aliases of aliases make a short text stand for a huge tree */
    KEY_LIMIT = 1024,      /* the search for repeated keys is quadratic */
    ANCHOR_ROOM = 1024,
    /* An anchor is added when its value ends, so each open level may still add one. */
    ANCHOR_LIMIT = ANCHOR_ROOM - DEPTH_LIMIT - 1
};

static const char WHITE_SPACE[] = " \t\n";

typedef struct {
    fk_pool *pool;
    const char *name;
    const char *text;
    fk_numbering numbering;
    yaml_parser_t parser;
    yaml_event_t event; /* the current one */
    int anchor_count;
    fk_item anchors[ANCHOR_ROOM];
} reader;

/* A list or map whose items are being read. */
typedef struct {
    fk_value *value;
    size_t capacity;
    const fk_value *merged; /* the value of its key "<<", or NULL */
} collection;

static fk_origin origin_at(const reader *in, yaml_mark_t mark) {
    return (fk_origin){.file = in->name,
                       .line = in->numbering == FK_WITH_LINES ? (int)mark.line + 1 : 0};
}

static bool line_is_tab_indented(const char *text, size_t line) {
    for (size_t i = 0; i < line; i++) {
        const char *end = strchr(text, '\n');
        if (!end) {
            break;
        }
        text = end + 1;
    }

    return memchr(text, '\t', strspn(text, " \t")) != NULL;
}

static fk_status explain_failure(const reader *in) {
    const yaml_parser_t *parser = &in->parser;
    if (parser->error == YAML_MEMORY_ERROR || !parser->problem) {
        return fk_out_of_memory();
    }

    fk_origin origin = origin_at(in, parser->problem_mark);
    if (line_is_tab_indented(in->text, parser->problem_mark.line)) {
        return FK_REFUSE_AT(origin, "the line is indented with a tab; YAML needs spaces");
    }

    size_t column = parser->problem_mark.column + 1;
    if (parser->context && in->numbering == FK_WITH_LINES) {
        return FK_REFUSE_AT(origin, "not valid YAML at column %zu: %s (%s from line %zu)", column,
                            parser->problem, parser->context, parser->context_mark.line + 1);
    }
    return FK_REFUSE_AT(origin, "not valid YAML at column %zu: %s", column, parser->problem);
}

static fk_status advance(reader *in) {
    yaml_event_delete(&in->event);
    if (!yaml_parser_parse(&in->parser, &in->event)) {
        return explain_failure(in);
    }
    return FK_OK;
}

/* The last one with the key, since a later anchor hides an earlier one of its name. */
static const fk_item *find_item(const fk_item *items, int count, const char *key) {
    for (int i = count - 1; i >= 0; i--) {
        if (strcmp(items[i].key, key) == 0) {
            return &items[i];
        }
    }
    return NULL;
}

const fk_value *fk_lookup(const fk_value *map, const char *key) {
    if (map->kind != FK_MAP) {
        return NULL;
    }

    const fk_item *item = find_item(map->items, map->count, key);
    return item ? item->value : NULL;
}

static fk_status add_item(reader *in, collection *open, fk_item item) {
    fk_value *parent = open->value;
    parent->size += item.value->size;
    if (parent->size > VALUE_LIMIT || (item.key && parent->count >= KEY_LIMIT)) {
        return FK_REFUSE_AT(
            item.origin,
            "more than the limit of %d values (aliases count each time) or %d keys in a mapping",
            VALUE_LIMIT, KEY_LIMIT);
    }

    parent->items = fk_reserve(in->pool, parent->items, &open->capacity, (size_t)parent->count + 1,
                               sizeof item);
    FK_TRY(fk_pool_status(in->pool));
    parent->items[parent->count++] = item;
    return FK_OK;
}

/* The keys of a merged mapping, `<<: *anchor`, give way to the mapping's own. */
static fk_status add_merged_items(reader *in, collection *map) {
    const fk_value *merged = map->merged;
    if (merged->kind != FK_MAP) {
        return FK_REFUSE_AT(map->value->origin, "'<<' needs one mapping to merge");
    }

    for (int i = 0; i < merged->count; i++) {
        if (!fk_lookup(map->value, merged->items[i].key)) {
            FK_TRY(add_item(in, map, merged->items[i]));
        }
    }
    return FK_OK;
}

static fk_status read_value(reader *in, int depth, const fk_value **result);

static fk_status read_list_item(reader *in, int depth, collection *list) {
    fk_item item = {.origin = origin_at(in, in->event.start_mark)};
    FK_TRY(read_value(in, depth, &item.value));
    FK_ASSUME(item.value);
    return add_item(in, list, item);
}

static fk_status read_map_item(reader *in, int depth, collection *map) {
    fk_origin origin = origin_at(in, in->event.start_mark);
    const fk_value *key = NULL;
    FK_TRY(read_value(in, depth, &key));
    FK_ASSUME(key);
    if (key->kind != FK_SCALAR) {
        return FK_REFUSE_AT(origin, "a key must be a word");
    }

    const fk_item *earlier = find_item(map->value->items, map->value->count, key->text);
    if (earlier) {
        return FK_REFUSE_AT(origin, "the key '%s' is repeated; it first stands on line %d",
                            key->text, earlier->origin.line);
    }

    fk_item item = {.key = key->text, .origin = origin};
    FK_TRY(read_value(in, depth, &item.value));
    FK_ASSUME(item.value);
    if (strcmp(item.key, "<<") == 0 && !map->merged) {
        map->merged = item.value;
        return FK_OK;
    }
    return add_item(in, map, item);
}

static fk_status read_list(reader *in, int depth, fk_value *value) {
    value->kind = FK_LIST;
    collection list = {.value = value};

    FK_TRY(advance(in));
    while (in->event.type != YAML_SEQUENCE_END_EVENT) {
        FK_TRY(read_list_item(in, depth, &list));
    }
    return FK_OK;
}

static fk_status read_map(reader *in, int depth, fk_value *value) {
    value->kind = FK_MAP;
    collection map = {.value = value};

    FK_TRY(advance(in));
    while (in->event.type != YAML_MAPPING_END_EVENT) {
        FK_TRY(read_map_item(in, depth, &map));
    }

    if (map.merged) {
        return add_merged_items(in, &map);
    }
    return FK_OK;
}

static fk_status read_scalar(reader *in, fk_value *value) {
    const char *text = (const char *)in->event.data.scalar.value;
    if (strlen(text) != in->event.data.scalar.length) {
        return FK_REFUSE_AT(value->origin, "the text holds a NUL character");
    }

    bool unquoted = in->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    bool spells_null = !*text || strcmp(text, "~") == 0 || strcmp(text, "null") == 0;
    value->kind = unquoted && spells_null ? FK_NOTHING : FK_SCALAR;

    char *trimmed = fk_copy_text(in->pool, text + strspn(text, WHITE_SPACE));
    FK_TRY(fk_pool_status(in->pool));
    size_t length = strlen(trimmed);
    while (length > 0 && strchr(WHITE_SPACE, trimmed[length - 1])) {
        length--;
    }
    trimmed[length] = '\0';
    value->text = trimmed;
    return FK_OK;
}

static fk_status read_alias(reader *in, const fk_value **result) {
    const char *name = (const char *)in->event.data.alias.anchor;
    const fk_item *anchor = find_item(in->anchors, in->anchor_count, name);
    if (!anchor) {
        return FK_REFUSE_AT(origin_at(in, in->event.start_mark),
                            "the alias '%s' has no anchor before it", name);
    }

    *result = anchor->value;
    return advance(in);
}

/* NULL if the value that starts at the event has none. */
static const char *anchor_of(const yaml_event_t *event) {
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return (const char *)event->data.scalar.anchor;
    case YAML_SEQUENCE_START_EVENT:
        return (const char *)event->data.sequence_start.anchor;
    default:
        return (const char *)event->data.mapping_start.anchor;
    }
}

/* Reads the value that starts at the current event, and moves past it. */
static fk_status read_value(reader *in, int depth, const fk_value **result) {
    if (in->event.type == YAML_ALIAS_EVENT) {
        return read_alias(in, result);
    }

    fk_origin origin = origin_at(in, in->event.start_mark);
    if (depth > DEPTH_LIMIT || in->anchor_count >= ANCHOR_LIMIT) {
        return FK_REFUSE_AT(origin, "past the limit of %d levels of nesting or %d anchors",
                            DEPTH_LIMIT, ANCHOR_LIMIT);
    }

    const char *anchor = anchor_of(&in->event);
    if (anchor) {
        anchor = fk_copy_text(in->pool, anchor); /* the event's own goes with the event */
    }
    fk_value *value = FK_NEW(in->pool, fk_value, 1);
    FK_TRY(fk_pool_status(in->pool));

    *value = (fk_value){.origin = origin, .size = 1};
    if (in->event.type == YAML_SCALAR_EVENT) {
        FK_TRY(read_scalar(in, value));
    } else if (in->event.type == YAML_SEQUENCE_START_EVENT) {
        FK_TRY(read_list(in, depth + 1, value));
    } else {
        FK_TRY(read_map(in, depth + 1, value));
    }

    if (anchor) {
        in->anchors[in->anchor_count++] =
            (fk_item){.key = anchor, .origin = origin, .value = value};
    }
    *result = value;
    return advance(in);
}

static fk_status read_stream(reader *in, const fk_value **root) {
    FK_TRY(advance(in)); /* to the start of the stream */
    FK_TRY(advance(in)); /* to the start of a document, if there is one */
    if (in->event.type == YAML_STREAM_END_EVENT) {
        fk_value empty = {.kind = FK_NOTHING, .text = "", .origin = {.file = in->name}, .size = 1};
        *root = FK_COPY(in->pool, fk_value, &empty, 1);
        return fk_pool_status(in->pool);
    }

    FK_TRY(advance(in));
    FK_TRY(read_value(in, 0, root));

    FK_TRY(advance(in)); /* past the end of the document */
    if (in->event.type != YAML_STREAM_END_EVENT) {
        return FK_REFUSE_AT(origin_at(in, in->event.start_mark),
                            "a second YAML document starts here; a config is one");
    }
    return FK_OK;
}

fk_status fk_parse_document(fk_pool *pool, const char *name, fk_numbering numbering,
                            const char *text, const fk_value **root) {
    reader in = {.pool = pool, .name = name, .text = text, .numbering = numbering};
    if (!yaml_parser_initialize(&in.parser)) {
        return fk_out_of_memory();
    }

    yaml_parser_set_input_string(&in.parser, (const unsigned char *)text, strlen(text));
    fk_status status = read_stream(&in, root);

    yaml_event_delete(&in.event);
    yaml_parser_delete(&in.parser);
    return status;
}

static bool is_among(const char *word, const char *const *names) {
    for (const char *const *name = names; *name; name++) {
        if (strcmp(*name, word) == 0) {
            return true;
        }
    }
    return false;
}

fk_status fk_check_keys(const fk_value *map, const char *const *names) {
    for (int i = 0; i < map->count; i++) {
        const char *key = map->items[i].key;
        if (!is_among(key, names)) {
            return FK_REFUSE("unknown key '%s' (did you mean '%s'?)", key,
                             fk_nearest_name(key, names));
        }
    }
    return FK_OK;
}
