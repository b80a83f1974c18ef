/* A grid of a sweep: keys with lists of values, and a run for each combination of them. */
#ifndef FK_CONFIG_GRID_H
#define FK_CONFIG_GRID_H

#include "host/config/choice.h"

enum { FK_MAX_SWEPT_KEYS = 32 };

typedef struct {
    const char *key;
    fk_origin origin;
    int count;             /* at least 1 */
    const fk_item *values; /* [count] */
} fk_sweep_axis;

/* The first axis varies slowest. Problem keys come first, so that the runs of a problem are
 * consecutive, and the learning rate last, so that those of an architecture are. A zeroed grid has
 * one run. A grid owns nothing: its pointers lead into the config's pool. */
typedef struct {
    int axis_count;
    fk_sweep_axis axes[FK_MAX_SWEPT_KEYS];
} fk_sweep_grid;

/* What reading a grid needs of its config. */
typedef struct {
    fk_pool *pool;
    const fk_choice *base; /* each key is tried on a copy of this */
    size_t *range_values;  /* as fk_expand_range counts them */
} fk_grid_reader;

/* Makes grids[count] from the value of `sweep`. A failure leaves both as they were. */
fk_status fk_read_grids(const fk_grid_reader *reader, const fk_value *sweep, fk_sweep_grid **grids,
                        int *count);
/* Adds an axis for a key, or for each key in a section. `values` is a list, a range or a scalar,
 * and like `key` must outlive the grid. Unknown and repeated keys are refused. */
fk_status fk_grid_add(const fk_grid_reader *reader, fk_sweep_grid *grid, const char *key,
                      fk_origin origin, const fk_value *values);
/* Adds the axes of another grid, and refuses repeated keys. */
fk_status fk_grid_join(fk_sweep_grid *grid, const fk_sweep_grid *other);
/* Does nothing if the key is not swept. */
void fk_grid_remove(fk_sweep_grid *grid, const char *key);

/* The number of runs; a double, since it may be too large for any integer. */
double fk_grid_size(const fk_sweep_grid *grid);
/* The number of consecutive runs that differ in the learning rate alone. */
int fk_grid_rates(const fk_sweep_grid *grid);
/* Gives the swept keys their values in the run `index`, which is below the size. */
fk_status fk_grid_choose(const fk_sweep_grid *grid, size_t index, fk_choice *choice);

#endif
