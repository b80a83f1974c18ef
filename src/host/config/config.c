#include "host/config/config.h"

#include "host/base/guest.h"
#include "host/base/text.h"
#include "host/formula/parse.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

/* A function with fewer digits could not be tabulated to any useful accuracy. */
static const double COARSEST_EPSILON = 1e-6;

/* Bytes. A larger file is surely data that was named by mistake. */
static const size_t FILE_LIMIT = (size_t)16 << 20;

static const char SWEEP[] = "sweep";

static fk_grid_reader grid_reader(fk_config *config) {
    return (fk_grid_reader){
        .pool = &config->pool, .base = &config->base, .range_values = &config->range_values};
}

static fk_status replace_grids(fk_config *config, const fk_value *sweep) {
    fk_grid_reader reader = grid_reader(config);
    return fk_read_grids(&reader, sweep, &config->grids, &config->grid_count);
}

static fk_status read_sections(fk_config *config) {
    const fk_value *root = NULL;
    FK_TRY(fk_parse_document(&config->pool, config->name, FK_WITH_LINES,
                             fk_buffer_text(&config->text), &root));
    if (root->kind != FK_MAP && root->kind != FK_NOTHING) {
        return FK_REFUSE_AT(
            root->origin,
            "a config is a mapping with the sections problem, space, optimizer, outputs and sweep");
    }

    for (int i = 0; i < root->count; i++) {
        const fk_item *item = &root->items[i];
        if (strcmp(item->key, SWEEP) == 0) {
            FK_TRY(replace_grids(config, item->value));
        } else if (fk_is_output_key(item->key)) {
            FK_TRY(fk_read_outputs(&config->pool, item, false, &config->outputs));
        } else {
            FK_TRY(fk_assign(&config->base, item->key, item->origin, item->value));
        }
    }
    return FK_OK;
}

/* From the file at `path`, or if that is NULL from `yaml`. */
static fk_status fill(fk_config *config, const char *path, const char *yaml) {
    config->name = fk_copy_text(&config->pool, path ? path : "config");
    char *directory = fk_copy_text(&config->pool, path ? path : "");
    config->grids = FK_NEW(&config->pool, fk_sweep_grid, 1);
    config->grid_count = 1;
    FK_TRY(fk_pool_status(&config->pool));

    char *slash = strrchr(directory, '/');
    char *file_name = slash ? slash + 1 : directory;
    *file_name = '\0';
    config->directory = directory;

    if (path) {
        FK_TRY(fk_read_text(path, FILE_LIMIT, &config->text));
    } else {
        FK_TRY(fk_decode_text(config->name, yaml, strlen(yaml), &config->text));
    }
    return read_sections(config);
}

static fk_status create(const char *path, const char *yaml, fk_config **result) {
    *result = NULL;
    fk_config *config = calloc(1, sizeof *config);
    if (!config) {
        return fk_out_of_memory();
    }

    fk_status status = fill(config, path, yaml);
    if (status != FK_OK) {
        fk_config_destroy(config);
        return status;
    }

    *result = config;
    return FK_OK;
}

fk_status fk_config_create(const char *yaml, fk_config **config) {
    FK_IN_OWN_STATE;
    return create(NULL, yaml ? yaml : "", config);
}

fk_status fk_config_load(const char *path, fk_config **config) {
    FK_IN_OWN_STATE;
    return create(path, "", config);
}

void fk_config_destroy(fk_config *config) {
    if (config) {
        fk_pool_free(&config->pool);
        fk_buffer_free(&config->text);
        free(config);
    }
}

static void drop_override(fk_config *config, const char *key) {
    int kept = 0;
    for (int i = 0; i < config->override_count; i++) {
        if (strcmp(config->overrides[i].key, key) != 0) {
            config->overrides[kept++] = config->overrides[i];
        }
    }
    config->override_count = kept;
}

/* Gives a key one value in every run, so that it is no longer swept. */
static fk_status override_key(fk_config *config, const char *key, const fk_value *value) {
    /* An unknown key is refused now, and not when the first run is made. */
    fk_choice trial = config->base;
    FK_TRY(fk_reassign(&trial, key, value->origin, value));

    fk_item *overrides = fk_reserve(&config->pool, config->overrides, &config->override_capacity,
                                    (size_t)config->override_count + 1, sizeof(fk_item));
    if (!overrides) {
        return fk_out_of_memory();
    }
    config->overrides = overrides;

    for (int i = 0; i < config->grid_count; i++) {
        fk_grid_remove(&config->grids[i], key);
    }
    drop_override(config, key);
    overrides[config->override_count++] =
        (fk_item){.key = key, .origin = value->origin, .value = value};
    return FK_OK;
}

