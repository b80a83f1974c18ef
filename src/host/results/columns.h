/* The columns of results.csv that depend on the config: swept keys, outputs and the curve. A result
 * gains them just before a caller sees it. */
#ifndef FK_RESULTS_COLUMNS_H
#define FK_RESULTS_COLUMNS_H

#include "host/results/database.h"
#include "host/results/result.h"

#define FK_CURVE_COLUMN "curve"

/* Zero it to start. Each list has its names in the order of the columns, with a NUL after each. */
typedef struct {
    fk_buffer keys;
    fk_buffer outputs;
    size_t runs_per_curve; /* 0 if there are no curves */
} fk_column_names;

/* Both leave a failure with the list. A key that has a fixed column is left out. */
void fk_name_swept_key(fk_column_names *names, const char *key);
void fk_name_output(fk_column_names *names, const char *output);
/* Adds those of a store. */
fk_status fk_name_stored_columns(const fk_database *database, fk_column_names *names);
void fk_column_names_free(fk_column_names *names);

/* The result needs its problem's settings. Fails only for memory. */
fk_status fk_add_named_columns(fk_result *result, const fk_column_names *names);

#endif
