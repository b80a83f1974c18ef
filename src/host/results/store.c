#include "host/results/store.h"

#include "host/base/guest.h"
#include "host/results/absence.h"
#include "host/results/schema.h"
#include "host/results/table.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { FIRST_WITH_JSON = 3038000 }; /* as SQLite numbers its versions */

/* Each commit changes pages all over the index of ids, which for 100,000 runs has 4 MB. */
enum { WRITERS_CACHE_KILOBYTES = 8192 };

static const char FILE_NAME[] = "results.sqlite";
static const char CSV_NAME[] = "results.csv";

struct fk_store {
    fk_database database;
    char *csv_path;
    sqlite3_stmt *find;
    sqlite3_stmt *insert;
    long job; /* the number that the problems of this job get */
    int output_count;
    const fk_output_definition *outputs; /* [output_count], of this job */
    fk_absence absence;
};

/* ---- Opening ---- */

/* The caller frees it with sqlite3_free. NULL if memory is short. */
static char *path_in(const char *directory, const char *name) {
    /* SQLite may take a name that starts with "file:" for a URI. */
    bool like_uri = strncmp(directory, "file:", strlen("file:")) == 0;
    return sqlite3_mprintf("%s%s/%s", like_uri ? "./" : "", directory, name);
}

bool fk_store_exists(const char *directory) {
    char *path = path_in(directory, FILE_NAME);
    struct stat info;
    bool exists = path && stat(path, &info) == 0 && info.st_size > 0;
    sqlite3_free(path);
    return exists;
}

static fk_status make_directory(const char *path) {
    if (mkdir(path, 0777) != 0 && errno != EEXIST) {
        return FK_FAIL(FK_IO_ERROR, "%s: cannot create the directory: %s", path, strerror(errno));
    }
    return FK_OK;
}

/* Makes each directory on the way to a file. It cuts the path short for that, and restores it. */
static fk_status make_directories(char *path) {
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        fk_status status = make_directory(path);
        *slash = '/';
        FK_TRY(status);
    }
    return FK_OK;
}

/* Before SQLite 3.38 the JSON functions were an option. Their lack would look like a damaged store.
 */
static fk_status check_json(const fk_database *database) {
    if (sqlite3_libversion_number() < FIRST_WITH_JSON &&
        !sqlite3_compileoption_used("ENABLE_JSON1")) {
        return FK_FAIL(FK_IO_ERROR,
                       "%s: a store needs JSON1, which this SQLite %s was built without",
                       database->path, sqlite3_libversion());
    }
    return FK_OK;
}

/* Even a reader opens for writing where it can, to roll back what a killed writer left. */
static fk_status open_database(fk_database *database, fk_store_mode mode) {
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX;
    if (mode == FK_STORE_TO_WRITE) {
        FK_TRY(make_directories(database->path));
        flags |= SQLITE_OPEN_CREATE;
    }

    if (sqlite3_open_v2(database->path, &database->connection, flags, NULL) != SQLITE_OK) {
        return fk_database_failure(database);
    }
    database->wait.path = database->path;
    sqlite3_busy_handler(database->connection, fk_wait_for_lock, &database->wait);
    FK_TRY(check_json(database));

    if (mode == FK_STORE_TO_WRITE) {
        FK_TRY(fk_create_schema(database));
    }
    FK_TRY(fk_check_schema(database));
    if (mode != FK_STORE_TO_GLANCE) {
        FK_TRY(fk_check_pages(database));
    }
    if (mode == FK_STORE_TO_WRITE) {
        FK_TRY(fk_upgrade_schema(database));
        FK_TRY(fk_execute_format(database, "PRAGMA cache_size = -%d", WRITERS_CACHE_KILOBYTES));
    }
    return fk_define_outdated(database);
}

static fk_status prepare_statements(fk_store *store, fk_store_mode mode) {
    FK_TRY(
        fk_prepare(&store->database, "SELECT status, note FROM runs WHERE id = ?", &store->find));
    if (mode != FK_STORE_TO_WRITE) {
        return FK_OK;
    }

    char *sql = fk_insert_run_sql();
    fk_status status = fk_prepare(&store->database, sql, &store->insert);
    sqlite3_free(sql);
    return status;
}

static fk_status open_store(fk_store *store, const char *directory, fk_store_mode mode) {
    store->database.path = path_in(directory, FILE_NAME);
    store->csv_path = path_in(directory, CSV_NAME);
    if (!store->database.path || !store->csv_path) {
        return fk_out_of_memory();
    }
    if (!*directory || (mode != FK_STORE_TO_WRITE && !fk_store_exists(directory))) {
        return FK_REFUSE("'%s' holds no results: there is no %s in it", directory, FILE_NAME);
    }

    FK_TRY(open_database(&store->database, mode));
    return prepare_statements(store, mode);
}

