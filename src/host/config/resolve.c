#include "host/config/resolve.h"

#include "host/base/number.h"
#include "host/base/text.h"
#include "host/config/constants.h"
#include "host/config/values.h"
#include "host/equations/registry.h"
#include "host/space/exported.h"
#include "host/space/layout.h"

#include <string.h>

/* The defaults that depend on other keys. The rules in the table of options state them for the
 * user, and they enter the ids of runs. */
enum {
    DEFAULT_DEGREE = 3,     /* cubics, the usual splines */
    DEFAULT_CELLS = 10,     /* enough to adapt, and quick in any dimension */
    GROWTH_DEGREE = 5,      /* a high degree meets a small target with fewer DOFs */
    MOST_GROWTH_DEGREE = 7, /* the highest that has kernels of its own on the CPU */
    GROWTH_CELLS = 4,       /* few, since growth adds cells where they are needed */
    STEPS = 1000,
    LARGE_STEPS = 3000, /* more knots take longer to settle */
    LARGE_DOFS = 1000   /* above this, a space is large */
};

/* A step then moves a knot by a small part of a default cell. */
static const double DEFAULT_RATE = 0.01;
/* Of a step's movement. Steps are cheap in 1D, so there the knots may settle further. */
static const double TOLERANCE_IN_1D = 1e-6;
static const double TOLERANCE = 1e-4;

/* Bytes of a solution file, which with rough boundary data in 3D has tens of megabytes. */
static const size_t SOLUTION_LIMIT = (size_t)128 << 20;

static const fk_value *given(const fk_choice *choice, fk_key key) { return choice->values[key]; }

static fk_origin start_of_file(const fk_config *config) {
    return (fk_origin){.file = config->name, .line = 1};
}

/* Where the first of the keys that is given stands, or else the file. */
static fk_origin first_origin(const fk_config *config, const fk_choice *choice, const fk_key *keys,
                              size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (given(choice, keys[i])) {
            return given(choice, keys[i])->origin;
        }
    }
    return start_of_file(config);
}

/* A relative path starts from the config's directory. */
static fk_status settle_path(fk_pool *pool, const fk_config *config, fk_input *path) {
    if (!path->text || path->text[0] == '/') {
        return FK_OK;
    }

    size_t size = strlen(config->directory) + strlen(path->text) + 1;
    char *joined = FK_NEW(pool, char, size);
    FK_TRY(fk_pool_status(pool));

    fk_format(joined, size, "%s%s", config->directory, path->text);
    path->text = joined;
    return FK_OK;
}

static bool names_json_file(const fk_value *value) {
    const char *ending = value->kind == FK_SCALAR ? strrchr(value->text, '.') : NULL;
    return ending && strcmp(ending, ".json") == 0;
}

/* Replaces the name of a file by what the file holds. */
static fk_status read_named_file(fk_pool *pool, const fk_config *config, const fk_value **value) {
    fk_input path = {.text = (*value)->text};
    FK_TRY(settle_path(pool, config, &path));

    fk_buffer text = {0};
    fk_status status = fk_read_text(path.text, SOLUTION_LIMIT, &text);
    if (status == FK_OK) {
        status = fk_parse_document(pool, path.text, FK_WITH_LINES, fk_buffer_text(&text), value);
    }
    fk_buffer_free(&text);
    return status;
}

/* Parses the value that is given, or else the fallback if there is one. */
static fk_status parse_key(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                           fk_key key, fk_settings *settings) {
    const fk_option *option = &fk_options[key];
    const fk_value *value = given(choice, key);
    if (!value && !option->fallback) {
        return FK_OK;
    }
    if (!value) {
        fk_value fallback = {
            .kind = FK_SCALAR, .text = option->fallback, .origin = start_of_file(config)};
        return fk_parse_option(pool, option, &fallback, settings);
    }

    bool of_one_axis = option->type == FK_TYPE_FACE || option->type == FK_TYPE_PINS;
    if (of_one_axis && option->axis >= settings->problem.dimension) {
        fk_status status = FK_REFUSE("the domain has no %c axis", fk_axis_name(option->axis));
        return fk_locate(status, value->origin, option->key);
    }
    if (option->type == FK_TYPE_PATCHES && names_json_file(value)) {
        fk_origin origin = value->origin;
        FK_TRY(fk_locate(read_named_file(pool, config, &value), origin, option->key));
    }
    return fk_parse_option(pool, option, value, settings);
}

