/* Opening and writing the store. docs/results.md describes its tables. */
#include "host/results/database.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { APPLICATION_ID = 0x464b4e54 /* "FKNT" */, VERSION = 1, BUSY_MILLISECONDS = 600000 };

static const char FILE_NAME[] = "results.sqlite";

/* A run gives way only to one that got further. */
#define UPSERT                                                                                     \
    " ON CONFLICT (id) DO UPDATE SET %s WHERE runs.status = 'failed' OR (runs.status = 'pruned' "  \
    "AND excluded.status = 'done')"

fk_status fk_database_failure(const fk_store *store) {
    int code = sqlite3_errcode(store->database);
    if (code == SQLITE_NOMEM) {
        return fk_out_of_memory();
    }
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR) {
        return FK_REFUSE("%s: it is damaged, or no freeknot store (%s); it was left as it is",
                         store->path, sqlite3_errmsg(store->database));
    }
    return FK_FAIL(FK_IO_ERROR, "%s: %s; the runs stored so far are intact", store->path,
                   sqlite3_errmsg(store->database));
}

fk_status fk_execute(const fk_store *store, const char *sql) {
    if (!sql) {
        return fk_out_of_memory();
    }
    return sqlite3_exec(store->database, sql, NULL, NULL, NULL) == SQLITE_OK
               ? FK_OK
               : fk_database_failure(store);
}

fk_status fk_prepare(const fk_store *store, const char *sql, sqlite3_stmt **statement) {
    if (!sql) {
        return fk_out_of_memory();
    }
    return sqlite3_prepare_v2(store->database, sql, -1, statement, NULL) == SQLITE_OK
               ? FK_OK
               : fk_database_failure(store);
}

fk_status fk_finish(const fk_store *store, sqlite3_stmt *statement, int code, fk_status status) {
    if (status == FK_OK && code != SQLITE_DONE && code != SQLITE_ROW) {
        status = fk_database_failure(store);
    }
    sqlite3_finalize(statement);
    return status;
}

/* %q and %Q in the format quote text. */
static fk_status execute_format(const fk_store *store, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *sql = sqlite3_vmprintf(format, arguments);
    va_end(arguments);
    fk_status status = fk_execute(store, sql);
    sqlite3_free(sql);
    return status;
}

static fk_status query_integer(const fk_store *store, const char *sql, long *value) {
    sqlite3_stmt *statement = NULL;
    FK_TRY(fk_prepare(store, sql, &statement));
    int code = sqlite3_step(statement);
    *value = code == SQLITE_ROW ? (long)sqlite3_column_int64(statement, 0) : 0;
    return fk_finish(store, statement, code, FK_OK);
}

static fk_status end_transaction(const fk_store *store, fk_status status) {
    status = status == FK_OK ? fk_execute(store, "COMMIT") : status;
    if (status != FK_OK) {
        sqlite3_exec(store->database, "ROLLBACK", NULL, NULL, NULL);
    }
    return status;
}

/* The stored columns, each through a format that may use its name twice and its type. */
static char *list_columns(const char *format, bool typed) {
    static const char *const types[] = {"INTEGER", "REAL", "TEXT", "BLOB"};
    sqlite3_str *text = sqlite3_str_new(NULL);
    for (int i = 0; i < FK_STORED_COLUMNS; i++) {
        sqlite3_str_appendall(text, i ? ", " : "");
        sqlite3_str_appendf(text, format, fk_columns[i].name,
                            typed ? types[fk_columns[i].type] : fk_columns[i].name);
    }
    return sqlite3_str_finish(text);
}

static fk_status create_tables(const fk_store *store) {
    long tables = 0;
    char *columns = list_columns("%s %s", true);
    fk_status status = columns ? fk_execute(store, "PRAGMA page_size = 16384; BEGIN IMMEDIATE")
                               : fk_out_of_memory();
    status = status == FK_OK ? query_integer(store, "SELECT count(*) FROM sqlite_master", &tables)
                             : status;
    if (status == FK_OK && tables == 0) { /* another process may have been faster */
        status = execute_format(store,
                                "CREATE TABLE runs (%s, UNIQUE (id));"
                                "CREATE TABLE problems (id TEXT PRIMARY KEY, settings TEXT, job "
                                "INTEGER, lifting BLOB, samples BLOB);"
                                "CREATE TABLE configs (id TEXT PRIMARY KEY, text TEXT);"
                                "CREATE TABLE swept (key TEXT PRIMARY KEY);"
                                "PRAGMA application_id = %d; PRAGMA user_version = %d",
                                columns, APPLICATION_ID, VERSION);
    }
    sqlite3_free(columns);
    return end_transaction(store, status);
}

