/* Reading runs back from a store. */
#include "host/results/database.h"

#include <string.h>

/* Below the rounding of energies, only the error still ranks runs. */
#define RANKING "coalesce(error, energy), sequence, id"
#define CURRENT "problem IN (SELECT id FROM problems WHERE job = (SELECT max(job) FROM problems))"
#define WHOLE_RUNS                                                                                 \
    "SELECT runs.*, lifting, (SELECT group_concat(substr(j.key, 9) || ' = ' || j.value, ', ') "    \
    "FROM json_each(problems.settings) AS j WHERE j.key IN swept) FROM runs JOIN problems ON "     \
    "problem = problems.id "

static fk_status read_row(sqlite3_stmt *statement, fk_result **row) {
    fk_result *result = *row = fk_result_create();
    if (!result) {
        return fk_out_of_memory();
    }
    for (int i = 0; i < FK_COLUMNS; i++) {
        if (fk_columns[i].type >= FK_TEXT_COLUMN) {
            const void *bytes = sqlite3_column_blob(statement, i);
            fk_result_set_blob(
                result, i,
                (fk_blob){bytes, bytes ? (size_t)sqlite3_column_bytes(statement, i) : 0});
        } else if (sqlite3_column_type(statement, i) != SQLITE_NULL) {
            result->fields.numbers[i] = sqlite3_column_double(statement, i);
        }
    }
    return fk_buffer_status(&result->bytes);
}

/* The query may use one parameter. */
static fk_status visit_runs(const char *directory, const char *sql, const char *parameter,
                            fk_result_callback *visit, void *context) {
    fk_store *store = NULL;
    FK_TRY(fk_store_open(directory, false, &store));
    sqlite3_stmt *statement = NULL;
    fk_status status = fk_prepare(store, sql, &statement);
    int code = SQLITE_DONE;
    if (status == FK_OK) {
        sqlite3_bind_text(statement, 1, parameter, -1, SQLITE_STATIC);
    }
    while (status == FK_OK && (code = sqlite3_step(statement)) == SQLITE_ROW) {
        fk_result *row = NULL;
        status = read_row(statement, &row);
        if (status == FK_OK) {
            visit(row, context);
        }
        fk_result_destroy(row);
    }
    status = fk_finish(store, statement, code, status);
    fk_store_close(store);
    return status;
}

fk_status fk_store_best(const char *directory, int all, fk_result_callback *visit, void *context) {
    return visit_runs(
        directory,
        "WITH ranked AS (SELECT rowid AS run, row_number() OVER (PARTITION BY architecture ORDER "
        "BY status = 'failed', " RANKING ") AS place "
        "FROM runs WHERE ?1 OR " CURRENT ") " WHOLE_RUNS
        "WHERE runs.rowid IN (SELECT run FROM ranked WHERE place = 1) "
        "ORDER BY problems.rowid, CAST(degree AS INTEGER), degree, patches, dofs, sequence",
        all ? "1" : "0", visit, context);
}

typedef struct {
    int count;
    fk_status status;
    fk_solution *solution;
} selection;

static void select_run(const fk_result *result, void *context) {
    selection *found = context;
    if (found->count++ == 0) {
        found->status = fk_result_solution(result, &found->solution);
    }
}

fk_status fk_store_solution(const char *directory, const char *id, fk_solution **solution) {
    static const char by_id[] = WHOLE_RUNS "WHERE substr(runs.id, 1, length(?1)) = ?1 LIMIT 2";
    static const char lowest[] =
        "WITH ranked AS (SELECT rowid AS run, row_number() OVER (PARTITION BY problem ORDER "
        "BY " RANKING ") AS place "
        "FROM runs WHERE status != 'failed' AND " CURRENT ") " WHOLE_RUNS
        "WHERE runs.rowid IN (SELECT run FROM ranked WHERE place = 1) LIMIT 2";
    selection found = {0, FK_OK, NULL};
    fk_status status = visit_runs(directory, id ? by_id : lowest, id, select_run, &found);
    if (status == FK_OK && found.count == 0) {
        status = id ? FK_REFUSE("%s: no run has the id '%s'", directory, id)
                    : FK_REFUSE("%s: no run has finished", directory);
    } else if (status == FK_OK && found.count > 1) {
        status = id ? FK_REFUSE("%s: several ids start with '%s'", directory, id)
                    : FK_REFUSE("%s: it holds several problems, whose energies cannot be compared; "
                                "name a run by its id (--run)",
                                directory);
    } else if (status == FK_OK) {
        status = fk_locate(found.status, (fk_origin){directory, 0}, NULL);
    }
    return fk_yield_solution(status, found.solution, solution);
}
