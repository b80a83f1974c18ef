/* What a report needs of a store besides its runs: their ranking, and the samples of a fit. */
#include "host/results/ranking.h"

#include "host/results/store.h"

// clang-format off
static const char RANKED_IDS[] =
    "WITH latest AS (SELECT " FK_SQL_HASH_OF("id") " AS hash, min(rowid) AS place FROM problems "
    "WHERE job = (SELECT max(job) FROM problems) GROUP BY hash) "
    "SELECT runs.id FROM runs JOIN problems ON problem = problems.id "
    "JOIN latest ON hash = " FK_SQL_HASH_OF("problem") " ORDER BY place, " FK_SQL_BEST_FIRST;
// clang-format on

static fk_status list_ids(const fk_database *database, fk_text_callback *write, void *context) {
    sqlite3_stmt *rows = NULL;
    FK_TRY(fk_prepare(database, RANKED_IDS, &rows));

    int code = sqlite3_step(rows);
    while (code == SQLITE_ROW) {
        const char *id = (const char *)sqlite3_column_text(rows, 0);
        if (!id) {
            return fk_finish(database, rows, code,
                             FK_REFUSE("%s: a run has no id", database->path));
        }
        write(id, context);
        code = sqlite3_step(rows);
    }
    return fk_finish(database, rows, code, FK_OK);
}

fk_status fk_store_ranking(const char *directory, fk_text_callback *write, void *context) {
    fk_store *store = NULL;
    FK_TRY(fk_store_open(directory, FK_STORE_TO_READ, &store));

    fk_status status = list_ids(fk_store_database(store), write, context);
    fk_store_close(store);
    return status;
}

/* SQLite's bytes need not be aligned, and so they are copied. */
static fk_status hand_over_numbers(sqlite3_stmt *row, fk_numbers_callback *take, void *context) {
    const void *bytes = sqlite3_column_blob(row, 0);
    size_t count = (size_t)sqlite3_column_bytes(row, 0) / sizeof(double);
    if (!bytes || count == 0) {
        return FK_OK;
    }

    fk_pool pool = {0};
    const double *numbers = FK_COPY(&pool, double, bytes, count);
    fk_status status = fk_pool_status(&pool);
    if (status == FK_OK) {
        take(count, numbers, context);
    }
    fk_pool_free(&pool);
    return status;
}

static fk_status read_samples(const fk_database *database, const char *problem,
                              fk_numbers_callback *take, void *context) {
    sqlite3_stmt *row = NULL;
    FK_TRY(fk_prepare(database, "SELECT samples FROM problems WHERE id = ?", &row));
    sqlite3_bind_text(row, 1, problem, -1, SQLITE_STATIC);

    int code = sqlite3_step(row);
    fk_status status = FK_OK;
    if (code == SQLITE_ROW) {
        status = hand_over_numbers(row, take, context);
    } else if (code == SQLITE_DONE) {
        status = FK_REFUSE("%s: no problem has the id '%s'", database->path, problem);
    }
    return fk_finish(database, row, code, status);
}

fk_status fk_store_samples(const char *directory, const char *problem, fk_numbers_callback *take,
                           void *context) {
    fk_store *store = NULL;
    FK_TRY(fk_store_open(directory, FK_STORE_TO_READ, &store));

    fk_status status = read_samples(fk_store_database(store), problem, take, context);
    fk_store_close(store);
    return status;
}
