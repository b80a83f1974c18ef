#include "host/config/values.h"

#include "host/base/date.h"
#include "host/base/number.h"
#include "host/config/boundary.h"

#include <string.h>
#include <strings.h>

/* Along one axis: far more than a problem has interfaces. */
enum { PIN_LIMIT = 10000 };

/* An interval shorter than this share of its end leaves too few digits to tell knots apart. */
static const double LEAST_RELATIVE_LENGTH = 1e-9;
/* Between these, the powers of a length that integrals take stay in the range of a double. */
static const double LEAST_LENGTH = 1e-30;
static const double MOST_LENGTH = 1e30;

static fk_status parse_number(const fk_settings *settings, const fk_value *value, double *number) {
    return fk_parse_number(value, settings->problem.symbols, settings->problem.symbol_count,
                           number);
}

static fk_status parse_real(const fk_settings *settings, const fk_option *option,
                            const fk_value *value, double *number) {
    FK_TRY(parse_number(settings, value, number));
    if (*number >= option->least && *number <= option->most) {
        return FK_OK;
    }

    /* The wide limits only keep clear of overflow, and would tell the user nothing. */
    if (option->most > 1) {
        return FK_REFUSE("%s must be %s", value->text,
                         option->least > 0 ? "positive" : "at least 0");
    }
    return FK_REFUSE("%s is not between %g and %g", value->text, option->least, option->most);
}

static fk_status parse_integer(const fk_settings *settings, const fk_option *option,
                               const fk_value *value, int *integer) {
    double number = 0;
    FK_TRY(parse_number(settings, value, &number));
    if (number != floor(number) || number < option->least || number > option->most) {
        return FK_REFUSE("%s is not a whole number from %.0f to the limit of %.0f", value->text,
                         option->least, option->most);
    }

    *integer = (int)number;
    return FK_OK;
}

/* What is no list stands for each of its items. */
static const fk_value *item_or_self(const fk_value *value, int index) {
    return value->kind == FK_LIST ? value->items[index].value : value;
}

static fk_status parse_per_axis(const fk_settings *settings, const fk_option *option,
                                const fk_value *value, int integers[FK_AXES]) {
    int dimension = settings->problem.dimension;
    if (value->kind == FK_LIST && value->count != dimension) {
        return FK_REFUSE("%d numbers for %d %s; give one, or one for each axis. To try several, "
                         "list them under sweep",
                         value->count, dimension, dimension == 1 ? "axis" : "axes");
    }

    for (int axis = 0; axis < dimension; axis++) {
        FK_TRY(parse_integer(settings, option, item_or_self(value, axis), &integers[axis]));
    }
    return FK_OK;
}

static fk_status parse_flag(const fk_value *value, bool *flag) {
    static const char *const pairs[] = {"false", "true", "no", "yes", "off", "on", NULL};
    int index = 0;
    FK_TRY(fk_parse_choice(value, pairs, &index));

    *flag = index % 2 == 1;
    return FK_OK;
}

static fk_status parse_text(const fk_option *option, const fk_value *value, fk_input *input) {
    if (value->kind != FK_SCALAR) {
        return FK_REFUSE("expected text; put it in quotes");
    }

    *input = (fk_input){.text = value->text, .key = option->key, .origin = value->origin};
    return FK_OK;
}

static fk_status parse_formulas(const fk_settings *settings, const fk_option *option,
                                const fk_value *value, fk_input inputs[FK_AXES]) {
    int count = value->kind == FK_LIST ? value->count : 1;
    if (value->kind == FK_LIST && count != settings->problem.dimension) {
        return FK_REFUSE("a list of %d for %d axes; give one formula without brackets, or one for "
                         "each axis. To try several, list them under sweep",
                         count, settings->problem.dimension);
    }

    for (int axis = 0; axis < count; axis++) {
        FK_TRY(parse_text(option, item_or_self(value, axis), &inputs[axis]));
    }
    return FK_OK;
}

static fk_status parse_column(const fk_option *option, const fk_value *value, fk_input *column) {
    if (value->kind != FK_SCALAR || !value->text[0]) {
        return FK_REFUSE("expected the name of one column, or its number from 1");
    }
    return parse_text(option, value, column);
}

/* A date needs its day here, since 2024-03 is a formula. */
fk_status fk_parse_position(const fk_settings *settings, const fk_value *value, double *number) {
    if (value->kind == FK_SCALAR) {
        size_t length = strlen(value->text);
        bool has_day = length > strlen("2024-03") && !strchr(value->text, '/');
        if (has_day && fk_parse_date(value->text, length, number)) {
            return FK_OK;
        }
    }
    return parse_number(settings, value, number);
}

static fk_status parse_list(fk_pool *pool, const fk_settings *settings, const fk_value *value,
                            fk_list *list) {
    int count = value->kind == FK_LIST ? value->count : 1;
    double *numbers = FK_NEW(pool, double, count);
    FK_TRY(fk_pool_status(pool));

    for (int i = 0; i < count; i++) {
        FK_TRY(fk_parse_position(settings, item_or_self(value, i), &numbers[i]));
    }
    *list = (fk_list){.count = count, .values = numbers};
    return FK_OK;
}

static fk_status parse_pins(fk_pool *pool, const fk_settings *settings, const fk_value *value,
                            fk_list *pins) {
    if (value->count > PIN_LIMIT) {
        return FK_REFUSE("more than the limit of %d pinned knots", PIN_LIMIT);
    }
    return parse_list(pool, settings, value, pins);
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
        const fk_value *numbers = nested ? value->items[axis].value : value;
        FK_TRY(parse_list(pool, settings, numbers, &lists[axis]));
    }
    return FK_OK;
}

