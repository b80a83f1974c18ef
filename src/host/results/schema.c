#include "host/results/schema.h"

#include "host/results/correction.h"
#include "host/results/result.h"

enum {
    APPLICATION_ID = 0x464b4e54, /* "FKNT" */
    VERSION = 2,
    PAGE_BYTES = 16384 /* a row with its blobs is some kilobytes, and should fit a page */
};

/* A format differs from the one before it by more columns of runs; with that of the outputs comes
 * their table. */
static const int COLUMNS_OF_VERSION[VERSION + 1] = {
    [1] = FK_COLUMNS_OF_FORMAT_1,
    [2] = FK_STORED_COLUMNS,
};

static const char COUNT_TABLES[] = "SELECT count(*) FROM sqlite_master";

static const char CREATE_OUTPUTS[] = "CREATE TABLE outputs (name TEXT PRIMARY KEY NOT NULL, "
                                     "definition TEXT NOT NULL, place INTEGER)";

typedef void column_writer(sqlite3_str *text, const fk_column_info *column);

static const char *const SQL_TYPES[] = {
    [FK_INTEGER_COLUMN] = "INTEGER",
    [FK_REAL_COLUMN] = "REAL",
    [FK_TEXT_COLUMN] = "TEXT",
    [FK_BLOB_COLUMN] = "BLOB",
};

static void write_definition(sqlite3_str *text, const fk_column_info *column) {
    sqlite3_str_appendf(text, "%s %s", column->name, SQL_TYPES[column->type]);
}

static void write_parameter(sqlite3_str *text, const fk_column_info *column) {
    sqlite3_str_appendf(text, ":%s", column->name);
}

static void write_assignment(sqlite3_str *text, const fk_column_info *column) {
    sqlite3_str_appendf(text, "%s = excluded.%s", column->name, column->name);
}

static void list_columns(sqlite3_str *text, column_writer *write) {
    for (int column = 0; column < FK_STORED_COLUMNS; column++) {
        if (column > 0) {
            sqlite3_str_appendall(text, ", ");
        }
        write(text, &fk_columns[column]);
    }
}

static fk_status create_tables(const fk_database *database) {
    long tables = 0;
    FK_TRY(fk_query_integer(database, COUNT_TABLES, &tables));
    if (tables > 0) {
        return FK_OK; /* another process was faster */
    }

    sqlite3_str *text = sqlite3_str_new(NULL);
    sqlite3_str_appendall(text, "CREATE TABLE runs (");
    list_columns(text, write_definition);
    sqlite3_str_appendf(text,
                        ", UNIQUE (id));"
                        "CREATE TABLE problems "
                        "(id TEXT PRIMARY KEY, settings TEXT, job INTEGER, lifting BLOB, "
                        "samples BLOB);"
                        "CREATE TABLE configs (id TEXT PRIMARY KEY, text TEXT);"
                        "CREATE TABLE swept (key TEXT PRIMARY KEY);"
                        "%s; PRAGMA application_id = %d; PRAGMA user_version = %d",
                        CREATE_OUTPUTS, APPLICATION_ID, VERSION);

    char *sql = sqlite3_str_finish(text);
    fk_status status = fk_execute(database, sql);
    sqlite3_free(sql);
    return status;
}

fk_status fk_create_schema(const fk_database *database) {
    long tables = 0;
    FK_TRY(fk_query_integer(database, COUNT_TABLES, &tables));
    if (tables > 0) {
        return FK_OK;
    }

    FK_TRY(fk_execute_format(database, "PRAGMA page_size = %d; BEGIN IMMEDIATE", PAGE_BYTES));
    return fk_end_transaction(database, create_tables(database));
}

static fk_status check_version(const fk_database *database, long version) {
    if (version < 1) {
        return FK_REFUSE("%s: it is no freeknot store; it was left as it is", database->path);
    }
    if (version > VERSION) {
        return FK_REFUSE(
            "%s: its format version is %ld, and this freeknot reads up to %d; use a later release",
            database->path, version, VERSION);
    }
    return FK_OK;
}

/* The format has one %s, for the schema. */
static fk_status query_schema(const fk_database *database, const char *format, const char *schema,
                              long *value) {
    char *sql = sqlite3_mprintf(format, schema);
    fk_status status = fk_query_integer(database, sql, value);
    sqlite3_free(sql);
    return status;
}