/* Sets the values of one key in every grid; with none, the key is no longer swept. */
static fk_status sweep_key(fk_config *config, const char *key, const fk_value *values) {
    fk_sweep_grid added = {0};
    if (values->kind != FK_NOTHING) {
        fk_grid_reader reader = grid_reader(config);
        FK_TRY(fk_grid_add(&reader, &added, key, values->origin, values));
    }

    for (int i = 0; i < config->grid_count; i++) {
        fk_grid_remove(&config->grids[i], key);
        FK_TRY(fk_grid_join(&config->grids[i], &added));
    }
    drop_override(config, key);
    return FK_OK;
}

/* A refusal leaves the outputs as they were. */
static fk_status set_outputs(fk_config *config, const char *key, const fk_value *value) {
    fk_item item = {.key = key, .origin = value->origin, .value = value};
    fk_written_outputs outputs = config->outputs;
    FK_TRY(fk_read_outputs(&config->pool, &item, true, &outputs));

    config->outputs = outputs;
    return FK_OK;
}

static fk_status set_key(fk_config *config, const char *key, const char *yaml) {
    const char *own_key = fk_copy_text(&config->pool, key);
    FK_TRY(fk_pool_status(&config->pool));
    const fk_value *value = NULL;
    FK_TRY(fk_parse_document(&config->pool, "--set", FK_WITHOUT_LINES, yaml, &value));

    if (strcmp(own_key, SWEEP) == 0) {
        return replace_grids(config, value);
    }
    if (fk_is_in_section(own_key, SWEEP)) {
        return sweep_key(config, own_key + strlen(SWEEP) + 1, value);
    }
    if (fk_is_output_key(own_key)) {
        return set_outputs(config, own_key, value);
    }
    return override_key(config, own_key, value);
}

static fk_status record_setting(fk_config *config, const char *key, const char *value) {
    fk_print(&config->text, "\n# set %s=", key);
    fk_append_quoted(&config->text, value);
    return fk_buffer_status(&config->text);
}

fk_status fk_config_set(fk_config *config, const char *key, const char *value) {
    FK_IN_OWN_STATE;
    fk_buffer yaml = {0};
    fk_status status = fk_decode_text(key, value, strlen(value), &yaml);
    if (status == FK_OK) {
        status = set_key(config, key, fk_buffer_text(&yaml));
    }

    if (status == FK_OK) {
        status = record_setting(config, key, fk_buffer_text(&yaml));
    }

    fk_buffer_free(&yaml);
    return status;
}

fk_status fk_config_set_data(fk_config *config, const char *path) {
    FK_IN_OWN_STATE;
    fk_value scalar = {.kind = FK_SCALAR, .text = fk_copy_text(&config->pool, path), .size = 1};
    const fk_value *value = FK_COPY(&config->pool, fk_value, &scalar, 1);
    FK_TRY(fk_pool_status(&config->pool));

    const char *key = fk_options[FK_KEY_DATA].key;
    FK_TRY(override_key(config, key, value));
    return record_setting(config, key, path);
}

/* Replaces the arrays by copies in the pool. */
static fk_status copy_samples(fk_pool *pool, fk_samples *samples) {
    if (samples->dimension < 1 || samples->dimension > FK_AXES || !samples->points ||
        !samples->values) {
        return FK_REFUSE("samples need points, values and a dimension from 1 to %d", FK_AXES);
    }

    size_t point_size = (size_t)samples->dimension * sizeof(double);
    samples->points = fk_duplicate(pool, samples->points, samples->count, point_size);
    samples->values = FK_COPY(pool, double, samples->values, samples->count);
    if (samples->weights) {
        samples->weights = FK_COPY(pool, double, samples->weights, samples->count);
    }
    return fk_pool_status(pool);
}

fk_status fk_config_set_samples(fk_config *config, int dimension, size_t count,
                                const double *points, const double *values, const double *weights) {
    FK_IN_OWN_STATE;
    fk_samples samples = {.dimension = dimension,
                          .count = count,
                          .points = points,
                          .values = values,
                          .weights = weights};
    FK_TRY(copy_samples(&config->pool, &samples));
    const fk_samples *copy = FK_COPY(&config->pool, fk_samples, &samples, 1);
    FK_TRY(fk_pool_status(&config->pool));

    config->samples = copy;
    config->curve_count = 0;
    return FK_OK;
}

