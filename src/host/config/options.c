#include "host/config/options.h"

#include "host/base/number.h"
#include "host/base/text.h"
#include "host/formula/parse.h"

#include <string.h>

#define AT(member) offsetof(fk_settings, member)
#define FACE(name, axis, side, text)                                                               \
    {                                                                                              \
        "problem.boundary." name, FK_OF_PROBLEM, FK_TYPE_FACE, AT(problem.faces[axis][side]),      \
            "dirichlet", text, axis, 0, {                                                          \
            0                                                                                      \
        }                                                                                          \
    }
#define PINS(name, axis, text)                                                                     \
    {                                                                                              \
        "space.pinned." name, FK_OF_ARCHITECTURE, FK_TYPE_PINS, AT(space.pinned[axis]), NULL,      \
            text, axis, 0, {                                                                       \
            0                                                                                      \
        }                                                                                          \
    }
#define FORMULA(name, fallback, text)                                                              \
    {                                                                                              \
        "problem." #name, FK_OF_PROBLEM, FK_TYPE_FORMULA, AT(problem.name), fallback, text, 0, 0,  \
        {                                                                                          \
            0                                                                                      \
        }                                                                                          \
    }

/* A run's id is a hash of these keys in this order, so a key that is added must leave the text of
 * existing runs as it is. The data's path comes last in its scope, outside the hash. */
