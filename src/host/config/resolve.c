#include "host/config/resolve.h"

#include "host/base/number.h"
#include "host/config/values.h"
#include "host/equations/registry.h"

#include <stdlib.h>
#include <string.h>

enum {
    DEFAULT_DEGREE = 3,
    GROWTH_DEGREE = 5,
    DEFAULT_CELLS = 10,
    GROWTH_CELLS = 4,
    STEPS = 1000,
    LARGE_STEPS = 3000,
    LARGE_DOFS = 1000
};

static const fk_value *given(const fk_choice *choice, const char *key) {
    return choice->values[fk_find_option(key)];
}

/* Where the first of the keys that is given stands, or else the file. */
static fk_origin first_origin(const fk_config *config, const fk_choice *choice,
                              const char *const *keys) {
    for (; *keys; keys++) {
        if (given(choice, *keys)) {
            return given(choice, *keys)->origin;
        }
    }
    return (fk_origin){config->name, 1};
}

static fk_status parse_scope(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                             bool of_problem, fk_settings *settings) {
    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        const fk_option *option = &fk_options[i];
        fk_value fallback = {
            .kind = FK_SCALAR, .text = option->fallback, .origin = {config->name, 1}};
        const fk_value *value = choice->values[i];
        if ((option->scope == FK_OF_PROBLEM) != of_problem) {
            continue;
        }
        if (value && (option->type == FK_TYPE_FACE || option->type == FK_TYPE_PINS) &&
            option->least >= settings->problem.dimension) {
            return fk_locate(
                FK_REFUSE("the domain has no %c axis", fk_axis_name((int)option->least)),
                value->origin, option->key);
        }
        if (value || (option->fallback && *option->fallback != '(')) {
            FK_TRY(fk_parse_option(pool, option, value ? value : &fallback, settings));
        }
    }
    return FK_OK;
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const fk_symbol *)a)->name, ((const fk_symbol *)b)->name);
}

/* A constant may use those before it. */
static fk_status read_constants(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                                fk_problem_spec *problem) {
    fk_symbol *symbols = FK_NEW(pool, fk_symbol, choice->constant_count + config->function_count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < choice->constant_count; i++) {
        const fk_item *item = &choice->constants[i];
        symbols[i].name = item->key;
        FK_TRY(fk_locate(fk_parse_number(item->value, symbols, i, &symbols[i].value),
                         item->value->origin, item->key));
    }
    qsort(symbols, (size_t)choice->constant_count, sizeof *symbols, by_name);
    memcpy(symbols + choice->constant_count, config->functions,
           (size_t)config->function_count * sizeof *symbols);
    problem->symbols = symbols;
    problem->symbol_count = choice->constant_count + config->function_count;
    return FK_OK;
}

static bool mentions(const fk_value *value, const char *name) {
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789";
    for (const char *at = value->text; at && *at; at += strcspn(at, letters)) {
        size_t length = strspn(at, letters);
        if (length == strlen(name) && strncmp(at, name, length) == 0) {
            return true;
        }
        at += length;
    }
    for (int i = 0; i < value->count; i++) {
        if (mentions(value->items[i].value, name)) {
            return true;
        }
    }
    return false;
}

/* A constant that only a sweep or --set names, and that nothing uses, is a misspelt one. */
static fk_status check_added_constants(const fk_config *config, const fk_choice *choice) {
    for (int index = config->base.constant_count; index < choice->constant_count; index++) {
        const fk_item *item = &choice->constants[index];
        bool used = false;
        for (int i = 0; i < FK_OPTION_COUNT + choice->constant_count; i++) {
            const fk_value *value = i < FK_OPTION_COUNT
                                        ? choice->values[i]
                                        : choice->constants[i - FK_OPTION_COUNT].value;
            used = used || (value && mentions(value, item->key));
        }
        if (!used) {
            return FK_REFUSE_AT(item->origin, "problem.constants.%s: no formula uses this constant",
                                item->key);
        }
    }
    return FK_OK;
}

/* Whether the key gives a function or data, of which each equation takes its own. */
static bool is_input(const fk_option *option) {
    return option->type == FK_TYPE_FORMULA || option->type == FK_TYPE_PATH ||
           option->type == FK_TYPE_FACE;
}

/* Refuses the inputs that the equation does not take, and clears their defaults. */
static fk_status drop_foreign_inputs(const fk_choice *choice, fk_settings *settings) {
    const fk_equation *equation = settings->problem.equation;
    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        const fk_option *option = &fk_options[i];
        if (!is_input(option) || fk_equation_takes(equation, option->key)) {
            continue;
        }
        if (choice->values[i]) {
            return FK_REFUSE_AT(choice->values[i]->origin, "%s does not apply to this equation; %s",
                                option->key, equation->usage);
        }
        if (option->type == FK_TYPE_FORMULA) {
            ((fk_input *)((char *)settings + option->offset))->text = NULL;
        }
    }
    return FK_OK;
}

