/* Outputs in the store. The table `outputs` says what each name stands for, and a run has its
 * values in one column. Every writer declares its definitions in the transaction in which it writes
 * values, so a value is always one of the definition in the table. */
#ifndef FK_RESULTS_OUTPUTS_H
#define FK_RESULTS_OUTPUTS_H

#include "host/results/database.h"
#include "host/results/result.h"

/* What the name of an output stands for. */
typedef struct {
    const char *name;
    const char *definition;
} fk_output_definition;

/* Within a transaction. Where a name stood for something else, all runs lose their value of it. */
fk_status fk_declare_output(const fk_database *database, fk_output_definition output);
/* The same for the outputs of a job, which alone are listed from then on. */
fk_status fk_list_outputs(const fk_database *database, const fk_output_definition *outputs,
                          int count);

/* Within a transaction, adds the result's values to those of its stored run, unless that has come
 * to have another solution. */
fk_status fk_add_output_values(const fk_database *database, const fk_result *result);

/* The two steps of a merge from the attached store "source", before and after its runs are copied.
 * Where the stores disagree on a name, the source's definition holds. */
fk_status fk_merge_output_definitions(const fk_database *database);
fk_status fk_merge_output_values(const fk_database *database);

/* Appends a column for each output to a query on runs. */
fk_status fk_select_outputs(const fk_database *database, sqlite3_str *query);

/* As fk_store_outputs. */
fk_status fk_tell_output_names(const fk_database *database, fk_text_callback *write, void *context);

/* A stored run that lacks a value. */
typedef struct {
    const char *problem;
    const char *id;
} fk_unmeasured_run;

/* Those of the problems that the job with this number has added, by problem and then id. All of
 * runs[count] lies in the pool. */
fk_status fk_find_unmeasured_runs(fk_pool *pool, const fk_database *database, long job,
                                  fk_unmeasured_run **runs, size_t *count);
/* Gives a result the id, solution, lifting and outputs of a stored run. */
fk_status fk_read_run_to_measure(const fk_database *database, const char *id, fk_result *result);

#endif