/* Whether the key gives a function or data, of which each equation takes its own. */
static bool is_input(const fk_option *option) {
    return option->type == FK_TYPE_FORMULA || option->type == FK_TYPE_FORMULAS ||
           option->type == FK_TYPE_PATH || option->type == FK_TYPE_FACE ||
           option->type == FK_TYPE_HOLES;
}

/* Refuses the inputs that the equation does not take, and clears their defaults. */
static fk_status drop_foreign_inputs(const fk_choice *choice, fk_settings *settings) {
    const fk_equation *equation = settings->problem.equation;
    for (fk_key key = 0; key < FK_OPTION_COUNT; key++) {
        const fk_option *option = &fk_options[key];
        if (!is_input(option) || fk_equation_takes(equation, option->key)) {
            continue;
        }

        if (given(choice, key)) {
            return FK_REFUSE_AT(given(choice, key)->origin,
                                "%s does not apply to this equation; %s", option->key,
                                equation->usage);
        }
        if (option->type == FK_TYPE_FORMULA || option->type == FK_TYPE_FORMULAS) {
            fk_input *formula = (fk_input *)((char *)settings + option->offset);
            formula->text = NULL;
        }
    }
    return FK_OK;
}

static fk_status settle_equation(const fk_choice *choice, fk_settings *settings) {
    fk_problem_spec *problem = &settings->problem;
    const char *const *keywords = fk_options[FK_KEY_EQUATION].choices;
    const char *keyword = given(choice, FK_KEY_EQUATION) ? keywords[settings->equation] : NULL;
    const char *keys[FK_OPTION_COUNT + 1] = {NULL};
    int count = 0;
    for (fk_key key = 0; key < FK_OPTION_COUNT; key++) {
        if (given(choice, key)) {
            keys[count++] = fk_options[key].key;
        }
    }
    problem->equation = fk_choose_equation(keyword, problem, keys);

    /* An id must not depend on whether the equation was named or inferred. */
    for (int choice_index = 0; keywords[choice_index]; choice_index++) {
        if (strcmp(keywords[choice_index], problem->equation->keyword) == 0) {
            settings->equation = choice_index;
        }
    }

    FK_TRY(drop_foreign_inputs(choice, settings));
    return problem->equation->check(problem);
}

static fk_status check_keys_of_file(const fk_choice *choice, const fk_samples *samples) {
    if (given(choice, FK_KEY_DATA)) {
        return FK_OK;
    }

    for (fk_key key = 0; key < FK_OPTION_COUNT; key++) {
        bool serves_samples = key == FK_KEY_MISSING && samples;
        if (fk_options[key].of_file && given(choice, key) && !serves_samples) {
            return FK_REFUSE_AT(given(choice, key)->origin,
                                "%s applies only to the file of problem.data", fk_options[key].key);
        }
    }
    return FK_OK;
}

/* Formulas are compressed as the target needs, unless the user says how. Samples never are. */
static fk_status settle_accuracy(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                                 fk_settings *settings) {
    fk_problem_spec *problem = &settings->problem;
    problem->tolerance_given = given(choice, FK_KEY_PROBLEM_TOLERANCE) != NULL;
    if (problem->tolerance_given || problem->equation->has_noise) {
        return FK_OK;
    }

    FK_TRY(parse_key(pool, config, choice, FK_KEY_TARGET_ERROR, settings));
    problem->target_error = settings->optimizer.target_error;
    return FK_OK;
}