fk_status fk_count_columns(const fk_database *database, const char *schema, int *count) {
    long version = 0;
    FK_TRY(query_schema(database, "PRAGMA %s.user_version", schema, &version));
    FK_TRY(check_version(database, version));
    *count = COLUMNS_OF_VERSION[version];

    /* The first stores of format 2 have no outputs. */
    long has_outputs = 0;
    FK_TRY(query_schema(database, "SELECT 1 FROM %s.sqlite_master WHERE name = 'outputs'", schema,
                        &has_outputs));
    if (!has_outputs) {
        *count = fk_min(*count, FK_COLUMN_OUTPUTS);
    }
    return FK_OK;
}

fk_status fk_check_schema(const fk_database *database) {
    /* This reads the schema, which is where most damage shows. */
    long tables = 0;
    FK_TRY(fk_query_integer(database, COUNT_TABLES, &tables));

    long application = 0;
    long version = 0;
    FK_TRY(fk_query_integer(database, "PRAGMA application_id", &application));
    FK_TRY(fk_query_integer(database, "PRAGMA user_version", &version));
    return check_version(database, application == APPLICATION_ID ? version : 0);
}

fk_status fk_check_pages(const fk_database *database) {
    long sound = 0;
    FK_TRY(
        fk_query_integer(database, "SELECT quick_check = 'ok' FROM pragma_quick_check(1)", &sound));
    if (!sound) {
        return FK_REFUSE("%s: it is damaged; it was left as it is", database->path);
    }
    return FK_OK;
}

static fk_status add_missing_columns(const fk_database *database) {
    int present = 0; /* another process may have been faster */
    FK_TRY(fk_count_columns(database, "main", &present));

    for (int column = present; column < FK_STORED_COLUMNS; column++) {
        FK_TRY(fk_execute_format(database, "ALTER TABLE runs ADD COLUMN %s %s",
                                 fk_columns[column].name, SQL_TYPES[fk_columns[column].type]));
    }
    if (present <= FK_COLUMN_OUTPUTS) {
        FK_TRY(fk_execute(database, CREATE_OUTPUTS));
    }
    return fk_execute_format(database, "PRAGMA user_version = %d", VERSION);
}

fk_status fk_upgrade_schema(const fk_database *database) {
    int present = 0;
    FK_TRY(fk_count_columns(database, "main", &present));
    if (present == FK_STORED_COLUMNS) {
        return FK_OK;
    }

    FK_TRY(fk_execute(database, "BEGIN IMMEDIATE"));
    return fk_end_transaction(database, add_missing_columns(database));
}

static void why_outdated(sqlite3_context *call, int count, sqlite3_value **arguments) {
    (void)count;
    const char *problem_settings = (const char *)sqlite3_value_text(arguments[0]);
    const char *run_settings = (const char *)sqlite3_value_text(arguments[1]);
    if (!problem_settings || !run_settings) {
        sqlite3_result_error(call, "a run has no settings", -1);
        return;
    }
    sqlite3_result_text(call, fk_why_outdated(problem_settings, run_settings), -1, SQLITE_STATIC);
}

fk_status fk_define_outdated(const fk_database *database) {
    int code =
        sqlite3_create_function(database->connection, "why_outdated", 2,
                                SQLITE_UTF8 | SQLITE_DETERMINISTIC, NULL, why_outdated, NULL, NULL);
    if (code != SQLITE_OK) {
        return fk_database_failure(database);
    }
    return FK_OK;
}

static char *finish_insert(sqlite3_str *text) {
    sqlite3_str_appendall(text, " ON CONFLICT (id) DO UPDATE SET ");
    list_columns(text, write_assignment);
    sqlite3_str_appendall(text, " WHERE runs.status = 'failed'"
                                " OR (runs.status = 'unfinished' AND excluded.status != 'failed')"
                                " OR (runs.status = 'pruned' AND excluded.status = 'done')");
    return sqlite3_str_finish(text);
}

char *fk_insert_run_sql(void) {
    sqlite3_str *text = sqlite3_str_new(NULL);
    sqlite3_str_appendall(text, "INSERT INTO runs VALUES (");
    list_columns(text, write_parameter);
    sqlite3_str_appendall(text, ")");
    return finish_insert(text);
}

char *fk_insert_runs_sql(const char *table, int columns) {
    sqlite3_str *text = sqlite3_str_new(NULL);
    sqlite3_str_appendall(text, "INSERT INTO runs SELECT *");
    for (int column = columns; column < FK_STORED_COLUMNS; column++) {
        sqlite3_str_appendall(text, ", NULL");
    }

    /* Without a WHERE, SQLite would read the ON CONFLICT that follows as part of a join. */
    sqlite3_str_appendf(text, " FROM %s WHERE true", table);
    return finish_insert(text);
}
