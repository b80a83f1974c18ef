#include "host/config/values.h"

#include "host/base/number.h"
#include "host/formula/parse.h"

#include <string.h>
#include <strings.h>

enum { PIN_LIMIT = 10000 };

fk_status fk_parse_number(const fk_value *value, const fk_symbol *symbols, int symbol_count,
                          double *number) {
    if (value->kind != FK_SCALAR) {
        return FK_REFUSE("expected one number; to try several, list them under sweep");
    }
    if (fk_parse_real(value->text, number)) {
        return FK_OK;
    }
    fk_graph graph;
    fk_formula formula = FK_ZERO;
    fk_status status = fk_graph_create(&graph, 0, symbols, symbol_count);
    status = status == FK_OK ? fk_parse_formula(&graph, value->text, FK_NONE, &formula) : status;
    *number = status == FK_OK ? graph.nodes[formula].value : NAN;
    fk_pool_free(&graph.pool);
    if (status == FK_BAD_INPUT) {
        fk_prefix_message("expected a number: ");
    }
    return status != FK_OK || isfinite(*number) ? status
                                                : FK_REFUSE("'%s' is not finite", value->text);
}

static fk_status parse_real(const fk_settings *settings, const fk_value *value, double *number) {
    return fk_parse_number(value, settings->problem.symbols, settings->problem.symbol_count,
                           number);
}

static fk_status parse_integer(const fk_settings *settings, const fk_value *value, double least,
                               double most, int *integer) {
    double number = 0;
    FK_TRY(parse_real(settings, value, &number));
    if (number != floor(number) || number < least || number > most) {
        return FK_REFUSE("%s is not a whole number from %.0f to the limit of %.0f", value->text,
                         least, most);
    }
    *integer = (int)number;
    return FK_OK;
}

static fk_status parse_per_axis(const fk_settings *settings, const fk_value *value, double least,
                                double most, int *integers) {
    int d = settings->problem.dimension;
    if (value->kind == FK_LIST && value->count != d) {
        return FK_REFUSE("%d numbers for %d %s; give one, or one for each axis. To try several, "
                         "list them under sweep",
                         value->count, d, d == 1 ? "axis" : "axes");
    }
    for (int axis = 0; axis < d; axis++) {
        FK_TRY(parse_integer(settings, value->kind == FK_LIST ? value->items[axis].value : value,
                             least, most, &integers[axis]));
    }
    return FK_OK;
}

static fk_status parse_choice(const fk_value *value, const char *const *choices, int *index) {
    for (*index = 0; value->kind == FK_SCALAR && choices[*index]; ++*index) {
        if (strcasecmp(value->text, choices[*index]) == 0) {
            return FK_OK;
        }
    }
    char all[128] = "";
    for (int i = 0; choices[i]; i++) {
        fk_format(all + strlen(all), sizeof all - strlen(all), "%s%s", i ? ", " : "", choices[i]);
    }
    if (value->kind != FK_SCALAR) {
        return FK_REFUSE("expected one of %s", all);
    }
    return FK_REFUSE("'%s' is not one of %s (did you mean '%s'?)", value->text, all,
                     fk_nearest_name(value->text, choices));
}

static fk_status parse_text(const fk_option *option, const fk_value *value, fk_input *input) {
    *input = (fk_input){value->text, option->key, value->origin};
    return value->kind == FK_SCALAR ? FK_OK : FK_REFUSE("expected text; put it in quotes");
}

static fk_status parse_list(fk_pool *pool, const fk_settings *settings, const fk_value *value,
                            fk_list *list) {
    int count = value->kind == FK_LIST ? value->count : 1;
    double *numbers = FK_NEW(pool, double, count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < count; i++) {
        FK_TRY(parse_real(settings, value->kind == FK_LIST ? value->items[i].value : value,
                          &numbers[i]));
    }
    *list = (fk_list){count, numbers};
    return FK_OK;
}

/* A list for each axis; one flat list stands for a single axis. */
static fk_status parse_lists(fk_pool *pool, const fk_settings *settings, const fk_value *value,
                             fk_list lists[FK_AXES], int *count) {
    bool nested =
        value->kind == FK_LIST && value->count > 0 && value->items[0].value->kind == FK_LIST;
    *count = nested ? value->count : 1;
    if (value->kind != FK_LIST || *count > FK_AXES) {
        return FK_REFUSE("expected a list of numbers for each of 1 to %d axes", FK_AXES);
    }
    for (int axis = 0; axis < *count; axis++) {
        FK_TRY(parse_list(pool, settings, nested ? value->items[axis].value : value, &lists[axis]));
    }
    return FK_OK;
}

