/* What the files that speak SQL share. */
#ifndef FK_RESULTS_DATABASE_H
#define FK_RESULTS_DATABASE_H

#include "host/results/store.h"

#include <sqlite3.h>

struct fk_store {
    sqlite3 *database;
    char *path;
    char *csv_path;
    sqlite3_stmt *find;
    sqlite3_stmt *insert;
    long job;
};

/* The message and status for the database's last error. */
fk_status fk_database_failure(const fk_store *store);
fk_status fk_execute(const fk_store *store, const char *sql);
fk_status fk_prepare(const fk_store *store, const char *sql, sqlite3_stmt **statement);
/* Finalises a statement whose last step returned `code`, and passes an earlier failure on. */
fk_status fk_finish(const fk_store *store, sqlite3_stmt *statement, int code, fk_status status);

#endif