static fk_status check_format(const fk_store *store, bool create) {
    long tables = 0;
    long application = 0;
    long version = 0;
    long sound = 0;
    FK_TRY(query_integer(store, "SELECT count(*) FROM sqlite_master", &tables));
    FK_TRY(create && tables == 0 ? create_tables(store) : FK_OK);
    FK_TRY(query_integer(store, "PRAGMA application_id", &application));
    FK_TRY(query_integer(store, "PRAGMA user_version", &version));
    if (application != APPLICATION_ID || version < 1) {
        return FK_REFUSE("%s: it is no freeknot store; it was left as it is", store->path);
    }
    if (version > VERSION) {
        return FK_REFUSE(
            "%s: its format version is %ld, and this freeknot reads up to %d; use a later release",
            store->path, version, VERSION);
    }
    FK_TRY(query_integer(store, "SELECT quick_check = 'ok' FROM pragma_quick_check(1)", &sound));
    return sound ? FK_OK : FK_REFUSE("%s: it is damaged; it was left as it is", store->path);
}

/* `source` is the SQL for the rows to insert. */
static char *upsert_runs(const char *source) {
    char *assignments = list_columns("%s = excluded.%s", false);
    char *sql = source && assignments
                    ? sqlite3_mprintf("INSERT INTO runs %s" UPSERT, source, assignments)
                    : NULL;
    sqlite3_free(assignments);
    return sql;
}

static fk_status prepare_statements(fk_store *store) {
    FK_TRY(fk_prepare(store,
                      "SELECT CASE status WHEN 'done' THEN 3 WHEN 'pruned' THEN 2 ELSE 1 END FROM "
                      "runs WHERE id = ?",
                      &store->find));
    char *parameters = list_columns(":%s", false);
    char *values = parameters ? sqlite3_mprintf("VALUES (%s)", parameters) : NULL;
    char *sql = upsert_runs(values);
    fk_status status = fk_prepare(store, sql, &store->insert);
    sqlite3_free(parameters);
    sqlite3_free(values);
    sqlite3_free(sql);
    return status;
}

static fk_status make_directories(char *path) {
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        fk_status status = mkdir(path, 0777) == 0 || errno == EEXIST
                               ? FK_OK
                               : FK_FAIL(FK_IO_ERROR, "%s: cannot create the directory: %s", path,
                                         strerror(errno));
        *slash = '/';
        FK_TRY(status);
    }
    return FK_OK;
}

/* SQLite may take a name that starts with "file:" for a URI. */
static char *path_in(const char *directory, const char *name) {
    return sqlite3_mprintf("%s%s/%s", strncmp(directory, "file:", strlen("file:")) == 0 ? "./" : "",
                           directory, name);
}

bool fk_store_exists(const char *directory) {
    char *path = path_in(directory, FILE_NAME);
    struct stat info;
    bool exists = path && stat(path, &info) == 0 && info.st_size > 0;
    sqlite3_free(path);
    return exists;
}

/* Even a reader opens for writing where it can, to roll back what a killed writer left. */
static fk_status open_database(fk_store *store, const char *directory, bool create) {
    store->path = path_in(directory, FILE_NAME);
    store->csv_path = path_in(directory, "results.csv");
    if (!store->path || !store->csv_path) {
        return fk_out_of_memory();
    }
    if (!*directory || (!create && !fk_store_exists(directory))) {
        return FK_REFUSE("'%s' holds no results: there is no %s in it", directory, FILE_NAME);
    }
    FK_TRY(create ? make_directories(store->path) : FK_OK);
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | (create ? SQLITE_OPEN_CREATE : 0);
    if (sqlite3_open_v2(store->path, &store->database, flags, NULL) != SQLITE_OK) {
        return fk_database_failure(store);
    }
    sqlite3_busy_timeout(store->database, BUSY_MILLISECONDS);
    FK_TRY(check_format(store, create));
    return prepare_statements(store);
}

fk_status fk_store_open(const char *directory, bool create, fk_store **result) {
    fk_store *store = calloc(1, sizeof *store);
    fk_status status = store ? open_database(store, directory, create) : fk_out_of_memory();
    if (status != FK_OK) {
        fk_store_close(store);
    }
    *result = status == FK_OK ? store : NULL;
    return status;
}

void fk_store_close(fk_store *store) {
    if (store) {
        sqlite3_finalize(store->find);
        sqlite3_finalize(store->insert);
        sqlite3_close(store->database);
        sqlite3_free(store->path);
        sqlite3_free(store->csv_path);
        free(store);
    }
}

fk_status fk_store_begin_job(fk_store *store, const char *config_id, const char *config,
                             int key_count, const char *const *keys) {
    FK_TRY(fk_execute(store, "BEGIN IMMEDIATE"));
    fk_status status =
        query_integer(store, "SELECT 1 + coalesce(max(job), 0) FROM problems", &store->job);
    status = status == FK_OK
                 ? execute_format(store, "INSERT OR IGNORE INTO configs VALUES (%Q, %Q)", config_id,
                                  config)
                 : status;
    for (int i = 0; status == FK_OK && i < key_count; i++) {
        status = execute_format(store, "INSERT OR IGNORE INTO swept VALUES (%Q)", keys[i]);
    }
    return end_transaction(store, status);
}

