/* The store's tables and the version of its format. docs/reference.md describes them. */
#ifndef FK_RESULTS_SCHEMA_H
#define FK_RESULTS_SCHEMA_H

#include "host/results/database.h"

/* Gives an empty database its tables, and leaves any other alone. */
fk_status fk_create_schema(const fk_database *database);

/* Refuses a database that is plainly damaged, no store, or of a later version. The second reads all
 * of it, to find other damage. They write nothing. */
fk_status fk_check_schema(const fk_database *database);
fk_status fk_check_pages(const fk_database *database);

/* Brings a checked store to this build's format, in one transaction. Only writers need that. */
fk_status fk_upgrade_schema(const fk_database *database);

/* How many of the stored columns, from the first on, a store has. `schema` is "main", or the name
 * of an attached store. The answer lasts as long as the caller's transaction. */
fk_status fk_count_columns(const fk_database *database, const char *schema, int *count);

/* For a query on runs joined with their problems: why the run is outdated, or NULL. It works on a
 * connection that fk_define_outdated has prepared. */
#define FK_SQL_OUTDATED "why_outdated(problems.settings, runs.settings)"
fk_status fk_define_outdated(const fk_database *database);

/* SQL that inserts runs, where a stored run gives way only to one that got further. The first takes
 * one run, with a parameter for each stored column; the second takes all those of a table that has
 * the first `columns`. The caller frees the text with sqlite3_free. NULL if memory is short. */
char *fk_insert_run_sql(void);
char *fk_insert_runs_sql(const char *table, int columns);

#endif
