/* Adds the runs of one store to another. */
#include "host/base/guest.h"
#include "host/results/schema.h"
#include "host/results/store.h"

#include <sys/stat.h>

static fk_status copy_runs(const fk_database *database) {
    int columns = 0;
    FK_TRY(fk_count_columns(database, "source", &columns));
    bool has_outputs = columns > FK_COLUMN_OUTPUTS;
    if (has_outputs) {
        FK_TRY(fk_merge_output_definitions(database));
    }

    char *sql = fk_insert_runs_sql("source.runs", columns);
    fk_status status = fk_execute(database, sql);
    sqlite3_free(sql);
    FK_TRY(status);

    return has_outputs ? fk_merge_output_values(database) : FK_OK;
}

/* The problems of the source's last job join those of the last job here. */
static fk_status copy_problems(const fk_database *database) {
    long job = 0;
    FK_TRY(fk_query_integer(database, "SELECT max(1, coalesce(max(job), 0)) FROM problems", &job));

    return fk_execute_format(
        database,
        "INSERT INTO problems SELECT id, settings, "
        "CASE WHEN job = (SELECT max(job) FROM source.problems) THEN %ld ELSE 0 END, "
        "lifting, samples FROM source.problems WHERE true "
        "ON CONFLICT (id) DO UPDATE SET job = max(job, excluded.job)",
        job);
}

static fk_status copy_tables(const fk_database *database) {
    FK_TRY(copy_runs(database));
    FK_TRY(copy_problems(database));
    return fk_execute(database, "INSERT OR IGNORE INTO configs SELECT * FROM source.configs;"
                                "INSERT OR IGNORE INTO swept SELECT * FROM source.swept");
}

static bool same_file(const char *a, const char *b) {
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static fk_status merge(fk_store *store, const fk_store *source) {
    const fk_database *database = fk_store_database(store);
    const char *source_path = fk_store_database(source)->path;
    if (!same_file(database->path, source_path)) {
        FK_TRY(fk_execute_format(database, "ATTACH %Q AS source", source_path));
        FK_TRY(fk_execute(database, "BEGIN IMMEDIATE"));
        FK_TRY(fk_end_transaction(database, copy_tables(database)));
    }
    return fk_store_write_csv(store);
}

fk_status fk_store_merge(const char *directory, const char *source_directory) {
    FK_IN_OWN_STATE;
    fk_store *source = NULL;
    FK_TRY(fk_store_open(source_directory, FK_STORE_TO_READ, &source));

    /* Merging a store with itself only renews its table, and so leaves it in its format. */
    bool itself = same_file(directory, source_directory);
    fk_store *store = NULL;
    fk_status status =
        fk_store_open(directory, itself ? FK_STORE_TO_READ : FK_STORE_TO_WRITE, &store);
    if (status == FK_OK) {
        status = merge(store, source);
    }

    fk_store_close(source);
    fk_store_close(store);
    return status;
}
