/* The `sweep` section, and the numbering of its runs. */
#include "host/base/number.h"
#include "host/config/config.h"

#include <string.h>

enum { RANGE_LIMIT = 1000000, GRID_LIMIT = 10000 };

static const char RATE[] = "optimizer.learning_rate";

static fk_status range_number(const fk_value *range, const char *key, double *number) {
    const fk_value *value = fk_lookup(range, key);
    if (!value || value->kind != FK_SCALAR || !fk_parse_real(value->text, number)) {
        return FK_REFUSE(
            "a range needs a number for '%s', as in {from: 1e-4, to: 0.1, count: 4, scale: log}",
            key);
    }
    return FK_OK;
}

static fk_status measure_range(const fk_value *range, fk_interval *ends, double *count,
                               bool *logarithmic) {
    FK_TRY(
        fk_check_keys(range, (const char *const[]){"from", "to", "count", "step", "scale", NULL}));
    FK_TRY(range_number(range, "from", &ends->low));
    FK_TRY(range_number(range, "to", &ends->high));
    const fk_value *scale = fk_lookup(range, "scale");
    const char *name = scale ? scale->text : "linear";
    *logarithmic = name && strcmp(name, "log") == 0;
    if (*logarithmic ? ends->low <= 0 || ends->high <= 0 : !name || strcmp(name, "linear") != 0) {
        return FK_REFUSE("a range's scale is linear, or log between positive numbers");
    }
    double step = 1;
    if (fk_lookup(range, "count") || *logarithmic) {
        FK_TRY(fk_lookup(range, "step")
                   ? FK_REFUSE("a range takes a count, or on a linear scale a step")
                   : range_number(range, "count", count));
    } else {
        FK_TRY(fk_lookup(range, "step") ? range_number(range, "step", &step) : FK_OK);
        *count = floor((ends->high - ends->low) / step + 1e-9) + 1;
        ends->high = ends->low + (*count - 1) * step;
    }
    if (!(*count >= 1 && *count <= RANGE_LIMIT) || *count != floor(*count)) {
        return FK_REFUSE("a range must hold a whole number of values, from 1 to the limit of %d",
                         RANGE_LIMIT);
    }
    return FK_OK;
}

/* Values are rounded to 12 digits, so that a wider range meets the same ones again. */
static fk_status expand_range(fk_config *config, const fk_value *range, fk_sweep_axis *axis) {
    fk_pool *pool = &config->pool;
    fk_interval ends = {0, 0};
    double count = 0;
    bool logarithmic = false;
    FK_TRY(measure_range(range, &ends, &count, &logarithmic));
    axis->count = (int)count;
    config->range_values += count;
    if (config->range_values > 2 * RANGE_LIMIT) {
        return FK_REFUSE("the ranges hold more than the limit of %d values in all",
                         2 * RANGE_LIMIT);
    }
    struct {
        fk_value value;
        char text[24];
    } *numbers = fk_allocate(pool, (size_t)axis->count, sizeof *numbers);
    fk_item *items = FK_NEW(pool, fk_item, axis->count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < axis->count; i++) {
        double share = i / fk_greater(count - 1, 1);
        double x = logarithmic ? ends.low * pow(ends.high / ends.low, share)
                               : ends.low + share * (ends.high - ends.low);
        bool zero = !logarithmic && fabs(x) < 1e-14 * fabs(ends.high - ends.low);
        fk_format(numbers[i].text, sizeof numbers[i].text, "%.12g", zero ? 0 : x);
        numbers[i].value =
            (fk_value){.kind = FK_SCALAR, .text = numbers[i].text, .origin = range->origin};
        items[i].value = &numbers[i].value;
    }
    axis->values = items;
    return FK_OK;
}

static int pace_of(const char *key) {
    return strncmp(key, "problem", strlen("problem")) == 0 ? 0 : 1 + (strcmp(key, RATE) == 0);
}

static int find_axis(const fk_sweep_grid *grid, const char *key) {
    int index = 0;
    while (index < grid->axis_count && strcmp(grid->axes[index].key, key) != 0) {
        index++;
    }
    return index;
}

static fk_status insert_axis(fk_sweep_grid *grid, fk_sweep_axis axis) {
    if (find_axis(grid, axis.key) < grid->axis_count || grid->axis_count == FK_MAX_SWEPT_KEYS) {
        return FK_REFUSE_AT(axis.origin,
                            "the key '%s' is repeated, or past the limit of %d in a grid", axis.key,
                            FK_MAX_SWEPT_KEYS);
    }
    int place = grid->axis_count++;
    for (; place > 0 && pace_of(grid->axes[place - 1].key) > pace_of(axis.key); place--) {
        grid->axes[place] = grid->axes[place - 1];
    }
    grid->axes[place] = axis;
    return FK_OK;
}