fk_status fk_store_open(const char *directory, fk_store_mode mode, fk_store **result) {
    *result = NULL;
    fk_store *store = calloc(1, sizeof *store);
    if (!store) {
        return fk_out_of_memory();
    }

    fk_status status = open_store(store, directory, mode);
    if (status != FK_OK) {
        fk_store_close(store);
        return status;
    }
    *result = store;
    return FK_OK;
}

void fk_store_close(fk_store *store) {
    if (store) {
        sqlite3_finalize(store->find);
        sqlite3_finalize(store->insert);
        sqlite3_close(store->database.connection);
        sqlite3_free(store->database.path);
        sqlite3_free(store->csv_path);
        free(store);
    }
}

const fk_database *fk_store_database(const fk_store *store) { return &store->database; }

/* ---- Reading ---- */

fk_status fk_store_begin_reading(fk_store *store) {
    FK_TRY(fk_execute(&store->database, "BEGIN"));

    fk_status status = fk_absence_review(&store->absence, &store->database);
    return status == FK_OK ? FK_OK : fk_end_transaction(&store->database, status);
}

fk_status fk_store_end_reading(fk_store *store, fk_status status) {
    return fk_end_transaction(&store->database, status);
}

fk_status fk_store_find(fk_store *store, const char *id, fk_stored_run *run) {
    if (fk_is_surely_absent(&store->absence, id)) {
        *run = (fk_stored_run){.found = false};
        return FK_OK;
    }

    sqlite3_bind_text(store->find, 1, id, -1, SQLITE_STATIC);
    int code = sqlite3_step(store->find);

    fk_status status = FK_OK;
    *run = (fk_stored_run){.found = code == SQLITE_ROW};
    if (run->found) {
        run->status = fk_parse_run_status((const char *)sqlite3_column_text(store->find, 0));
        run->missed_target =
            fk_tells_of_missed_target((const char *)sqlite3_column_text(store->find, 1));
    } else if (code != SQLITE_DONE) {
        status = fk_database_failure(&store->database);
    }

    sqlite3_reset(store->find);
    return status;
}

fk_status fk_store_has_outdated_runs(fk_store *store, bool *any) {
    long found = 0;
    FK_TRY(fk_query_integer(&store->database,
                            "SELECT 1 FROM runs JOIN problems ON problem = problems.id "
                            "WHERE " FK_SQL_OUTDATED " IS NOT NULL LIMIT 1",
                            &found));
    *any = found != 0;
    return FK_OK;
}

static void keep_name(const char *name, void *names) { fk_append(names, name, strlen(name) + 1); }

/* The caller hears the names once the store is closed, and so may take its time. */
fk_status fk_store_outputs(const char *directory, fk_text_callback *write, void *context) {
    FK_IN_OWN_STATE;
    fk_store *store = NULL;
    FK_TRY(fk_store_open(directory, FK_STORE_TO_GLANCE, &store));

    fk_buffer names = {0};
    fk_status status = fk_tell_output_names(&store->database, keep_name, &names);
    fk_store_close(store);

    bool whole = status == FK_OK && !names.failed;
    for (size_t at = 0; whole && at < names.size; at += strlen(names.bytes + at) + 1) {
        fk_hand_text(write, names.bytes + at, context);
    }
    return fk_buffer_close(&names, status);
}

/* The read lock lasts until the file is in place, so no other process can add runs and write its
 * table in between, only to have it replaced by this older one. */
fk_status fk_store_write_csv(fk_store *store) {
    FK_TRY(fk_store_begin_reading(store));
    return fk_store_end_reading(store, fk_write_table(&store->database, store->csv_path));
}

/* ---- Writing ---- */

static fk_status insert_job(fk_store *store, const fk_config_record *config) {
    const fk_database *database = &store->database;
    FK_TRY(
        fk_query_integer(database, "SELECT 1 + coalesce(max(job), 0) FROM problems", &store->job));
    FK_TRY(fk_absence_begin(&store->absence, database));

    FK_TRY(fk_execute_format(database, "INSERT OR IGNORE INTO configs VALUES (%Q, %Q)", config->id,
                             config->text));
    for (int i = 0; i < config->key_count; i++) {
        FK_TRY(fk_execute_format(database, "INSERT OR IGNORE INTO swept VALUES (%Q)",
                                 config->keys[i]));
    }
    return fk_list_outputs(database, config->outputs, config->output_count);
}

