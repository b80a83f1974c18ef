/* The `outputs` of a config. All its runs share them, and no id depends on them. */
#ifndef FK_CONFIG_OUTPUTS_H
#define FK_CONFIG_OUTPUTS_H

#include "host/config/values.h"
#include "host/measure/outputs.h"

/* Each is a column, and SQLite's default allows a query 2000. */
enum { FK_MAX_OUTPUTS = 256 };

/* An output as it is written. Its pointers lead into the config. */
typedef struct {
    const char *name;
    fk_origin origin;
    fk_output_kind kind;
    const fk_value *value; /* the point, face or formula */
    /* As canonical JSON. A problem's id covers its constants, so for one run equal texts mean equal
     * numbers. */
    const char *definition;
} fk_written_output;

/* Zero it to start. */
typedef struct {
    int count;
    fk_written_output items[FK_MAX_OUTPUTS]; /* in the order given */
} fk_written_outputs;

/* Whether the key is `outputs`, or lies in it. */
bool fk_is_output_key(const char *key);

/* Reads such a key. If it is `replacing`, an output takes the place of one with its name, and an
 * empty value removes what the key names; else both are refused. A refusal may leave part of a
 * mapping read. */
fk_status fk_read_outputs(fk_pool *pool, const fk_item *item, bool replacing,
                          fk_written_outputs *outputs);

/* Passes a status on, and for bad input names the output with its file and line. */
fk_status fk_blame_output(fk_status status, const char *name, fk_origin origin);

/* Makes an output for the problem of these settings. What it needs goes into the pool. */
fk_status fk_resolve_output(fk_pool *pool, const fk_written_output *written,
                            const fk_settings *settings, const fk_domain *domain,
                            fk_output *output);

#endif