static fk_status add_axis(fk_config *config, fk_sweep_grid *grid, const char *key, fk_origin origin,
                          const fk_value *values) {
    if (values->kind == FK_MAP && fk_is_section(key)) {
        for (const fk_item *item = values->items; item && item < values->items + values->count;
             item++) {
            size_t size = strlen(key) + strlen(item->key) + 2;
            char *path = FK_NEW(&config->pool, char, size);
            FK_TRY(fk_pool_status(&config->pool));
            fk_format(path, size, "%s.%s", key, item->key);
            FK_TRY(add_axis(config, grid, path, item->origin, item->value));
        }
        return FK_OK;
    }
    fk_sweep_axis axis = {key, origin, values->count, values->items};
    if (values->kind == FK_MAP) {
        FK_TRY(fk_locate(expand_range(config, values, &axis), origin, key));
    } else if (values->kind == FK_SCALAR) {
        axis.count = 1;
        axis.values = FK_COPY(&config->pool, fk_item, (&(fk_item){NULL, origin, values}), 1);
        FK_TRY(fk_pool_status(&config->pool));
    }
    if (axis.count == 0) {
        return FK_REFUSE_AT(origin, "%s: a swept key needs at least one value", key);
    }
    fk_choice trial = config->base;
    FK_TRY(fk_assign(&trial, key, origin, axis.values[0].value, true));
    return insert_axis(grid, axis);
}

fk_status fk_read_sweep(fk_config *config, const fk_value *sweep) {
    int count = sweep->kind == FK_LIST ? fk_max(sweep->count, 1) : 1;
    if (count > GRID_LIMIT) {
        return FK_REFUSE_AT(sweep->origin, "sweep: more than the limit of %d grids", GRID_LIMIT);
    }
    fk_sweep_grid *grids = FK_NEW(&config->pool, fk_sweep_grid, count);
    FK_TRY(fk_pool_status(&config->pool));
    for (int index = 0; index < count; index++) {
        const fk_value *grid =
            sweep->kind == FK_LIST && sweep->count > 0 ? sweep->items[index].value : sweep;
        if (grid->kind == FK_SCALAR || (grid->kind == FK_LIST && grid->count > 0)) {
            return FK_REFUSE_AT(
                grid->origin,
                "sweep: a grid maps keys to lists of values, as in {space.degree: [1, 2]}");
        }
        for (int i = 0; i < grid->count; i++) {
            FK_TRY(add_axis(config, &grids[index], grid->items[i].key, grid->items[i].origin,
                            grid->items[i].value));
        }
    }
    config->grids = grids;
    config->grid_count = count;
    return FK_OK;
}

fk_status fk_sweep_key(fk_config *config, const char *key, const fk_value *values) {
    fk_sweep_grid added = {0};
    FK_TRY(values && values->kind != FK_NOTHING
               ? add_axis(config, &added, key, values->origin, values)
               : FK_OK);
    for (fk_sweep_grid *grid = config->grids; grid < config->grids + config->grid_count; grid++) {
        int index = find_axis(grid, key);
        if (index < grid->axis_count) {
            memmove(&grid->axes[index], &grid->axes[index + 1],
                    (size_t)(--grid->axis_count - index) * sizeof(fk_sweep_axis));
        }
        for (int i = 0; i < added.axis_count; i++) {
            FK_TRY(insert_axis(grid, added.axes[i]));
        }
    }
    return FK_OK;
}

static double grid_size(const fk_sweep_grid *grid) {
    double size = 1;
    for (int i = 0; i < grid->axis_count; i++) {
        size *= grid->axes[i].count;
    }
    return size;
}

fk_status fk_count_runs(const fk_config *config, size_t *count) {
    double total = 0;
    for (const fk_sweep_grid *grid = config->grids; grid < config->grids + config->grid_count;
         grid++) {
        total += grid_size(grid);
        if (total > FK_MAX_RUNS) {
            return FK_REFUSE_AT(grid->axes[0].origin,
                                "sweep: %.3g runs are more than the limit of %d", total,
                                FK_MAX_RUNS);
        }
    }
    *count = (size_t)total;
    return FK_OK;
}

fk_status fk_choose_run(const fk_config *config, size_t index, fk_choice *choice, int *rates) {
    const fk_sweep_grid *grid = config->grids;
    for (; index >= (size_t)grid_size(grid); grid++) {
        index -= (size_t)grid_size(grid);
    }
    memcpy(choice, &config->base,
           offsetof(fk_choice, constants) + (size_t)config->base.constant_count * sizeof(fk_item));
    size_t stride = (size_t)grid_size(grid);
    *rates = 1;
    for (const fk_sweep_axis *axis = grid->axes; axis < grid->axes + grid->axis_count; axis++) {
        stride /= (size_t)axis->count;
        FK_TRY(fk_assign(choice, axis->key, axis->origin,
                         axis->values[index / stride % (size_t)axis->count].value, true));
        *rates = strcmp(axis->key, RATE) == 0 ? axis->count : 1;
    }
    for (int i = 0; i < config->override_count; i++) {
        FK_TRY(fk_assign(choice, config->overrides[i].key, config->overrides[i].origin,
                         config->overrides[i].value, true));
    }
    return FK_OK;
}
