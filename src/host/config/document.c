#include "host/config/document.h"

#include "host/base/text.h"
#include "kernels/form.h"

#include <string.h>
#include <yaml.h>

enum { DEPTH_LIMIT = 32, VALUE_LIMIT = 4000000, KEY_LIMIT = 1024, ANCHOR_LIMIT = 1024 };

typedef struct {
    fk_pool *pool;
    const char *name;
    const char *text;
    bool numbered;
    yaml_parser_t parser;
    yaml_event_t event;
    int anchor_count;
    fk_item anchors[ANCHOR_LIMIT];
} reader;

static fk_origin origin_at(const reader *in, yaml_mark_t mark) {
    return (fk_origin){in->name, in->numbered ? (int)mark.line + 1 : 0};
}

static bool line_is_tab_indented(const char *text, size_t line) {
    for (; line > 0 && strchr(text, '\n'); line--) {
        text = strchr(text, '\n') + 1;
    }
    return memchr(text, '\t', strspn(text, " \t")) != NULL;
}

static fk_status advance(reader *in) {
    yaml_event_delete(&in->event);
    if (yaml_parser_parse(&in->parser, &in->event)) {
        return FK_OK;
    }
    const yaml_parser_t *parser = &in->parser;
    if (parser->error == YAML_MEMORY_ERROR || !parser->problem) {
        return fk_out_of_memory();
    }
    fk_origin origin = origin_at(in, parser->problem_mark);
    if (line_is_tab_indented(in->text, parser->problem_mark.line)) {
        return FK_REFUSE_AT(origin, "the line is indented with a tab; YAML needs spaces");
    }
    if (parser->context && in->numbered) {
        return FK_REFUSE_AT(origin, "not valid YAML at column %zu: %s (%s from line %zu)",
                            parser->problem_mark.column + 1, parser->problem, parser->context,
                            parser->context_mark.line + 1);
    }
    return FK_REFUSE_AT(origin, "not valid YAML at column %zu: %s", parser->problem_mark.column + 1,
                        parser->problem);
}

static const fk_item *find_item(const fk_item *items, int count, const char *key) {
    while (count-- > 0) {
        if (strcmp(items[count].key, key) == 0) {
            return &items[count];
        }
    }
    return NULL;
}

const fk_value *fk_lookup(const fk_value *map, const char *key) {
    const fk_item *item = map->kind == FK_MAP ? find_item(map->items, map->count, key) : NULL;
    return item ? item->value : NULL;
}

static fk_status add_item(reader *in, fk_value *parent, size_t *capacity, fk_item item) {
    parent->size += item.value->size;
    if (parent->size > VALUE_LIMIT || (item.key && parent->count >= KEY_LIMIT)) {
        return FK_REFUSE_AT(
            item.origin,
            "more than the limit of %d values (aliases count each time) or %d keys in a mapping",
            VALUE_LIMIT, KEY_LIMIT);
    }
    parent->items =
        fk_reserve(in->pool, parent->items, capacity, (size_t)parent->count + 1, sizeof item);
    FK_TRY(fk_pool_status(in->pool));
    parent->items[parent->count++] = item;
    return FK_OK;
}

static fk_status read_value(reader *in, int depth, const fk_value **result);

/* The keys of a merged mapping, `<<: *anchor`, give way to the mapping's own. */
static fk_status merge_into(reader *in, fk_value *map, size_t *capacity, const fk_value *merged) {
    if (merged->kind != FK_MAP) {
        return FK_REFUSE_AT(map->origin, "'<<' needs one mapping to merge");
    }
    for (int i = 0; i < merged->count; i++) {
        FK_TRY(fk_lookup(map, merged->items[i].key)
                   ? FK_OK
                   : add_item(in, map, capacity, merged->items[i]));
    }
    return FK_OK;
}

static fk_status read_items(reader *in, int depth, fk_value *parent) {
    size_t capacity = 0;
    const fk_value *merged = NULL;
    FK_TRY(advance(in));
    while (in->event.type != YAML_SEQUENCE_END_EVENT && in->event.type != YAML_MAPPING_END_EVENT) {
        fk_item item = {.origin = origin_at(in, in->event.start_mark)};
        FK_TRY(read_value(in, depth, &item.value));
        FK_ASSUME(item.value);
        if (parent->kind == FK_MAP) {
            if (item.value->kind != FK_SCALAR) {
                return FK_REFUSE_AT(item.origin, "a key must be a word");
            }
            item.key = item.value->text;
            const fk_item *earlier = find_item(parent->items, parent->count, item.key);
            if (earlier) {
                return FK_REFUSE_AT(item.origin,
                                    "the key '%s' is repeated; it first stands on line %d",
                                    item.key, earlier->origin.line);
            }
            FK_TRY(read_value(in, depth, &item.value));
        }
        if (item.key && strcmp(item.key, "<<") == 0 && !merged) {
            merged = item.value;
        } else {
            FK_TRY(add_item(in, parent, &capacity, item));
        }
    }
    return merged ? merge_into(in, parent, &capacity, merged) : FK_OK;
}