/* The line to name when the problem as a whole is at fault. */
static fk_origin problem_origin(const fk_config *config, const fk_choice *choice) {
    static const fk_key keys[] = {FK_KEY_EQUATION, FK_KEY_TARGET, FK_KEY_DATA,
                                  FK_KEY_EXACT,    FK_KEY_SOURCE, FK_KEY_DOMAIN};
    return first_origin(config, choice, keys, sizeof keys / sizeof *keys);
}

fk_status fk_resolve_problem(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                             fk_settings *settings) {
    const fk_samples *samples = choice->samples ? choice->samples : config->samples;
    *settings =
        (fk_settings){.problem = {.samples = samples, .origin = problem_origin(config, choice)}};
    FK_TRY(fk_resolve_symbols(pool, config, choice, &settings->problem));

    for (fk_key key = 0; key < FK_OPTION_COUNT; key++) {
        if (fk_options[key].scope == FK_OF_PROBLEM) {
            FK_TRY(parse_key(pool, config, choice, key, settings));
        }
    }

    FK_TRY(check_keys_of_file(choice, samples));
    FK_TRY(settle_equation(choice, settings));
    FK_TRY(settle_accuracy(pool, config, choice, settings));
    return settle_path(pool, config, &settings->problem.data);
}

/* These come before the parsing, since a patch without a degree takes the space's. */
static void set_early_defaults(const fk_choice *choice, fk_settings *settings) {
    int degree = given(choice, FK_KEY_TARGET_ERROR) ? GROWTH_DEGREE : DEFAULT_DEGREE;
    for (int axis = 0; axis < FK_AXES; axis++) {
        settings->space.degree[axis] = degree;
    }

    bool degree_is_open = !given(choice, FK_KEY_DEGREE) && !given(choice, FK_KEY_PATCHES);
    if (given(choice, FK_KEY_TARGET_ERROR) && degree_is_open &&
        !settings->problem.equation->has_noise) {
        settings->optimizer.max_degree = MOST_GROWTH_DEGREE;
    }

    settings->optimizer.tolerance = settings->problem.dimension == 1 ? TOLERANCE_IN_1D : TOLERANCE;
    settings->optimizer.max_steps = FK_NONE; /* its default waits for the size of the space */
}

static fk_status settle_method(const fk_choice *choice, fk_settings *settings) {
    fk_optimizer_spec *optimizer = &settings->optimizer;
    bool has_rate = optimizer->learning_rate > 0;
    bool has_target = optimizer->target_error > 0;
    if (!given(choice, FK_KEY_OPTIMIZER_METHOD)) {
        optimizer->method = has_rate && !has_target ? FK_METHOD_ADAM : FK_METHOD_AUTO;
    }

    bool needs_rate = optimizer->method == FK_METHOD_ADAM || optimizer->method == FK_METHOD_DESCENT;
    if (needs_rate && !has_rate) {
        optimizer->learning_rate = DEFAULT_RATE;
    }

    if (has_target && (optimizer->method != FK_METHOD_AUTO || settings->space.decoupled)) {
        return FK_REFUSE_AT(given(choice, FK_KEY_TARGET_ERROR)->origin,
                            "optimizer.target_error needs optimizer.method auto, and a space that "
                            "is not decoupled");
    }
    return FK_OK;
}

/* A fit that chooses its size starts from the fewest cells that its pinned knots allow. */
static fk_status settle_own_size(const fk_choice *choice, fk_settings *settings) {
    fk_space_spec *space = &settings->space;
    fk_origin origin = given(choice, FK_KEY_CELLS)->origin;
    if (!settings->problem.equation->has_noise) {
        return FK_REFUSE_AT(
            origin,
            "space.cells: auto is for fits to samples; for a formula, give optimizer.target_error");
    }

    bool one_patch = !space->decoupled;
    for (int axis = 0; axis < settings->problem.dimension; axis++) {
        one_patch = one_patch && space->layout[axis] == 1;
        space->cells[axis] = 1 + space->pinned[axis].count;
    }
    if (!one_patch || settings->optimizer.method != FK_METHOD_AUTO) {
        return FK_REFUSE_AT(origin, "space.cells: auto needs optimizer.method auto, and one patch");
    }
    return FK_OK;
}