fk_status fk_store_begin_job(fk_store *store, const fk_config_record *config) {
    store->outputs = config->outputs;
    store->output_count = config->output_count;

    FK_TRY(fk_execute(&store->database, FK_SQL_BEGIN_WRITING));
    return fk_end_transaction(&store->database, insert_job(store, config));
}

long fk_store_job(const fk_store *store) { return store->job; }

/* Since the job began, another process may have given the names other meanings. */
static fk_status declare_outputs(const fk_store *store) {
    for (int i = 0; i < store->output_count; i++) {
        FK_TRY(fk_declare_output(&store->database, store->outputs[i]));
    }
    return FK_OK;
}

/* What is empty is stored as NULL. */
static const void *bytes_or_null(fk_blob blob) { return blob.size > 0 ? blob.bytes : NULL; }

static void bind_blob(sqlite3_stmt *statement, int parameter, fk_blob blob) {
    sqlite3_bind_blob64(statement, parameter, bytes_or_null(blob), blob.size, SQLITE_STATIC);
}

static fk_status insert_problem(fk_store *store, const fk_problem_record *problem) {
    sqlite3_stmt *statement = NULL;
    FK_TRY(fk_prepare(&store->database,
                      "INSERT INTO problems VALUES (?, ?, ?, ?, ?) "
                      "ON CONFLICT (id) DO UPDATE SET job = excluded.job",
                      &statement));

    sqlite3_bind_text(statement, 1, problem->id, -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 2, problem->settings, -1, SQLITE_STATIC);
    sqlite3_bind_int64(statement, 3, store->job);
    bind_blob(statement, 4, problem->lifting);
    bind_blob(statement, 5, problem->samples);
    return fk_finish(&store->database, statement, sqlite3_step(statement), FK_OK);
}

static void bind_column(sqlite3_stmt *statement, const fk_result *result, fk_column column) {
    int parameter = (int)column + 1;
    if (fk_columns[column].type == FK_BLOB_COLUMN) {
        bind_blob(statement, parameter, fk_result_blob(result, column));
    } else if (fk_columns[column].type == FK_TEXT_COLUMN) {
        fk_blob blob = fk_result_blob(result, column);
        sqlite3_bind_text(statement, parameter, bytes_or_null(blob), (int)blob.size, SQLITE_STATIC);
    } else {
        /* SQLite stores NaN as NULL. */
        sqlite3_bind_double(statement, parameter, result->fields.numbers[column]);
    }
}

static fk_status insert_run(fk_store *store, const fk_result *result) {
    fk_mark_as_present(&store->absence, fk_result_string(result, FK_COLUMN_ID));
    for (int column = 0; column < FK_STORED_COLUMNS; column++) {
        bind_column(store->insert, result, column);
    }

    fk_status status = FK_OK;
    if (sqlite3_step(store->insert) != SQLITE_DONE) {
        status = fk_database_failure(&store->database);
    }
    sqlite3_reset(store->insert);
    return status;
}

static fk_status insert_lists(fk_store *store, const fk_problem_record *problems,
                              const fk_result *results) {
    FK_TRY(declare_outputs(store));
    for (const fk_problem_record *problem = problems; problem; problem = problem->next) {
        FK_TRY(insert_problem(store, problem));
    }
    for (const fk_result *result = results; result; result = result->next) {
        fk_prefetch_results(result->next);
        FK_TRY(insert_run(store, result));
    }
    return FK_OK;
}

fk_status fk_store_add(fk_store *store, const fk_problem_record *problems,
                       const fk_result *results) {
    FK_TRY(fk_execute(&store->database, FK_SQL_BEGIN_WRITING));
    return fk_end_transaction(&store->database, insert_lists(store, problems, results));
}

fk_status fk_store_add_if_free(fk_store *store, const fk_problem_record *problems,
                               const fk_result *results, bool *locked) {
    store->database.wait.brief = true;
    fk_status status = fk_execute(&store->database, FK_SQL_BEGIN_WRITING);
    store->database.wait.brief = false;

    *locked = status != FK_OK && sqlite3_errcode(store->database.connection) == SQLITE_BUSY;
    if (status != FK_OK) {
        return *locked ? FK_OK : status;
    }
    return fk_end_transaction(&store->database, insert_lists(store, problems, results));
}

static fk_status update_outputs(const fk_store *store, const fk_result *results) {
    FK_TRY(declare_outputs(store));
    for (const fk_result *result = results; result; result = result->next) {
        FK_TRY(fk_add_output_values(&store->database, result));
    }
    return FK_OK;
}

fk_status fk_store_add_outputs(fk_store *store, const fk_result *results) {
    FK_TRY(fk_execute(&store->database, FK_SQL_BEGIN_WRITING));
    return fk_end_transaction(&store->database, update_outputs(store, results));
}