fk_status fk_config_add_samples(fk_config *config, int dimension, size_t count,
                                const double *points, const double *values, const double *weights) {
    FK_IN_OWN_STATE;
    fk_samples samples = {.dimension = dimension,
                          .count = count,
                          .points = points,
                          .values = values,
                          .weights = weights};
    FK_TRY(copy_samples(&config->pool, &samples));
    fk_samples *curves = fk_reserve(&config->pool, config->curves, &config->curve_capacity,
                                    config->curve_count + 1, sizeof *curves);
    if (!curves) {
        return fk_out_of_memory();
    }

    config->curves = curves;
    curves[config->curve_count++] = samples;
    return FK_OK;
}

static fk_status set_callback(fk_config *config, const char *name, fk_symbol callback) {
    FK_IN_OWN_STATE;
    FK_TRY(fk_check_symbol_name(name));

    int index = 0;
    while (index < config->function_count && strcmp(config->functions[index].name, name) != 0) {
        index++;
    }
    if (index == FK_MAX_FUNCTIONS || !fk_is_callback(&callback)) {
        return FK_REFUSE("a config takes up to %d functions, and none may be NULL",
                         FK_MAX_FUNCTIONS);
    }

    callback.name = fk_copy_text(&config->pool, name);
    FK_TRY(fk_pool_status(&config->pool));

    config->functions[index] = callback;
    if (index == config->function_count) {
        config->function_count++;
    }
    return FK_OK;
}

fk_status fk_config_set_function(fk_config *config, const char *name, fk_function *function,
                                 void *context) {
    return set_callback(config, name, (fk_symbol){.function = function, .context = context});
}

fk_status fk_config_set_array_function(fk_config *config, const char *name,
                                       fk_array_function *function, void *context) {
    return set_callback(config, name, (fk_symbol){.array_function = function, .context = context});
}

fk_status fk_config_set_function_epsilon(fk_config *config, const char *name, double epsilon) {
    FK_IN_OWN_STATE;
    if (!(epsilon >= 0 && epsilon <= COARSEST_EPSILON)) {
        return FK_REFUSE("the epsilon of a function must be from 0 to %g", COARSEST_EPSILON);
    }

    for (int i = 0; i < config->function_count; i++) {
        if (strcmp(config->functions[i].name, name) == 0) {
            config->functions[i].epsilon = epsilon > DBL_EPSILON ? epsilon : 0;
            return FK_OK;
        }
    }
    return FK_REFUSE("the config has no function '%s'", name);
}

fk_status fk_count_runs(const fk_config *config, size_t *count) {
    double total = 0;
    for (int i = 0; i < config->grid_count; i++) {
        const fk_sweep_grid *grid = &config->grids[i];
        total += fk_grid_size(grid);
        if (total > FK_MAX_RUNS) {
            return FK_REFUSE_AT(grid->axes[0].origin,
                                "sweep: %.3g runs are more than the limit of %d", total,
                                FK_MAX_RUNS);
        }
    }

    total *= fk_greater((double)config->curve_count, 1);
    if (total > FK_MAX_RUNS) {
        return FK_REFUSE("%zu curves make %.3g runs, more than the limit of %d",
                         config->curve_count, total, FK_MAX_RUNS);
    }
    *count = (size_t)total;
    return FK_OK;
}

size_t fk_runs_per_curve(const fk_config *config) {
    size_t runs = (size_t)fk_grid_size(&config->grids[0]);
    for (int i = 1; i < config->grid_count; i++) {
        runs += (size_t)fk_grid_size(&config->grids[i]);
    }
    return runs;
}

fk_status fk_choose_run(const fk_config *config, size_t index, fk_choice *choice, int *rates) {
    const fk_samples *curve = NULL;
    if (config->curve_count > 0) {
        size_t runs = fk_runs_per_curve(config);
        curve = &config->curves[index / runs];
        index %= runs;
    }

    const fk_sweep_grid *grid = config->grids;
    while (index >= (size_t)fk_grid_size(grid)) {
        index -= (size_t)fk_grid_size(grid);
        grid++;
    }
    *rates = fk_grid_rates(grid);

    fk_copy_choice(choice, &config->base);
    choice->samples = curve;
    FK_TRY(fk_grid_choose(grid, index, choice));
    for (int i = 0; i < config->override_count; i++) {
        const fk_item *item = &config->overrides[i];
        FK_TRY(fk_reassign(choice, item->key, item->origin, item->value));
    }
    return FK_OK;
}
