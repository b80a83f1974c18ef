#include "host/results/database.h"

#include <stdarg.h>

fk_status fk_database_failure(const fk_database *database) {
    int code = sqlite3_errcode(database->connection);
    if (code == SQLITE_NOMEM) {
        return fk_out_of_memory();
    }

    if (code == SQLITE_BUSY && database->wait.given_up) {
        return FK_FAIL(FK_CANCELLED, "interrupted while waiting for %s", database->path);
    }

    const char *cause = sqlite3_errmsg(database->connection);
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR) {
        return FK_REFUSE("%s: it is damaged, or no freeknot store (%s); it was left as it is",
                         database->path, cause);
    }
    return FK_FAIL(FK_IO_ERROR, "%s: %s; the runs stored so far are intact", database->path, cause);
}

fk_status fk_execute(const fk_database *database, const char *sql) {
    if (!sql) {
        return fk_out_of_memory();
    }
    if (sqlite3_exec(database->connection, sql, NULL, NULL, NULL) != SQLITE_OK) {
        return fk_database_failure(database);
    }
    return FK_OK;
}

fk_status fk_execute_format(const fk_database *database, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *sql = sqlite3_vmprintf(format, arguments);
    va_end(arguments);

    fk_status status = fk_execute(database, sql);
    sqlite3_free(sql);
    return status;
}

fk_status fk_query_integer(const fk_database *database, const char *sql, long *value) {
    sqlite3_stmt *statement = NULL;
    FK_TRY(fk_prepare(database, sql, &statement));

    int code = sqlite3_step(statement);
    *value = code == SQLITE_ROW ? (long)sqlite3_column_int64(statement, 0) : 0;
    return fk_finish(database, statement, code, FK_OK);
}

fk_status fk_prepare(const fk_database *database, const char *sql, sqlite3_stmt **statement) {
    if (!sql) {
        return fk_out_of_memory();
    }
    if (sqlite3_prepare_v2(database->connection, sql, -1, statement, NULL) != SQLITE_OK) {
        return fk_database_failure(database);
    }
    return FK_OK;
}

fk_status fk_finish(const fk_database *database, sqlite3_stmt *statement, int code,
                    fk_status status) {
    if (status == FK_OK && code != SQLITE_DONE && code != SQLITE_ROW) {
        status = fk_database_failure(database);
    }
    sqlite3_finalize(statement);
    return status;
}

fk_status fk_end_transaction(const fk_database *database, fk_status status) {
    if (status == FK_OK) {
        status = fk_execute(database, "COMMIT");
    }
    if (status != FK_OK) {
        sqlite3_exec(database->connection, "ROLLBACK", NULL, NULL, NULL);
    }
    return status;
}