static fk_status make_interval(fk_list ends, int axis, fk_interval *interval) {
    if (ends.count != 2 || !(ends.values[0] < ends.values[1])) {
        return FK_REFUSE("the interval of %c must be [low, high] with low < high",
                         fk_axis_name(axis));
    }
    *interval = (fk_interval){.low = ends.values[0], .high = ends.values[1]};

    double length = interval->high - interval->low;
    if (length < LEAST_RELATIVE_LENGTH * fabs(interval->high) || length < LEAST_LENGTH ||
        length > MOST_LENGTH) {
        return FK_REFUSE("the interval of %c is too short or too long for double precision; "
                         "shift it or change its unit",
                         fk_axis_name(axis));
    }
    return FK_OK;
}

static fk_status parse_domain(fk_pool *pool, const fk_settings *settings, const fk_value *value,
                              fk_problem_spec *problem) {
    fk_list ends[FK_AXES] = {{0}};
    FK_TRY(parse_lists(pool, settings, value, ends, &problem->dimension));

    for (int axis = 0; axis < problem->dimension; axis++) {
        FK_TRY(make_interval(ends[axis], axis, &problem->box[axis]));
    }
    return FK_OK;
}

/* An export's patches of boundary data may have a higher degree than a space. They are left out
 * once the domain is known; a degree that is too high even for them gets the usual refusal. */
static fk_status parse_patch_degree(const fk_settings *settings, const fk_value *value,
                                    int degrees[FK_AXES]) {
    fk_option exported = fk_options[FK_KEY_DEGREE];
    exported.most = FK_MAX_SPLINE_DEGREE;
    fk_status status = parse_per_axis(settings, &exported, value, degrees);
    if (status != FK_BAD_INPUT) {
        return status;
    }
    return parse_per_axis(settings, &fk_options[FK_KEY_DEGREE], value, degrees);
}

static fk_status parse_patch(fk_pool *pool, const fk_settings *settings, const fk_value *value,
                             fk_patch_spec *patch) {
    static const char *const keys[] = {"degree", "knots", "coefficients", NULL};
    if (value->kind == FK_MAP) {
        FK_TRY(fk_check_keys(value, keys));
    }
    patch->origin = value->origin;

    const fk_value *degree = fk_lookup(value, "degree");
    memcpy(patch->degree, settings->space.degree, sizeof patch->degree);
    if (degree) {
        FK_TRY(parse_patch_degree(settings, degree, patch->degree));
    }

    const fk_value *knots = fk_lookup(value, "knots");
    int axes = 0;
    if (knots) {
        FK_TRY(parse_lists(pool, settings, knots, patch->knots, &axes));
    }
    if (axes != settings->problem.dimension) {
        return FK_REFUSE("it needs 'knots', with one list for each axis");
    }
    return FK_OK;
}

static fk_status parse_patches(fk_pool *pool, const fk_settings *settings, const fk_value *value,
                               fk_space_spec *space) {
    if (fk_lookup(value, "format") && fk_lookup(value, "patches")) {
        value = fk_lookup(value, "patches"); /* of a whole solution file */
    }
    if (value->kind != FK_LIST || value->count == 0 || value->count > FK_MAX_PATCHES) {
        return FK_REFUSE("expected a list of 1 to %d patches, or the name of a .json file",
                         FK_MAX_PATCHES);
    }

    fk_patch_spec *patches = FK_NEW(pool, fk_patch_spec, value->count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < value->count; i++) {
        fk_status status = parse_patch(pool, settings, value->items[i].value, &patches[i]);
        if (status != FK_OK) {
            fk_prefix_message("patch %d, on line %d: ", i + 1, value->items[i].origin.line);
            return status;
        }
        if (fk_lookup(value->items[i].value, "coefficients")) {
            space->has_coefficients = true;
        }
    }

    space->patch_count = value->count;
    space->patches = patches;
    return FK_OK;
}

static fk_status parse_typed(fk_pool *pool, const fk_option *option, const fk_value *value,
                             fk_settings *settings) {
    void *target = (char *)settings + option->offset;
    switch (option->type) {
    case FK_TYPE_CHOICE:
        return fk_parse_choice(value, option->choices, target);
    case FK_TYPE_FLAG:
        return parse_flag(value, target);
    case FK_TYPE_INTEGER:
        return parse_integer(settings, option, value, target);
    case FK_TYPE_REAL:
        return parse_real(settings, option, value, target);
    case FK_TYPE_PER_AXIS:
        if (option == &fk_options[FK_KEY_CELLS] && value->kind == FK_SCALAR &&
            strcasecmp(value->text, "auto") == 0) {
            settings->optimizer.chooses_size = true;
            return FK_OK;
        }
        return parse_per_axis(settings, option, value, target);
    case FK_TYPE_FORMULA:
    case FK_TYPE_PATH:
        return parse_text(option, value, target);
    case FK_TYPE_FORMULAS:
        return parse_formulas(settings, option, value, target);
    case FK_TYPE_COLUMN:
        return parse_column(option, value, target);
    case FK_TYPE_DOMAIN:
        return parse_domain(pool, settings, value, target);
    case FK_TYPE_FACE:
        return fk_parse_face(option->key, value, target);
    case FK_TYPE_HOLES:
        return fk_parse_holes(pool, option->key, value, target);
    case FK_TYPE_PINS:
        return parse_pins(pool, settings, value, target);
    case FK_TYPE_PATCHES:
        return parse_patches(pool, settings, value, target);
    case FK_TYPE_CONSTANTS:
    case FK_TYPE_OF_CONFIG:
        break; /* a choice never holds a value for these */
    }
    return FK_OK;
}

fk_status fk_parse_option(fk_pool *pool, const fk_option *option, const fk_value *value,
                          fk_settings *settings) {
    return fk_locate(parse_typed(pool, option, value, settings), value->origin, option->key);
}