static fk_status settle_cells(const fk_choice *choice, fk_settings *settings) {
    fk_space_spec *space = &settings->space;
    bool laid_out = space->decoupled || given(choice, FK_KEY_LAYOUT) || given(choice, FK_KEY_CELLS);
    if (space->patch_count > 0 && laid_out) {
        return FK_REFUSE_AT(given(choice, FK_KEY_PATCHES)->origin,
                            "space.patches stands in place of space.layout, space.cells and "
                            "space.decoupled; remove those");
    }
    if (settings->optimizer.chooses_size) {
        return settle_own_size(choice, settings);
    }
    if (given(choice, FK_KEY_CELLS)) {
        return FK_OK;
    }

    bool grows = settings->optimizer.target_error > 0;
    for (int axis = 0; axis < FK_AXES; axis++) {
        space->cells[axis] = grows ? GROWTH_CELLS + space->pinned[axis].count : DEFAULT_CELLS;
    }
    return FK_OK;
}

/* One patch needs that much for a steep front, and in 2D it still solves in a second. */
static void settle_largest_size(const fk_choice *choice, fk_settings *settings) {
    bool all_is_open = settings->optimizer.max_degree > 0 && !given(choice, FK_KEY_DEGREE) &&
                       !given(choice, FK_KEY_PATCHES);
    if (all_is_open && settings->problem.dimension == 2 && !given(choice, FK_KEY_MAX_DOFS)) {
        settings->optimizer.max_dofs *= 2;
    }
}

/* The line to name when the space as a whole is at fault; `suspect` is the likeliest key. */
static fk_origin space_origin(const fk_config *config, const fk_choice *choice, fk_key suspect) {
    const fk_key keys[] = {suspect,        FK_KEY_PINNED_X, FK_KEY_PINNED_Y, FK_KEY_PINNED_Z,
                           FK_KEY_MIN_GAP, FK_KEY_CELLS,    FK_KEY_LAYOUT,   FK_KEY_DEGREE};
    return first_origin(config, choice, keys, sizeof keys / sizeof *keys);
}

fk_status fk_resolve_run(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                         const fk_domain *domain, fk_settings *settings, fk_space *space,
                         bool *skipped) {
    settings->problem.dimension = domain->dimension;
    set_early_defaults(choice, settings);
    for (fk_key key = 0; key < FK_OPTION_COUNT; key++) {
        if (fk_options[key].scope != FK_OF_PROBLEM) {
            FK_TRY(parse_key(pool, config, choice, key, settings));
        }
    }
    FK_TRY(settle_method(choice, settings));
    FK_TRY(settle_cells(choice, settings));
    settle_largest_size(choice, settings);

    /* A degree that is too low is refused with the space, and never skipped. */
    bool degree_too_low = domain->continuous && settings->space.degree[0] == 0;
    fk_key suspect = degree_too_low ? FK_KEY_DEGREE : FK_KEY_PATCHES;
    settings->space.origin = space_origin(config, choice, suspect);
    FK_TRY(
        fk_leave_out_data(pool, domain, settings->problem.equation->has_noise, &settings->space));
    if (settings->optimizer.target_error > 0 || settings->problem.hole_count > 0) {
        FK_TRY(fk_pin_jumps(domain, settings->optimizer.max_dofs, &settings->space));
    }

    if (skipped && !degree_too_low && fk_layout_has_empty_patch(domain, &settings->space)) {
        *skipped = true;
        return FK_OK;
    }
    FK_TRY(fk_space_create(pool, domain, &settings->space, space));

    if (!given(choice, FK_KEY_MAX_STEPS)) {
        settings->optimizer.max_steps = space->shape.dofs > LARGE_DOFS ? LARGE_STEPS : STEPS;
    }
    return FK_OK;
}