static void bind_blob(sqlite3_stmt *statement, int index, fk_blob blob) {
    sqlite3_bind_blob64(statement, index, blob.size > 0 ? blob.bytes : NULL, blob.size,
                        SQLITE_STATIC);
}

static fk_status insert_problem(fk_store *store, const fk_problem_record *problem) {
    sqlite3_stmt *statement = NULL;
    FK_TRY(fk_prepare(store,
                      "INSERT INTO problems VALUES (?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET "
                      "job = excluded.job",
                      &statement));
    sqlite3_bind_text(statement, 1, problem->id, -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 2, problem->settings, -1, SQLITE_STATIC);
    sqlite3_bind_int64(statement, 3, store->job);
    bind_blob(statement, 4, problem->lifting);
    bind_blob(statement, 5, problem->samples);
    return fk_finish(store, statement, sqlite3_step(statement), FK_OK);
}

fk_status fk_store_find(fk_store *store, const char *id, fk_presence *presence) {
    sqlite3_bind_text(store->find, 1, id, -1, SQLITE_STATIC);
    int code = sqlite3_step(store->find);
    *presence = code == SQLITE_ROW ? (fk_presence)sqlite3_column_int(store->find, 0) : FK_ABSENT;
    fk_status status =
        code == SQLITE_ROW || code == SQLITE_DONE ? FK_OK : fk_database_failure(store);
    sqlite3_reset(store->find);
    return status;
}

fk_status fk_store_begin_reading(fk_store *store) { return fk_execute(store, "BEGIN"); }

fk_status fk_store_end_reading(fk_store *store, fk_status status) {
    return end_transaction(store, status);
}

static fk_status insert_run(fk_store *store, const fk_result *result) {
    sqlite3_stmt *statement = store->insert;
    for (int i = 0; i < FK_STORED_COLUMNS; i++) {
        fk_blob blob = fk_result_blob(result, i);
        if (fk_columns[i].type == FK_BLOB_COLUMN) {
            bind_blob(statement, i + 1, blob);
        } else if (fk_columns[i].type == FK_TEXT_COLUMN) {
            sqlite3_bind_text(statement, i + 1, blob.size > 0 ? blob.bytes : NULL, (int)blob.size,
                              SQLITE_STATIC);
        } else {
            sqlite3_bind_double(statement, i + 1, result->fields.numbers[i]); /* NaN becomes NULL */
        }
    }
    fk_status status = sqlite3_step(statement) == SQLITE_DONE ? FK_OK : fk_database_failure(store);
    sqlite3_reset(statement);
    return status;
}

fk_status fk_store_add(fk_store *store, const fk_problem_record *problems,
                       const fk_result *results) {
    FK_TRY(fk_execute(store, "BEGIN IMMEDIATE"));
    fk_status status = FK_OK;
    for (; problems && status == FK_OK; problems = problems->next) {
        status = insert_problem(store, problems);
    }
    for (; results && status == FK_OK; results = results->next) {
        status = insert_run(store, results);
    }
    return end_transaction(store, status);
}

/* The source's current problems join the current ones here. */
static fk_status copy_tables(fk_store *store, const fk_store *source) {
    FK_TRY(execute_format(store, "ATTACH %Q AS source", source->path));
    FK_TRY(fk_execute(store, "BEGIN IMMEDIATE"));
    char *runs = upsert_runs("SELECT * FROM source.runs WHERE true");
    fk_status status =
        query_integer(store, "SELECT max(1, coalesce(max(job), 0)) FROM problems", &store->job);
    status = status == FK_OK ? fk_execute(store, runs) : status;
    if (status == FK_OK) {
        status = execute_format(store,
                                "INSERT INTO problems SELECT id, settings, %ld * (job = (SELECT "
                                "max(job) FROM source.problems)), lifting, samples "
                                "FROM source.problems WHERE true ON CONFLICT (id) DO UPDATE SET "
                                "job = max(job, excluded.job);"
                                "INSERT OR IGNORE INTO configs SELECT * FROM source.configs;"
                                "INSERT OR IGNORE INTO swept SELECT * FROM source.swept",
                                store->job);
    }
    sqlite3_free(runs);
    return end_transaction(store, status);
}

static bool same_file(const char *a, const char *b) {
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

fk_status fk_store_merge(const char *directory, const char *source_directory) {
    fk_store *source = NULL;
    fk_store *store = NULL;
    fk_status status = fk_store_open(source_directory, false, &source);
    status = status == FK_OK ? fk_store_open(directory, true, &store) : status;
    if (status == FK_OK && !same_file(store->path, source->path)) {
        status = copy_tables(store, source);
    }
    status = status == FK_OK ? fk_store_write_csv(store) : status;
    fk_store_close(source);
    fk_store_close(store);
    return status;
}