static fk_status parse_domain(fk_pool *pool, const fk_value *value, fk_settings *settings) {
    fk_list lists[FK_AXES] = {{0}};
    FK_TRY(parse_lists(pool, settings, value, lists, &settings->problem.dimension));
    for (int axis = 0; axis < settings->problem.dimension; axis++) {
        const double *ends = lists[axis].values;
        if (lists[axis].count != 2 || !(ends[0] < ends[1])) {
            return FK_REFUSE("the interval of %c must be [low, high] with low < high",
                             fk_axis_name(axis));
        }
        double length = ends[1] - ends[0];
        if (length < 1e-9 * fabs(ends[1]) || length < 1e-30 || length > 1e30) {
            return FK_REFUSE("the interval of %c is too short or too long for double precision; "
                             "shift it or change its unit",
                             fk_axis_name(axis));
        }
        settings->problem.box[axis] = (fk_interval){ends[0], ends[1]};
    }
    return FK_OK;
}

static fk_status parse_face(const fk_option *option, const fk_value *value, fk_face *face) {
    static const char *const kinds[] = {"dirichlet", "neumann", NULL};
    bool with_data = value->kind == FK_MAP && value->count == 1;
    int kind = 0;
    FK_TRY(parse_choice(with_data ? &(fk_value){.kind = FK_SCALAR, .text = value->items[0].key}
                                  : value,
                        kinds, &kind));
    *face = (fk_face){kind == 1, {NULL, option->key, value->origin}};
    return with_data ? parse_text(option, value->items[0].value, &face->data) : FK_OK;
}

static fk_status parse_patch(fk_pool *pool, const fk_settings *settings, const fk_value *value,
                             fk_patch_spec *patch) {
    FK_TRY(value->kind == FK_MAP
               ? fk_check_keys(value, (const char *const[]){"degree", "knots", NULL})
               : FK_OK);
    const fk_value *degree = fk_lookup(value, "degree");
    const fk_value *knots = fk_lookup(value, "knots");
    int axes = 0;
    memcpy(patch->degree, settings->space.degree, sizeof patch->degree);
    patch->origin = value->origin;
    FK_TRY(degree ? parse_per_axis(settings, degree, 0, FK_MAX_DEGREE, patch->degree) : FK_OK);
    FK_TRY(knots ? parse_lists(pool, settings, knots, patch->knots, &axes) : FK_OK);
    return axes == settings->problem.dimension
               ? FK_OK
               : FK_REFUSE("it needs 'knots', with one list for each axis");
}

static fk_status parse_patches(fk_pool *pool, const fk_value *value, fk_settings *settings) {
    if (value->kind != FK_LIST || value->count == 0 || value->count > FK_MAX_PATCHES) {
        return FK_REFUSE("expected a list of 1 to %d patches", FK_MAX_PATCHES);
    }
    fk_patch_spec *patches = FK_NEW(pool, fk_patch_spec, value->count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < value->count; i++) {
        fk_status status = parse_patch(pool, settings, value->items[i].value, &patches[i]);
        if (status != FK_OK) {
            fk_prefix_message("patch %d, on line %d: ", i + 1, value->items[i].origin.line);
            return status;
        }
    }
    settings->space.patch_count = value->count;
    settings->space.patches = patches;
    return FK_OK;
}

static fk_status parse_typed(fk_pool *pool, const fk_option *option, const fk_value *value,
                             fk_settings *settings) {
    void *target = (char *)settings + option->offset;
    int flag = 0;
    switch (option->type) {
    case FK_TYPE_CHOICE:
        return parse_choice(value, option->choices, target);
    case FK_TYPE_INTEGER:
        return parse_integer(settings, value, option->least, option->most, target);
    case FK_TYPE_PER_AXIS:
        return parse_per_axis(settings, value, option->least, option->most, target);
    case FK_TYPE_DOMAIN:
        return parse_domain(pool, value, settings);
    case FK_TYPE_FACE:
        return parse_face(option, value, target);
    case FK_TYPE_PATCHES:
        return parse_patches(pool, value, settings);
    case FK_TYPE_PINS:
        return value->count > PIN_LIMIT
                   ? FK_REFUSE("more than the limit of %d pinned knots", PIN_LIMIT)
                   : parse_list(pool, settings, value, target);
    case FK_TYPE_FLAG:
        FK_TRY(parse_choice(
            value, (const char *const[]){"false", "true", "no", "yes", "off", "on", NULL}, &flag));
        *(bool *)target = flag % 2;
        return FK_OK;
    case FK_TYPE_REAL:
        FK_TRY(parse_real(settings, value, target));
        if (*(double *)target < option->least || *(double *)target > option->most) {
            return option->most > 1 ? FK_REFUSE("%s must be %s", value->text,
                                                option->least > 0 ? "positive" : "at least 0")
                                    : FK_REFUSE("%s is not between %g and %g", value->text,
                                                option->least, option->most);
        }
        return FK_OK;
    default:
        return parse_text(option, value, target);
    }
}

fk_status fk_parse_option(fk_pool *pool, const fk_option *option, const fk_value *value,
                          fk_settings *settings) {
    return fk_locate(parse_typed(pool, option, value, settings), value->origin, option->key);
}

