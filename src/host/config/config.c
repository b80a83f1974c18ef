#include "host/config/config.h"

#include "host/base/text.h"
#include "host/formula/parse.h"

#include <stdlib.h>
#include <string.h>

static const size_t FILE_LIMIT = (size_t)16 << 20;

static fk_status read_root(fk_config *config) {
    const fk_value *root = NULL;
    FK_TRY(
        fk_parse_document(&config->pool, config->name, true, fk_buffer_text(&config->text), &root));
    if (root->kind != FK_MAP && root->kind != FK_NOTHING) {
        return FK_REFUSE_AT(
            root->origin,
            "a config is a mapping with the sections problem, space, optimizer and sweep");
    }
    for (int i = 0; i < root->count; i++) {
        const fk_item *item = &root->items[i];
        FK_TRY(strcmp(item->key, "sweep") == 0
                   ? fk_read_sweep(config, item->value)
                   : fk_assign(&config->base, item->key, item->origin, item->value, false));
    }
    return FK_OK;
}

static fk_status fill(fk_config *config, const char *path, const char *yaml) {
    config->name = fk_copy_text(&config->pool, path ? path : "config");
    char *directory = fk_copy_text(&config->pool, path ? path : "");
    config->grids = FK_NEW(&config->pool, fk_sweep_grid, 1);
    FK_TRY(fk_pool_status(&config->pool));
    char *slash = strrchr(directory, '/');
    *(slash ? slash + 1 : directory) = '\0';
    config->directory = directory;
    config->grid_count = 1;
    FK_TRY(path ? fk_read_text(path, FILE_LIMIT, &config->text)
                : fk_decode_text(config->name, yaml, strlen(yaml), &config->text));
    return read_root(config);
}

static fk_status create(const char *path, const char *yaml, fk_config **result) {
    fk_config *config = calloc(1, sizeof *config);
    fk_status status = config ? fill(config, path, yaml) : fk_out_of_memory();
    if (status != FK_OK) {
        fk_config_destroy(config);
    }
    *result = status == FK_OK ? config : NULL;
    return status;
}

fk_status fk_config_create(const char *yaml, fk_config **config) {
    return create(NULL, yaml ? yaml : "", config);
}

fk_status fk_config_load(const char *path, fk_config **config) { return create(path, "", config); }

static fk_status set_key(fk_config *config, const char *key, const fk_value *value) {
    static const char prefix[] = "sweep.";
    if (strcmp(key, "sweep") == 0) {
        return fk_read_sweep(config, value);
    }
    bool swept = strncmp(key, prefix, strlen(prefix)) == 0;
    key += swept ? strlen(prefix) : 0;
    fk_choice trial = config->base;
    FK_TRY(swept ? FK_OK : fk_assign(&trial, key, value->origin, value, true));
    FK_TRY(fk_sweep_key(config, key, swept ? value : NULL));
    fk_item *overrides = fk_reserve(&config->pool, config->overrides, &config->override_capacity,
                                    (size_t)config->override_count + 1, sizeof(fk_item));
    FK_TRY(fk_pool_status(&config->pool));
    int kept = 0;
    for (int i = 0; i < config->override_count; i++) {
        if (strcmp(overrides[i].key, key) != 0) {
            overrides[kept++] = overrides[i];
        }
    }
    overrides[kept] = (fk_item){key, value->origin, value};
    config->overrides = overrides;
    config->override_count = kept + !swept;
    return FK_OK;
}

fk_status fk_config_set(fk_config *config, const char *key, const char *value) {
    fk_buffer text = {0};
    const fk_value *parsed = NULL;
    const char *own = fk_copy_text(&config->pool, key);
    fk_status status = own ? fk_decode_text(key, value, strlen(value), &text) : fk_out_of_memory();
    if (status == FK_OK) {
        status = fk_parse_document(&config->pool, "--set", false, fk_buffer_text(&text), &parsed);
    }
    if (status == FK_OK) {
        status = set_key(config, own, parsed);
    }
    if (status == FK_OK) {
        fk_print(&config->text, "\n# set %s=", key);
        fk_append_quoted(&config->text, fk_buffer_text(&text));
        status = fk_buffer_status(&config->text);
    }
    fk_buffer_free(&text);
    return status;
}

fk_status fk_config_set_samples(fk_config *config, int dimension, size_t count,
                                const double *points, const double *values, const double *weights) {
    if (dimension < 1 || dimension > FK_AXES || !points || !values) {
        return FK_REFUSE("samples need points, values and a dimension from 1 to %d", FK_AXES);
    }
    fk_pool *pool = &config->pool;
    fk_samples samples = {.dimension = dimension,
                          .count = count,
                          .points =
                              fk_duplicate(pool, points, count, (size_t)dimension * sizeof(double)),
                          .values = FK_COPY(pool, double, values, count),
                          .weights = weights ? FK_COPY(pool, double, weights, count) : NULL};
    const fk_samples *copy = FK_COPY(pool, fk_samples, &samples, 1);
    FK_TRY(fk_pool_status(pool));
    config->samples = copy;
    return FK_OK;
}

fk_status fk_config_set_function(fk_config *config, const char *name, fk_function *function,
                                 void *context) {
    FK_TRY(fk_check_symbol_name(name));
    int index = 0;
    while (index < config->function_count && strcmp(config->functions[index].name, name) != 0) {
        index++;
    }
    if (index == FK_MAX_FUNCTIONS || !function) {
        return FK_REFUSE("a config takes up to %d functions, and none may be NULL",
                         FK_MAX_FUNCTIONS);
    }
    const char *own = fk_copy_text(&config->pool, name);
    FK_TRY(fk_pool_status(&config->pool));
    config->functions[index] = (fk_symbol){own, 0, function, context};
    config->function_count += index == config->function_count;
    return FK_OK;
}

void fk_config_destroy(fk_config *config) {
    if (config) {
        fk_pool_free(&config->pool);
        fk_buffer_free(&config->text);
        free(config);
    }
}
