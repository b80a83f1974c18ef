/* Calls to SQLite that fail in the library's way: with a status, and a message that names the file.
 */
#ifndef FK_RESULTS_DATABASE_H
#define FK_RESULTS_DATABASE_H

#include "host/results/lock.h"

#include <sqlite3.h>

typedef struct fk_database {
    sqlite3 *connection;
    char *path; /* for messages; whoever opens the connection owns both */
    fk_lock_wait wait;
} fk_database;

/* It waits for readers at once. A lesser lock would wait for them whenever the cache spills, and at
 * the commit, when the work can no longer be put off. */
#define FK_SQL_BEGIN_WRITING "BEGIN EXCLUSIVE"

/* Sets the message for the connection's last error, and returns its status. */
fk_status fk_database_failure(const fk_database *database);

/* `sql` may be what one of SQLite's formatting functions gave: NULL means that memory was short. */
fk_status fk_execute(const fk_database *database, const char *sql);
/* The format is SQLite's, in which %Q quotes text. */
fk_status fk_execute_format(const fk_database *database, const char *format, ...);
/* The first column of the first row, or 0 if there is no row. */
fk_status fk_query_integer(const fk_database *database, const char *sql, long *value);

/* `sql` may be NULL, as above. On success the caller finalises the statement. */
fk_status fk_prepare(const fk_database *database, const char *sql, sqlite3_stmt **statement);
/* Finalises a statement whose last step returned `code`, and passes an earlier failure on. */
fk_status fk_finish(const fk_database *database, sqlite3_stmt *statement, int code,
                    fk_status status);

/* Commits if the status is good, and rolls back if it is not or the commit fails. */
fk_status fk_end_transaction(const fk_database *database, fk_status status);

#endif