// clang-format off
const fk_option fk_options[FK_OPTION_COUNT] = {
    {"problem.constants", FK_OF_PROBLEM, FK_TYPE_CONSTANTS, 0, NULL,
     "named numbers for formulas, the domain and knots, such as `{a: 50}`", 0, 0, {0}},
    {"problem.equation", FK_OF_PROBLEM, FK_TYPE_CHOICE, AT(equation), "(by the keys given)",
     "L2 approximation, or -div(k grad u) + c u = f", 0, 0, {"approximation", "poisson"}},
    {"problem.domain", FK_OF_PROBLEM, FK_TYPE_DOMAIN, AT(problem), "(the range of the data)",
     "1 to 3 intervals, for x, y and z: `[[0, 1], [0, pi]]`", 0, 0, {0}},
    FORMULA(target, NULL, "approximation: the function"),
    FORMULA(source, "(from `exact`, or 0)", "poisson: f"),
    FORMULA(exact, NULL, "poisson: the known solution, for the error and the data not given"),
    FORMULA(diffusion, "1", "poisson: k, which must be positive"),
    FORMULA(reaction, "0", "poisson: c, which must be at least 0"),
    FACE("x_min", 0, 0, "`dirichlet` or `neumann`, or with data `{dirichlet: u}` or "
                        "`{neumann: k du/dn}`, n pointing outward; else from `exact`, or 0"),
    FACE("x_max", 0, 1, "likewise"),
    FACE("y_min", 1, 0, "likewise"),
    FACE("y_max", 1, 1, "likewise"),
    FACE("z_min", 2, 0, "likewise"),
    FACE("z_max", 2, 1, "likewise"),
    {"problem.tolerance", FK_OF_PROBLEM, FK_TYPE_REAL, AT(problem.tolerance), "1e-10",
     "relative accuracy to which a formula that does not separate is compressed", 1e-13, 0.1, {0}},
    {"problem.max_rank", FK_OF_PROBLEM, FK_TYPE_INTEGER, AT(problem.max_rank),
     "(200 in 2D, 64 in 3D)", "the rank at which that compression gives up", 1, 1000, {0}},
    {"problem.data", FK_OF_PROBLEM, FK_TYPE_PATH, AT(problem.data), NULL,
     "approximation: a CSV of samples, relative to the config", 0, 0, {0}},
    {"space.degree", FK_OF_ARCHITECTURE, FK_TYPE_PER_AXIS, AT(space.degree), "(3; 5 with `target_error`)",
     "of the B-splines; at least 1 for poisson", 0, FK_MAX_DEGREE, {0}},
    {"space.layout", FK_OF_ARCHITECTURE, FK_TYPE_PER_AXIS, AT(space.layout), "1",
     "patches along an axis", 1, FK_MAX_PATCHES, {0}},
    {"space.cells", FK_OF_ARCHITECTURE, FK_TYPE_PER_AXIS, AT(space.cells),
     "(10; 4 with `target_error`)", "cells for each patch along an axis", 1, FK_MAX_CELLS, {0}},
    {"space.decoupled", FK_OF_ARCHITECTURE, FK_TYPE_FLAG, AT(space.decoupled), "false",
     "the same starting space, with one patch for each basis function", 0, 0, {0}},
    {"space.patches", FK_OF_ARCHITECTURE, FK_TYPE_PATCHES, AT(space), NULL,
     "starting patches in place of a layout: a list of `{degree: 2, knots: [[...], [...]]}`", 0, 0, {0}},
    PINS("x", 0, "knots that stay put; one that is listed twice is doubled"),
    PINS("y", 1, "likewise"),
    PINS("z", 2, "likewise"),
    {"space.min_gap", FK_OF_ARCHITECTURE, FK_TYPE_REAL, AT(space.min_gap),
     "(5e-7 of each axis)", "the least distance between knots", 1e-300, 1e300, {0}},
    {"optimizer.target_error", FK_OF_ARCHITECTURE, FK_TYPE_REAL, AT(optimizer.target_error), NULL,
     "auto: grow the space until the estimated relative error is below this", 1e-14, 1, {0}},
    {"optimizer.max_dofs", FK_OF_ARCHITECTURE, FK_TYPE_INTEGER, AT(optimizer.max_dofs), "250000",
     "the size at which that growth stops", 1, FK_MAX_DOFS, {0}},
    {"optimizer.method", FK_OF_RUN, FK_TYPE_CHOICE, AT(optimizer.method),
     "(auto; adam if a learning rate is given)", "what moves the knots", 0, 0,
     {"none", "adam", "descent", "auto"}},
    {"optimizer.learning_rate", FK_OF_RUN, FK_TYPE_REAL, AT(optimizer.learning_rate), "(0.01)",
     "adam and descent: the rate after the warm-up, on a domain of length 2", 1e-300, 1e308, {0}},
    {"optimizer.max_steps", FK_OF_RUN, FK_TYPE_INTEGER, AT(optimizer.max_steps),
     "(1000; 3000 above 1000 DOFs)", "steps; for auto, its effort on the same scale", 0, 1e9, {0}},
    {"optimizer.tolerance", FK_OF_RUN, FK_TYPE_REAL, AT(optimizer.tolerance),
     "(1e-6 in 1D, else 1e-4)", "adam and descent stop when a step moves the knots less; 0 never",
     0, 1e300, {0}},
    {"optimizer.projection", FK_OF_RUN, FK_TYPE_CHOICE, AT(optimizer.projection), "ipopt",
     "how the gap between knots of different patches is kept; patchwise keeps none", 0, 0,
     {"ipopt", "isotonic", "patchwise"}},
    {"solver.method", FK_OF_RUN, FK_TYPE_CHOICE, AT(optimizer.plain_cg), "auto",
     "cg is the paper's plain conjugate gradients and its schedule", 0, 0, {"auto", "cg"}},
    {"pruning", FK_OF_SWEEP, FK_TYPE_CHOICE, AT(halving), "none",
     "halving drops the poor learning rates of an architecture early", 0, 0, {"none", "halving"}},
    {"sweep", FK_OF_SWEEP, FK_TYPE_CONSTANTS, 0, NULL,
     "a grid of keys and their values, or a list of grids", 0, 0, {0}},
};
// clang-format on

static const char CONSTANTS[] = "problem.constants";
enum { KEY_SIZE = 128 };

int fk_find_option(const char *key) {
    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        if (strcmp(fk_options[i].key, key) == 0) {
            return i;
        }
    }
    return FK_NONE;
}

static bool starts_with_section(const char *key, const char *section) {
    size_t length = strlen(section);
    return strncmp(key, section, length) == 0 && key[length] == '.';
}

bool fk_is_section(const char *key) {
    bool found = strcmp(key, CONSTANTS) == 0;
    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        found = found || starts_with_section(fk_options[i].key, key);
    }
    return found;
}

static const char *last_part(const char *key) {
    const char *dot = strrchr(key, '.');
    return dot ? dot + 1 : key;
}

