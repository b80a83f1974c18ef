/* A config: the keys that all its runs share, and grids of those that vary. Runs are numbered and
 * made on demand, so a sweep takes no memory for each run. */
#ifndef FK_CONFIG_CONFIG_H
#define FK_CONFIG_CONFIG_H

#include "host/config/grid.h"
#include "host/config/outputs.h"

enum { FK_MAX_FUNCTIONS = 16, FK_MAX_RUNS = 100000000 };

/* All that it points to lies in its pool, but for the text and the contexts of the functions. */
struct fk_config {
    fk_pool pool;
    const char *name;      /* for messages */
    const char *directory; /* of the file, with its slash, or "" */
    fk_buffer text;        /* as read, with what was set afterwards in comments */

    fk_choice base;
    int grid_count;       /* at least 1 */
    fk_sweep_grid *grids; /* [grid_count] */
    size_t range_values;  /* made so far */

    int override_count;
    size_t override_capacity;
    fk_item *overrides; /* [override_count], from fk_config_set; they also win over a sweep */

    fk_written_outputs outputs;

    const fk_samples *samples; /* or NULL */
    size_t curve_count;        /* in place of the samples, if there are any */
    size_t curve_capacity;
    fk_samples *curves; /* [curve_count] */

    int function_count;
    fk_symbol functions[FK_MAX_FUNCTIONS];
};

/* Refuses more than FK_MAX_RUNS. */
fk_status fk_count_runs(const fk_config *config, size_t *count);
/* The runs of a curve are consecutive. It is for a config whose runs could be counted. */
size_t fk_runs_per_curve(const fk_config *config);
/* The values of the run `index`, which is below the count; they last as long as the config.
 * `rates` is the number of consecutive runs, this one among them, that differ in the rate alone. */
fk_status fk_choose_run(const fk_config *config, size_t index, fk_choice *choice, int *rates);

#endif
