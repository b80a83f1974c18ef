#include "host/config/swept.h"

#include "host/base/number.h"

#include <string.h>

static void add_key(fk_key_set *set, const char *key) {
    for (int i = 0; i < set->count; i++) {
        if (strcmp(set->keys[i], key) == 0) {
            return;
        }
    }
    if (set->count < FK_MOST_SWEPT) {
        set->keys[set->count++] = key;
    }
}

/* A swept section counts as the keys that its value sets. It recurses as deep as sections nest. */
static fk_status add_keys_of_value(fk_key_set *set, const char *key, const fk_value *value) {
    if (value->kind != FK_MAP || !fk_is_section(key)) {
        add_key(set, key);
        return FK_OK;
    }

    for (int i = 0; i < value->count; i++) {
        const fk_item *item = &value->items[i];
        size_t size = strlen(key) + strlen(item->key) + sizeof ".";
        char *path = FK_NEW(&set->pool, char, size);
        FK_TRY(fk_pool_status(&set->pool));

        fk_format(path, size, "%s.%s", key, item->key);
        FK_TRY(add_keys_of_value(set, path, item->value));
    }
    return FK_OK;
}

static fk_status add_keys_of_axis(fk_key_set *set, const fk_sweep_axis *axis) {
    if (!fk_is_section(axis->key)) {
        add_key(set, axis->key);
        return FK_OK;
    }

    for (int i = 0; i < axis->count; i++) {
        FK_TRY(add_keys_of_value(set, axis->key, axis->values[i].value));
    }
    return FK_OK;
}

fk_status fk_add_swept_keys(fk_key_set *set, const fk_config *config) {
    for (int i = 0; i < config->grid_count; i++) {
        const fk_sweep_grid *grid = &config->grids[i];
        for (int axis = 0; axis < grid->axis_count; axis++) {
            FK_TRY(add_keys_of_axis(set, &grid->axes[axis]));
        }
    }
    return FK_OK;
}
