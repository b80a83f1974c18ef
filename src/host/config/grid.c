#include "host/config/grid.h"

#include "host/base/number.h"
#include "host/config/outputs.h"
#include "host/config/range.h"

#include <string.h>

/* Finding a run walks through the grids, so their number is bounded. */
enum { GRID_LIMIT = 10000 };

/* How fast a key varies from run to run. */
typedef enum { SLOWEST, BETWEEN, FASTEST } pace;

static bool is_rate(const char *key) {
    return strcmp(key, fk_options[FK_KEY_LEARNING_RATE].key) == 0;
}

static pace pace_of(const char *key) {
    if (strncmp(key, "problem", strlen("problem")) == 0) {
        return SLOWEST;
    }
    return is_rate(key) ? FASTEST : BETWEEN;
}

static int find_axis(const fk_sweep_grid *grid, const char *key) {
    for (int i = 0; i < grid->axis_count; i++) {
        if (strcmp(grid->axes[i].key, key) == 0) {
            return i;
        }
    }
    return FK_NONE;
}

static fk_status insert_axis(fk_sweep_grid *grid, fk_sweep_axis axis) {
    if (find_axis(grid, axis.key) != FK_NONE || grid->axis_count == FK_MAX_SWEPT_KEYS) {
        return FK_REFUSE_AT(axis.origin,
                            "the key '%s' is repeated, or past the limit of %d in a grid", axis.key,
                            FK_MAX_SWEPT_KEYS);
    }

    int place = grid->axis_count;
    while (place > 0 && pace_of(grid->axes[place - 1].key) > pace_of(axis.key)) {
        grid->axes[place] = grid->axes[place - 1];
        place--;
    }
    grid->axes[place] = axis;
    grid->axis_count++;
    return FK_OK;
}

/* The recursion through fk_grid_add goes no deeper than the sections do. */
static fk_status add_section(const fk_grid_reader *reader, fk_sweep_grid *grid, const char *section,
                             const fk_value *map) {
    for (int i = 0; i < map->count; i++) {
        const fk_item *item = &map->items[i];
        size_t size = strlen(section) + strlen(item->key) + sizeof ".";
        char *key = FK_NEW(reader->pool, char, size);
        FK_TRY(fk_pool_status(reader->pool));

        fk_format(key, size, "%s.%s", section, item->key);
        FK_TRY(fk_grid_add(reader, grid, key, item->origin, item->value));
    }
    return FK_OK;
}

static fk_status list_values(const fk_grid_reader *reader, const fk_value *values,
                             fk_sweep_axis *axis) {
    fk_value list = *values;
    if (values->kind == FK_MAP) {
        fk_status status = fk_expand_range(reader->pool, values, reader->range_values, &list);
        FK_TRY(fk_locate(status, axis->origin, axis->key));
    } else if (values->kind == FK_SCALAR) {
        fk_item only = {.origin = axis->origin, .value = values};
        list.count = 1;
        list.items = FK_COPY(reader->pool, fk_item, &only, 1);
        FK_TRY(fk_pool_status(reader->pool));
    }

    axis->count = list.count;
    axis->values = list.items;
    return FK_OK;
}

fk_status fk_grid_add(const fk_grid_reader *reader, fk_sweep_grid *grid, const char *key,
                      fk_origin origin, const fk_value *values) {
    if (fk_is_output_key(key)) {
        return FK_REFUSE_AT(origin, "%s: outputs cannot be swept; give each a name of its own",
                            key);
    }
    if (values->kind == FK_MAP && fk_is_section(key)) {
        return add_section(reader, grid, key, values);
    }

    int option = fk_find_option(key);
    fk_sweep_axis axis = {.key = option == FK_NONE ? key : fk_options[option].key,
                          .origin = origin};
    FK_TRY(list_values(reader, values, &axis));
    if (axis.count == 0) {
        return FK_REFUSE_AT(origin, "%s: a swept key needs at least one value", key);
    }

    /* An unknown key is refused now, and not when its first run is made. */
    fk_choice trial = *reader->base;
    FK_TRY(fk_reassign(&trial, key, origin, axis.values[0].value));

    return insert_axis(grid, axis);
}

static bool is_filled_list(const fk_value *value) {
    return value->kind == FK_LIST && value->count > 0;
}

static fk_status read_grid(const fk_grid_reader *reader, const fk_value *map, fk_sweep_grid *grid) {
    if (map->kind == FK_SCALAR || is_filled_list(map)) {
        return FK_REFUSE_AT(
            map->origin,
            "sweep: a grid maps keys to lists of values, as in {space.degree: [1, 2]}");
    }

    for (int i = 0; i < map->count; i++) {
        const fk_item *item = &map->items[i];
        FK_TRY(fk_grid_add(reader, grid, item->key, item->origin, item->value));
    }
    return FK_OK;
}

fk_status fk_read_grids(const fk_grid_reader *reader, const fk_value *sweep, fk_sweep_grid **grids,
                        int *count) {
    bool listed = is_filled_list(sweep);
    int wanted = listed ? sweep->count : 1;
    if (wanted > GRID_LIMIT) {
        return FK_REFUSE_AT(sweep->origin, "sweep: more than the limit of %d grids", GRID_LIMIT);
    }

    fk_sweep_grid *made = FK_NEW(reader->pool, fk_sweep_grid, wanted);
    FK_TRY(fk_pool_status(reader->pool));
    for (int i = 0; i < wanted; i++) {
        const fk_value *map = listed ? sweep->items[i].value : sweep;
        FK_TRY(read_grid(reader, map, &made[i]));
    }

    *grids = made;
    *count = wanted;
    return FK_OK;
}

fk_status fk_grid_join(fk_sweep_grid *grid, const fk_sweep_grid *other) {
    for (int i = 0; i < other->axis_count; i++) {
        FK_TRY(insert_axis(grid, other->axes[i]));
    }
    return FK_OK;
}

void fk_grid_remove(fk_sweep_grid *grid, const char *key) {
    int index = find_axis(grid, key);
    if (index == FK_NONE) {
        return;
    }

    grid->axis_count--;
    for (int i = index; i < grid->axis_count; i++) {
        grid->axes[i] = grid->axes[i + 1];
    }
}

double fk_grid_size(const fk_sweep_grid *grid) {
    double size = 1;
    for (int i = 0; i < grid->axis_count; i++) {
        size *= grid->axes[i].count;
    }
    return size;
}

int fk_grid_rates(const fk_sweep_grid *grid) {
    if (grid->axis_count == 0) {
        return 1;
    }

    const fk_sweep_axis *fastest = &grid->axes[grid->axis_count - 1];
    return is_rate(fastest->key) ? fastest->count : 1;
}

fk_status fk_grid_choose(const fk_sweep_grid *grid, size_t index, fk_choice *choice) {
    size_t stride = (size_t)fk_grid_size(grid);
    for (int i = 0; i < grid->axis_count; i++) {
        const fk_sweep_axis *axis = &grid->axes[i];
        stride /= (size_t)axis->count;
        size_t place = index / stride % (size_t)axis->count;
        FK_TRY(fk_reassign(choice, axis->key, axis->origin, axis->values[place].value));
    }
    return FK_OK;
}