static fk_status read_scalar(reader *in, fk_value *value) {
    const char *text = (const char *)in->event.data.scalar.value;
    bool plain = in->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    if (strlen(text) != in->event.data.scalar.length) {
        return FK_REFUSE_AT(value->origin, "the text holds a NUL character");
    }
    value->kind = plain && (!*text || strcmp(text, "~") == 0 || strcmp(text, "null") == 0)
                      ? FK_NOTHING
                      : FK_SCALAR;
    text += strspn(text, " \t\n");
    char *copy = fk_copy_text(in->pool, text);
    for (size_t length = strlen(text); copy && length > 0 && strchr(" \t\n", copy[length - 1]);
         length--) {
        copy[length - 1] = '\0';
    }
    value->text = copy;
    return fk_pool_status(in->pool);
}

/* Reads the value that starts at the current event, and moves past it. */
static fk_status read_value(reader *in, int depth, const fk_value **result) {
    const yaml_event_t *event = &in->event;
    fk_origin origin = origin_at(in, event->start_mark);
    if (event->type == YAML_ALIAS_EVENT) {
        const fk_item *anchor =
            find_item(in->anchors, in->anchor_count, (const char *)event->data.alias.anchor);
        if (!anchor) {
            return FK_REFUSE_AT(origin, "the alias '%s' has no anchor before it",
                                (const char *)event->data.alias.anchor);
        }
        *result = anchor->value;
        return advance(in);
    }
    if (depth > DEPTH_LIMIT || in->anchor_count >= ANCHOR_LIMIT - DEPTH_LIMIT - 1) {
        return FK_REFUSE_AT(origin, "past the limit of %d levels of nesting or %d anchors",
                            DEPTH_LIMIT, ANCHOR_LIMIT - DEPTH_LIMIT - 1);
    }
    bool scalar = event->type == YAML_SCALAR_EVENT;
    bool list = event->type == YAML_SEQUENCE_START_EVENT;
    const yaml_char_t *label =
        list ? event->data.sequence_start.anchor : event->data.mapping_start.anchor;
    label = scalar ? event->data.scalar.anchor : label;
    const char *anchor = label ? fk_copy_text(in->pool, (const char *)label) : NULL;
    fk_value *value = FK_NEW(in->pool, fk_value, 1);
    FK_TRY(fk_pool_status(in->pool));
    *value = (fk_value){.kind = list ? FK_LIST : FK_MAP, .origin = origin, .size = 1};
    FK_TRY(scalar ? read_scalar(in, value) : read_items(in, depth + 1, value));
    if (anchor) {
        in->anchors[in->anchor_count++] = (fk_item){anchor, origin, value};
    }
    *result = value;
    return advance(in);
}

static fk_status read_stream(reader *in, const fk_value **root) {
    FK_TRY(advance(in));
    FK_TRY(advance(in));
    if (in->event.type == YAML_STREAM_END_EVENT) {
        fk_value empty = {.kind = FK_NOTHING, .text = "", .origin = {in->name, 0}, .size = 1};
        *root = FK_COPY(in->pool, fk_value, &empty, 1);
        return fk_pool_status(in->pool);
    }
    FK_TRY(advance(in));
    FK_TRY(read_value(in, 0, root));
    FK_TRY(advance(in));
    if (in->event.type != YAML_STREAM_END_EVENT) {
        return FK_REFUSE_AT(origin_at(in, in->event.start_mark),
                            "a second YAML document starts here; a config is one");
    }
    return FK_OK;
}

fk_status fk_parse_document(fk_pool *pool, const char *name, bool numbered, const char *text,
                            const fk_value **root) {
    reader in = {.pool = pool, .name = name, .text = text, .numbered = numbered};
    if (!yaml_parser_initialize(&in.parser)) {
        return fk_out_of_memory();
    }
    yaml_parser_set_input_string(&in.parser, (const unsigned char *)text, strlen(text));
    fk_status status = read_stream(&in, root);
    yaml_event_delete(&in.event);
    yaml_parser_delete(&in.parser);
    return status;
}

const char *fk_nearest_name(const char *word, const char *const *names) {
    const char *nearest = *names;
    for (; *names; names++) {
        nearest =
            fk_edit_distance(word, *names) < fk_edit_distance(word, nearest) ? *names : nearest;
    }
    return nearest;
}

fk_status fk_check_keys(const fk_value *map, const char *const *names) {
    for (int i = 0; i < map->count; i++) {
        const fk_item *item = &map->items[i];
        const char *const *name = names;
        while (*name && strcmp(*name, item->key) != 0) {
            name++;
        }
        if (!*name) {
            return FK_REFUSE("unknown key '%s' (did you mean '%s'?)", item->key,
                             fk_nearest_name(item->key, names));
        }
    }
    return FK_OK;
}
