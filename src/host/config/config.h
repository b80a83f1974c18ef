/* A config: the keys that all its runs share, and grids of those that vary. Runs are numbered and
 * made on demand, so a sweep takes no memory for each run. */
#ifndef FK_CONFIG_CONFIG_H
#define FK_CONFIG_CONFIG_H

#include "host/config/options.h"

enum { FK_MAX_SWEPT_KEYS = 32, FK_MAX_FUNCTIONS = 16, FK_MAX_RUNS = 100000000 };

typedef struct {
    const char *key;
    fk_origin origin;
    int count;
    const fk_item *values;
} fk_sweep_axis;

/* The first axis varies slowest. Problem keys come first, so that the runs of a problem are
 * consecutive, and the learning rate last, so that those of an architecture are. */
typedef struct {
    int axis_count;
    fk_sweep_axis axes[FK_MAX_SWEPT_KEYS];
} fk_sweep_grid;

struct fk_config {
    fk_pool pool;
    const char *name;
    const char *directory; /* of the file, with its slash, or "" */
    fk_buffer text;        /* as read, with what was set afterwards in comments */
    fk_choice base;
    int override_count;
    size_t override_capacity;
    fk_item *overrides; /* they also win over a sweep */
    int grid_count;
    fk_sweep_grid *grids;
    double range_values; /* made so far */
    const fk_samples *samples;
    int function_count;
    fk_symbol functions[FK_MAX_FUNCTIONS];
};

/* Replaces the grids by those of a `sweep` value. */
fk_status fk_read_sweep(fk_config *config, const fk_value *sweep);
/* Sets the values of one key in every grid; with none, the key is no longer swept. */
fk_status fk_sweep_key(fk_config *config, const char *key, const fk_value *values);

fk_status fk_count_runs(const fk_config *config, size_t *count);
/* `rates` is the number of consecutive runs, this one among them, that differ in the rate alone. */
fk_status fk_choose_run(const fk_config *config, size_t index, fk_choice *choice, int *rates);

#endif