static fk_status settle_equation(const fk_choice *choice, fk_settings *settings) {
    fk_problem_spec *problem = &settings->problem;
    const char *const *keywords = fk_options[fk_find_option("problem.equation")].choices;
    const char *keyword = given(choice, "problem.equation") ? keywords[settings->equation] : NULL;
    problem->equation = fk_choose_equation(keyword, problem);

    settings->equation = 0;
    while (strcmp(keywords[settings->equation], problem->equation->keyword) != 0) {
        settings->equation++;
    }

    FK_TRY(drop_foreign_inputs(choice, settings));
    return problem->equation->check(problem);
}

fk_status fk_resolve_problem(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                             fk_settings *settings) {
    *settings = (fk_settings){0};
    fk_problem_spec *problem = &settings->problem;
    problem->origin = first_origin(config, choice,
                                   (const char *const[]){"problem.equation", "problem.target",
                                                         "problem.data", "problem.exact",
                                                         "problem.source", "problem.domain", NULL});
    problem->samples = config->samples;
    FK_TRY(read_constants(pool, config, choice, problem));
    FK_TRY(check_added_constants(config, choice));
    FK_TRY(parse_scope(pool, config, choice, true, settings));
    FK_TRY(settle_equation(choice, settings));
    if (problem->data.text && problem->data.text[0] != '/') {
        size_t size = strlen(config->directory) + strlen(problem->data.text) + 1;
        char *path = FK_NEW(pool, char, size);
        FK_TRY(fk_pool_status(pool));
        fk_format(path, size, "%s%s", config->directory, problem->data.text);
        problem->data.text = path;
    }
    return FK_OK;
}

static fk_status settle_method(const fk_choice *choice, fk_settings *settings) {
    fk_optimizer_spec *optimizer = &settings->optimizer;
    if (!given(choice, "optimizer.method")) {
        optimizer->method = optimizer->learning_rate > 0 && optimizer->target_error == 0
                                ? FK_METHOD_ADAM
                                : FK_METHOD_AUTO;
    }
    if (optimizer->learning_rate == 0 &&
        (optimizer->method == FK_METHOD_ADAM || optimizer->method == FK_METHOD_DESCENT)) {
        optimizer->learning_rate = 0.01;
    }
    if (optimizer->target_error > 0 &&
        (optimizer->method != FK_METHOD_AUTO || settings->space.decoupled)) {
        return FK_REFUSE_AT(given(choice, "optimizer.target_error")->origin,
                            "optimizer.target_error needs optimizer.method auto, and a space that "
                            "is not decoupled");
    }
    if (settings->space.patch_count > 0 &&
        (settings->space.decoupled || given(choice, "space.layout") ||
         given(choice, "space.cells"))) {
        return FK_REFUSE_AT(given(choice, "space.patches")->origin,
                            "space.patches stands in place of space.layout, space.cells and "
                            "space.decoupled; remove those");
    }
    for (int axis = 0; axis < FK_AXES && !given(choice, "space.cells"); axis++) {
        settings->space.cells[axis] = optimizer->target_error > 0
                                          ? GROWTH_CELLS + settings->space.pinned[axis].count
                                          : DEFAULT_CELLS;
    }
    return FK_OK;
}

fk_status fk_resolve_run(fk_pool *pool, const fk_config *config, const fk_choice *choice,
                         const fk_domain *domain, fk_settings *settings, fk_space *space,
                         bool *skipped) {
    fk_optimizer_spec *optimizer = &settings->optimizer;
    settings->problem.dimension = domain->dimension;
    optimizer->max_steps = -1;
    for (int axis = 0; axis < FK_AXES; axis++) {
        settings->space.degree[axis] =
            given(choice, "optimizer.target_error") ? GROWTH_DEGREE : DEFAULT_DEGREE;
    }
    optimizer->tolerance = domain->dimension == 1 ? 1e-6 : 1e-4;
    FK_TRY(parse_scope(pool, config, choice, false, settings));
    FK_TRY(settle_method(choice, settings));
    bool flat = domain->continuous && settings->space.degree[0] == 0;
    settings->space.origin = first_origin(
        config, choice,
        (const char *const[]){flat ? "space.degree" : "space.patches", "space.pinned.x",
                              "space.pinned.y", "space.pinned.z", "space.min_gap", "space.cells",
                              "space.layout", "space.degree", NULL});
    if (skipped && !flat && fk_layout_has_empty_patch(domain, &settings->space)) {
        *skipped = true;
        return FK_OK;
    }
    FK_TRY(fk_space_create(pool, domain, &settings->space, space));
    if (optimizer->max_steps < 0) {
        optimizer->max_steps = space->shape.dofs > LARGE_DOFS ? LARGE_STEPS : STEPS;
    }
    return FK_OK;
}

fk_status fk_instance_create(const char *yaml, fk_instance *instance) {
    *instance = (fk_instance){0};
    FK_TRY(fk_config_create(yaml, &instance->config));
    const fk_config *config = instance->config;
    FK_TRY(fk_resolve_problem(&instance->pool, config, &config->base, &instance->settings));
    FK_TRY(fk_problem_create(&instance->settings.problem, &instance->problem));
    return fk_resolve_run(&instance->pool, config, &config->base, &instance->problem->domain,
                          &instance->settings, &instance->space, NULL);
}

void fk_instance_free(fk_instance *instance) {
    fk_problem_destroy(instance->problem);
    fk_config_destroy(instance->config);
    fk_pool_free(&instance->pool);
}