static void open_item(fk_buffer *out, int index) { fk_append_text(out, index ? "," : "["); }

static void describe_list(fk_buffer *out, fk_list list) {
    for (int i = 0; i < list.count; i++) {
        open_item(out, i);
        fk_append_real(out, list.values[i]);
    }
    fk_append_text(out, list.count ? "]" : "[]");
}

static void describe_per_axis(fk_buffer *out, const int *integers, int dimension) {
    FK_ASSUME(dimension <= FK_AXES);
    describe_list(out, (fk_list){dimension, (double[]){integers[0], integers[1], integers[2]}});
}

/* Without its white space, which does not change a formula. */
static void describe_formula(fk_buffer *out, const char *text) {
    fk_buffer plain = {0};
    while (*text) {
        size_t length = strcspn(text, " \t\n");
        fk_append(&plain, text, length);
        text += length + strspn(text + length, " \t\n");
    }
    fk_append_quoted(out, fk_buffer_text(&plain));
    out->failed = out->failed || plain.failed;
    fk_buffer_free(&plain);
}

static void describe_patches(fk_buffer *out, const fk_space_spec *space, int dimension) {
    for (int i = 0; i < space->patch_count; i++) {
        open_item(out, i);
        fk_append_text(out, "{\"degree\":");
        describe_per_axis(out, space->patches[i].degree, dimension);
        fk_append_text(out, ",\"knots\":");
        for (int axis = 0; axis < dimension; axis++) {
            open_item(out, axis);
            describe_list(out, space->patches[i].knots[axis]);
        }
        fk_append_text(out, i + 1 < space->patch_count ? "]}" : "]}]");
    }
}

static void describe_face(fk_buffer *out, const fk_face *face) {
    fk_append_text(out, face->data.text ? "{" : "");
    fk_append_quoted(out, face->neumann ? "neumann" : "dirichlet");
    if (face->data.text) {
        fk_append_text(out, ":");
        describe_formula(out, face->data.text);
        fk_append_text(out, "}");
    }
}

/* Appends nothing for a key without a value. */
static void describe_value(const fk_settings *settings, const fk_option *option, bool with_path,
                           fk_buffer *out) {
    const void *source = (const char *)settings + option->offset;
    const fk_problem_spec *problem = &settings->problem;
    const fk_input *input = source;
    if (option->type == FK_TYPE_CHOICE) {
        fk_append_quoted(out, option->choices[*(const int *)source]);
    } else if (option->type == FK_TYPE_FLAG) {
        fk_append_text(out, *(const bool *)source ? "true" : "false");
    } else if (option->type == FK_TYPE_INTEGER || option->type == FK_TYPE_REAL) {
        double number =
            option->type == FK_TYPE_REAL ? *(const double *)source : *(const int *)source;
        if (number >= option->least) {
            fk_append_real(out, number);
        }
    } else if (option->type == FK_TYPE_PER_AXIS && settings->space.patch_count == 0) {
        describe_per_axis(out, source, problem->dimension);
    } else if (option->type == FK_TYPE_FORMULA && input->text) {
        describe_formula(out, input->text);
    } else if (option->type == FK_TYPE_PATH && input->text && with_path) {
        fk_append_quoted(out, input->text);
    } else if (option->type == FK_TYPE_FACE && fk_equation_takes(problem->equation, option->key) &&
               option->least < problem->dimension) {
        describe_face(out, source);
    } else if (option->type == FK_TYPE_PINS && ((const fk_list *)source)->count > 0) {
        describe_list(out, *(const fk_list *)source);
    } else if (option->type == FK_TYPE_PATCHES) {
        describe_patches(out, &settings->space, problem->dimension);
    }
    for (int axis = 0; option->type == FK_TYPE_DOMAIN && axis < problem->dimension; axis++) {
        open_item(out, axis);
        describe_list(out,
                      (fk_list){2, (double[]){problem->box[axis].low, problem->box[axis].high}});
        fk_append_text(out, axis + 1 < problem->dimension ? "" : "]");
    }
}

void fk_describe_scope(const fk_settings *settings, fk_scope scope, bool with_path,
                       fk_buffer *out) {
    for (int i = 0; scope == FK_OF_PROBLEM && i < settings->problem.symbol_count; i++) {
        const fk_symbol *symbol = &settings->problem.symbols[i];
        if (!symbol->function) {
            fk_print(out, "\"problem.constants.%s\":", symbol->name);
            fk_append_real(out, symbol->value);
            fk_append_text(out, ",");
        }
    }
    for (const fk_option *option = fk_options; option < fk_options + FK_OPTION_COUNT; option++) {
        if (option->scope == scope) {
            size_t start = out->size;
            fk_append_quoted(out, option->key);
            fk_append_text(out, ":");
            size_t empty = out->size;
            describe_value(settings, option, with_path, out);
            fk_append_text(out, ",");
            if (out->size == empty + 1) {
                out->size = start;
                out->bytes[start] = '\0';
            }
        }
    }
}
