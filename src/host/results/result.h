/* One run's row of the store. One list of columns drives the table, the CSV and the messages. */
#ifndef FK_RESULTS_RESULT_H
#define FK_RESULTS_RESULT_H

#include "host/results/packed.h"

/* How a run ended. */
typedef enum { FK_RUN_FAILED, FK_RUN_UNFINISHED, FK_RUN_PRUNED, FK_RUN_DONE } fk_run_status;

/* The status that a store's text stands for. Any other text, and NULL, count as a failure. */
fk_run_status fk_parse_run_status(const char *text);

/* Whether a run's note, which may be NULL, says that it missed its target. */
bool fk_tells_of_missed_target(const char *note);

/* In the order of the store's table, which is part of its format. Those before FK_COLUMN_SETTINGS
 * are the first columns of results.csv. A new format adds its columns at the end. */
typedef enum {
    FK_COLUMN_ID,
    FK_COLUMN_STATUS,
    FK_COLUMN_DEGREE,
    FK_COLUMN_LAYOUT,
    FK_COLUMN_CELLS,
    FK_COLUMN_METHOD,
    FK_COLUMN_LEARNING_RATE,
    FK_COLUMN_DOFS,
    FK_COLUMN_FREE_KNOTS,
    FK_COLUMN_STEPS,
    FK_COLUMN_EVALUATIONS,
    FK_COLUMN_ENERGY_UNIFORM,
    FK_COLUMN_ENERGY,
    FK_COLUMN_ERROR_UNIFORM,
    FK_COLUMN_ERROR,
    FK_COLUMN_RELATIVE_ERROR,
    FK_COLUMN_ERROR_ESTIMATE,
    FK_COLUMN_SECONDS,
    FK_COLUMN_PATCHES,
    FK_COLUMN_IPOPT_CALLS,
    FK_COLUMN_PROBLEM,
    FK_COLUMN_ARCHITECTURE,
    FK_COLUMN_BACKEND,
    FK_COLUMN_NOTE,
    FK_COLUMN_SETTINGS,
    FK_COLUMN_HARDWARE,
    FK_COLUMN_VERSION,
    FK_COLUMN_CONFIG,
    FK_COLUMN_SEQUENCE,
    FK_COLUMN_SOLUTION,
    FK_COLUMN_START,
    FK_COLUMN_HISTORY,
    FK_COLUMNS_OF_FORMAT_1,
    FK_COLUMN_ERROR_BOUND = FK_COLUMNS_OF_FORMAT_1,
    FK_COLUMN_RELATIVE_BOUND,
    FK_COLUMN_NOISE,
    FK_COLUMN_OUTPUTS, /* a JSON object; results.csv has a column for each member */
    FK_STORED_COLUMNS,
    /* These are derived when a run is read: three from its problem, and one from the corrections.
     */
    FK_COLUMN_LIFTING = FK_STORED_COLUMNS,
    FK_COLUMN_PROBLEM_SETTINGS,
    FK_COLUMN_LABEL,
    FK_COLUMN_OUTDATED,
    FK_COLUMN_NAMED, /* see columns.h */
    FK_COLUMNS
} fk_column;

typedef enum { FK_INTEGER_COLUMN, FK_REAL_COLUMN, FK_TEXT_COLUMN, FK_BLOB_COLUMN } fk_column_type;

typedef struct {
    const char *name;
    fk_column_type type;
} fk_column_info;

extern const fk_column_info fk_columns[FK_COLUMNS];

/* FK_NONE if no column has the name. */
int fk_find_column(const char *name);

/* It holds no pointers, so it can travel between ranks as it is. */
typedef struct {
    double numbers[FK_COLUMNS]; /* NaN if empty */
    size_t offsets[FK_COLUMNS]; /* into the result's bytes; a NUL follows each text or blob */
    size_t sizes[FK_COLUMNS];   /* 0 if empty */
} fk_result_fields;

struct fk_result {
    fk_result_fields fields;
    fk_buffer bytes;
    fk_result *next; /* for lists; fk_result_destroy does not follow it */
};

/* Both give NULL if memory is short, and else a result that the caller destroys. A new one has
 * every column empty. */
fk_result *fk_result_create(void);
fk_result *fk_result_copy(const fk_result *result);
/* For a walk along a list, which may be empty, and has long left the cache: asks for the bytes of
 * its first result, and for the fields of the second. */
void fk_prefetch_results(const fk_result *list);

/* These copy what they are given. A failure shows in result->bytes, and leaves the column empty. */
void fk_result_set_blob(fk_result *result, fk_column column, fk_blob blob);
void fk_result_set_text(fk_result *result, fk_column column, const char *text);
void fk_result_set_status(fk_result *result, fk_run_status status);
/* It leaves out values that are not finite. Names must need no escapes in JSON. */
void fk_result_set_outputs(fk_result *result, const char *const *names, const double *values,
                           int count);

/* A value in the text of FK_COLUMN_OUTPUTS, or NaN if it has none of that name. */
double fk_find_output(const char *values, const char *name);

/* Both give "" for an empty column. The bytes last until the result is changed or destroyed. */
fk_blob fk_result_blob(const fk_result *result, fk_column column);
const char *fk_result_string(const fk_result *result, fk_column column);
fk_run_status fk_result_status(const fk_result *result);

/* For messages between processes of one build. A failure shows in `out`. */
void fk_pack_result(const fk_result *result, fk_buffer *out);
/* The caller destroys it. NULL if memory or the message is short. */
fk_result *fk_unpack_result(fk_reader *in);

#endif
