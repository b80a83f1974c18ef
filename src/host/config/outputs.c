#include "host/config/outputs.h"

#include "host/base/number.h"
#include "host/config/describe.h"

#include <string.h>

/* With its NUL; a longer name would be of no use in a table. */
enum { NAME_SIZE = 64 };

static const char *const KINDS[] = {
    [FK_POINT_VALUE] = "at", [FK_FLUX] = "flux", [FK_INTEGRAL] = "integral", NULL};

static const char *section(void) { return fk_options[FK_KEY_OUTPUTS].key; }

bool fk_is_output_key(const char *key) {
    return strcmp(key, section()) == 0 || fk_is_in_section(key, section());
}

fk_status fk_blame_output(fk_status status, const char *name, fk_origin origin) {
    char key[2 * NAME_SIZE];
    fk_format(key, sizeof key, "%s.%s", section(), name);
    return fk_locate(status, origin, key);
}

/* ---- Reading ---- */

static fk_status check_name(const char *name) {
    static const char digits[] = "0123456789";
    static const char allowed[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789";
    size_t length = strlen(name);
    if (length == 0 || length >= NAME_SIZE || strspn(name, allowed) != length ||
        strspn(name, digits) > 0) {
        return FK_REFUSE("a name has up to %d letters, digits and underscores, and no digit first",
                         NAME_SIZE - 1);
    }
    return FK_OK;
}

static fk_status check_shape(fk_output_kind kind, const fk_value *value) {
    static const char *const expected[] = {
        [FK_POINT_VALUE] = "a point, such as [0.6, 0.2]",
        [FK_FLUX] = "one face or hole, such as x_max or hole_1",
        [FK_INTEGRAL] = "the formula that u is multiplied by, such as \"1\"",
    };
    bool fits = value->kind == FK_SCALAR || (kind == FK_POINT_VALUE && value->kind == FK_LIST);
    for (int i = 0; i < value->count; i++) {
        fits = fits && value->items[i].value->kind == FK_SCALAR;
    }
    if (!fits) {
        return FK_REFUSE("'%s' takes %s", KINDS[kind], expected[kind]);
    }
    return FK_OK;
}

static fk_status define(fk_pool *pool, fk_written_output *output) {
    const fk_value *value = output->value;
    fk_buffer json = {0};
    fk_print(&json, "{\"%s\":", KINDS[output->kind]);
    if (value->kind == FK_SCALAR) {
        fk_describe_formula(&json, value->text);
    } else {
        fk_append_text(&json, "[");
        for (int i = 0; i < value->count; i++) {
            fk_append_text(&json, i > 0 ? "," : "");
            fk_describe_formula(&json, value->items[i].value->text);
        }
        fk_append_text(&json, "]");
    }
    fk_append_text(&json, "}");

    output->definition = fk_copy_text(pool, fk_buffer_text(&json));
    return fk_buffer_close(&json, fk_pool_status(pool));
}

/* `map` is {kind: value}. */
static fk_status parse_output(fk_pool *pool, const fk_value *map, fk_written_output *output) {
    FK_TRY(check_name(output->name));
    if (map->kind != FK_MAP || map->count != 1) {
        return FK_REFUSE("expected one of {at: [X, Y]}, {flux: FACE} and {integral: FORMULA}");
    }

    int kind = FK_POINT_VALUE;
    fk_value word = {.kind = FK_SCALAR, .text = map->items[0].key};
    FK_TRY(fk_parse_choice(&word, KINDS, &kind));

    output->kind = (fk_output_kind)kind;
    output->value = map->items[0].value;
    FK_TRY(check_shape(output->kind, output->value));
    return define(pool, output);
}

/* The count, if there is none of that name. */
static int find_output(const fk_written_outputs *outputs, const char *name) {
    int place = 0;
    while (place < outputs->count && strcmp(outputs->items[place].name, name) != 0) {
        place++;
    }
    return place;
}

static fk_status remove_output(fk_written_outputs *outputs, int place) {
    if (place == outputs->count) {
        return FK_REFUSE("there is no such output to remove");
    }

    outputs->count--;
    for (int i = place; i < outputs->count; i++) {
        outputs->items[i] = outputs->items[i + 1];
    }
    return FK_OK;
}

static fk_status set_output(fk_pool *pool, const fk_item *item, bool replacing,
                            fk_written_outputs *outputs) {
    int place = find_output(outputs, item->key);
    if (replacing && item->value->kind == FK_NOTHING) {
        return remove_output(outputs, place);
    }
    if (!replacing && place < outputs->count) {
        return FK_REFUSE("it is repeated; it first stands on line %d",
                         outputs->items[place].origin.line);
    }
    if (place == FK_MAX_OUTPUTS) {
        return FK_REFUSE("more than the limit of %d outputs", FK_MAX_OUTPUTS);
    }

    fk_written_output output = {.name = item->key, .origin = item->origin};
    FK_TRY(parse_output(pool, item->value, &output));
    outputs->items[place] = output;
    outputs->count = fk_max(outputs->count, place + 1);
    return FK_OK;
}

/* The item's key is NAME, or NAME.KIND. */
static fk_status read_output(fk_pool *pool, fk_item item, bool replacing,
                             fk_written_outputs *outputs) {
    char *name = fk_copy_text(pool, item.key);
    FK_TRY(fk_pool_status(pool));

    fk_item inner = item;
    fk_value map = {.kind = FK_MAP, .count = 1, .items = &inner};
    char *dot = strchr(name, '.');
    if (dot && item.value->kind != FK_MAP) {
        *dot = '\0';
        inner.key = dot + 1;
        item.value = &map;
    }

    item.key = name;
    return fk_blame_output(set_output(pool, &item, replacing, outputs), name, item.origin);
}

fk_status fk_read_outputs(fk_pool *pool, const fk_item *item, bool replacing,
                          fk_written_outputs *outputs) {
    if (fk_is_in_section(item->key, section())) {
        fk_item one = *item;
        one.key += strlen(section()) + 1;
        return read_output(pool, one, replacing, outputs);
    }

    const fk_value *map = item->value;
    if (map->kind != FK_MAP && map->kind != FK_NOTHING) {
        return FK_REFUSE_AT(item->origin,
                            "%s: expected names with what they stand for, as in "
                            "{tip: {at: [0.6, 0.2]}}",
                            section());
    }
    if (replacing && map->kind == FK_NOTHING) {
        outputs->count = 0;
    }
    for (int i = 0; i < map->count; i++) {
        FK_TRY(read_output(pool, map->items[i], replacing, outputs));
    }
    return FK_OK;
}

/* ---- Resolving ---- */

static fk_status resolve_point(const fk_value *value, const fk_settings *settings,
                               const fk_domain *domain, double point[FK_AXES]) {
    int count = value->kind == FK_LIST ? value->count : 1;
    if (count != domain->dimension) {
        return FK_REFUSE("the point has %d %s, and the domain %d %s", count,
                         count == 1 ? "coordinate" : "coordinates", domain->dimension,
                         domain->dimension == 1 ? "axis" : "axes");
    }

    for (int axis = 0; axis < count; axis++) {
        const fk_value *coordinate = value->kind == FK_LIST ? value->items[axis].value : value;
        FK_TRY(fk_parse_position(settings, coordinate, &point[axis]));
    }
    return fk_settle_point(&settings->problem, domain, point);
}

static fk_status resolve_part(const fk_value *value, const fk_problem_spec *problem, int *part) {
    if (!fk_equation_takes(problem->equation, fk_options[FK_KEY_X_MIN].key)) {
        return FK_REFUSE("an approximation has no flux; that needs problem.equation poisson");
    }

    enum { MOST_PARTS = 2 * FK_AXES + FK_MAX_HOLES };
    char texts[MOST_PARTS][FK_NUMBER_SIZE];
    const char *names[MOST_PARTS + 1] = {NULL};
    int faces = 2 * problem->dimension;
    for (int i = 0; i < faces + problem->hole_count; i++) {
        if (i < faces) {
            fk_format(texts[i], sizeof texts[i], "%c_%s", fk_axis_name(i / 2),
                      i % 2 == 0 ? "min" : "max");
        } else {
            fk_format(texts[i], sizeof texts[i], "hole_%d", i - faces + 1);
        }
        names[i] = texts[i];
    }

    int index = 0;
    FK_TRY(fk_parse_choice(value, names, &index));
    *part = index < faces ? index : 2 * FK_AXES + index - faces;
    return FK_OK;
}

fk_status fk_resolve_output(fk_pool *pool, const fk_written_output *written,
                            const fk_settings *settings, const fk_domain *domain,
                            fk_output *output) {
    const fk_value *value = written->value;
    *output = (fk_output){.name = written->name, .kind = written->kind};

    fk_status status = FK_OK;
    if (written->kind == FK_POINT_VALUE) {
        status = resolve_point(value, settings, domain, output->point);
    } else if (written->kind == FK_FLUX) {
        status = resolve_part(value, &settings->problem, &output->part);
    } else {
        status = fk_tabulate_weight(pool, &settings->problem, domain, value->text, &output->weight);
    }
    return fk_blame_output(status, written->name, value->origin);
}