/* The nearest key or section; the right name in the wrong section is near too. */
static fk_status refuse_key(const char *key, fk_origin origin) {
    char nearest[KEY_SIZE] = "";
    int least = 1000;
    for (const fk_option *option = fk_options; option < fk_options + FK_OPTION_COUNT; option++) {
        char name[KEY_SIZE];
        fk_format(name, sizeof name, "%s", option->key);
        for (char *end = name + strlen(name); end; end = strrchr(name, '.')) {
            *end = '\0';
            int distance = fk_min(2 * fk_edit_distance(key, name),
                                  3 * fk_edit_distance(last_part(key), last_part(name)) + 5);
            if (distance < least) {
                least = distance;
                memcpy(nearest, name, sizeof name);
            }
        }
    }
    return FK_REFUSE_AT(origin, "unknown key '%s' (did you mean '%s'?)", key, nearest);
}

static fk_status refuse_repeat(const char *key, fk_origin origin, const fk_value *first) {
    return FK_REFUSE_AT(origin, "the key '%s' is repeated; it first stands on line %d", key,
                        first->origin.line);
}

static fk_status assign_constant(fk_choice *choice, const char *name, fk_origin origin,
                                 const fk_value *value, bool replace) {
    FK_TRY(fk_locate(fk_check_symbol_name(name), origin, CONSTANTS));
    int index = 0;
    while (index < choice->constant_count && strcmp(choice->constants[index].key, name) != 0) {
        index++;
    }
    if (index == FK_MAX_CONSTANTS) {
        return FK_REFUSE_AT(origin, "more than the limit of %d constants", FK_MAX_CONSTANTS);
    }
    if (index < choice->constant_count && !replace) {
        return refuse_repeat(name, origin, choice->constants[index].value);
    }
    choice->constant_count += index == choice->constant_count;
    choice->constants[index] = (fk_item){name, origin, value};
    return FK_OK;
}

/* `own` is the end of `key`, in memory that lasts. */
static fk_status assign(fk_choice *choice, const char *key, const char *own, fk_origin origin,
                        const fk_value *value, bool replace) {
    int index = fk_find_option(key);
    if (index != FK_NONE && fk_options[index].type != FK_TYPE_CONSTANTS) {
        if (choice->values[index] && !replace) {
            return refuse_repeat(key, origin, choice->values[index]);
        }
        if (value->kind == FK_NOTHING && !replace) {
            return FK_REFUSE_AT(origin, "%s has no value", key);
        }
        choice->values[index] = value->kind == FK_NOTHING ? NULL : value;
        return FK_OK;
    }
    if (starts_with_section(key, CONSTANTS) && last_part(key) == key + sizeof CONSTANTS) {
        return assign_constant(choice, last_part(own), origin, value, replace);
    }
    if (!fk_is_section(key)) {
        return refuse_key(key, origin);
    }
    if (value->kind != FK_MAP && value->kind != FK_NOTHING) {
        return FK_REFUSE_AT(origin, "%s: expected keys with their values under it", key);
    }
    for (int i = 0; i < value->count; i++) {
        const fk_item *item = &value->items[i];
        char path[KEY_SIZE];
        fk_format(path, sizeof path, "%s.%s", key, item->key);
        FK_TRY(assign(choice, path, item->key, item->origin, item->value, replace));
    }
    return FK_OK;
}

fk_status fk_assign(fk_choice *choice, const char *key, fk_origin origin, const fk_value *value,
                    bool replace) {
    return assign(choice, key, key, origin, value, replace);
}

void fk_tabulate_options(fk_buffer *markdown) {
    fk_append_text(markdown, "| key | default | meaning |\n| --- | --- | --- |\n");
    for (const fk_option *option = fk_options; option < fk_options + FK_OPTION_COUNT; option++) {
        const char *fallback = option->fallback ? option->fallback : "";
        int bracket = *fallback == '(';
        fk_print(markdown, "| `%s` | %.*s | ", option->key, (int)strlen(fallback) - 2 * bracket,
                 fallback + bracket);
        for (int i = 0; option->choices[i]; i++) {
            fk_print(markdown, "`%s`%s ", option->choices[i], option->choices[i + 1] ? "," : ":");
        }
        if (option->type == FK_TYPE_PER_AXIS) {
            fk_print(markdown, "%g to %.0f, one number or one for each axis: ", option->least,
                     option->most);
        }
        fk_print(markdown, "%s |\n", option->help);
    }
}
