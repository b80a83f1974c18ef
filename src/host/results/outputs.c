#include "host/results/outputs.h"

#include "host/results/schema.h"

static const char *text_at(sqlite3_stmt *row, int column) {
    return (const char *)sqlite3_column_text(row, column);
}

/* Hands on the first two columns of each row, which are never NULL. */
typedef fk_status pair_visitor(const char *first, const char *second, void *context);

static fk_status visit_pairs(const fk_database *database, const char *sql, pair_visitor *visit,
                             void *context) {
    sqlite3_stmt *rows = NULL;
    FK_TRY(fk_prepare(database, sql, &rows));

    fk_status status = FK_OK;
    int code = sqlite3_step(rows);
    while (code == SQLITE_ROW) {
        const char *first = text_at(rows, 0);
        const char *second = text_at(rows, 1);
        status = first && second ? visit(first, second, context) : fk_out_of_memory();
        if (status != FK_OK) {
            break;
        }
        code = sqlite3_step(rows);
    }
    return fk_finish(database, rows, code, status);
}

/* ---- Writing ---- */

fk_status fk_declare_output(const fk_database *database, fk_output_definition output) {
    char *sql = sqlite3_mprintf("SELECT definition = %Q FROM outputs WHERE name = %Q",
                                output.definition, output.name);
    long known = 0;
    fk_status status = fk_query_integer(database, sql, &known);
    sqlite3_free(sql);
    if (status != FK_OK || known) {
        return status;
    }

    return fk_execute_format(database,
                             "UPDATE runs SET outputs = json_remove(outputs, '$.%q') "
                             "WHERE instr(outputs, '\"%q\":');"
                             "INSERT INTO outputs VALUES (%Q, %Q, 0) "
                             "ON CONFLICT (name) DO UPDATE SET definition = excluded.definition",
                             output.name, output.name, output.name, output.definition);
}

fk_status fk_list_outputs(const fk_database *database, const fk_output_definition *outputs,
                          int count) {
    FK_TRY(fk_execute(database, "UPDATE outputs SET place = 0"));
    for (int i = 0; i < count; i++) {
        FK_TRY(fk_declare_output(database, outputs[i]));
        FK_TRY(fk_execute_format(database, "UPDATE outputs SET place = %d WHERE name = %Q", i + 1,
                                 outputs[i].name));
    }
    return FK_OK;
}

fk_status fk_add_output_values(const fk_database *database, const fk_result *result) {
    sqlite3_stmt *update = NULL;
    FK_TRY(fk_prepare(database,
                      "UPDATE runs SET outputs = json_patch(coalesce(outputs, '{}'), ?) "
                      "WHERE id = ? AND solution = ?",
                      &update));

    fk_blob solution = fk_result_blob(result, FK_COLUMN_SOLUTION);
    sqlite3_bind_text(update, 1, fk_result_string(result, FK_COLUMN_OUTPUTS), -1, SQLITE_STATIC);
    sqlite3_bind_text(update, 2, fk_result_string(result, FK_COLUMN_ID), -1, SQLITE_STATIC);
    sqlite3_bind_blob64(update, 3, solution.bytes, solution.size, SQLITE_STATIC);
    return fk_finish(database, update, sqlite3_step(update), FK_OK);
}

/* ---- Merging ---- */

static fk_status declare_pair(const char *name, const char *definition, void *database) {
    return fk_declare_output(database,
                             (fk_output_definition){.name = name, .definition = definition});
}

fk_status fk_merge_output_definitions(const fk_database *database) {
    fk_database own = *database; /* a context cannot be const */
    FK_TRY(visit_pairs(database, "SELECT name, definition FROM source.outputs ORDER BY rowid",
                       declare_pair, &own));

    return fk_execute(database,
                      "UPDATE main.outputs AS own SET place = coalesce((SELECT place FROM "
                      "source.outputs WHERE name = own.name AND place > 0), place)");
}

fk_status fk_merge_output_values(const fk_database *database) {
    return fk_execute(database,
                      "UPDATE main.runs AS own SET outputs = json_patch(coalesce(outputs, '{}'), "
                      "(SELECT outputs FROM source.runs WHERE id = own.id)) "
                      "WHERE EXISTS (SELECT 1 FROM source.runs WHERE id = own.id "
                      "AND outputs != coalesce(own.outputs, '') AND solution = own.solution)");
}

/* ---- Reading ---- */

/* SQLite's own reading of JSON need not give the nearest double. */
static void output_value(sqlite3_context *call, int count, sqlite3_value **arguments) {
    (void)count;
    const char *values = (const char *)sqlite3_value_text(arguments[0]);
    const char *name = (const char *)sqlite3_value_text(arguments[1]);
    sqlite3_result_double(call, values && name ? fk_find_output(values, name) : NAN);
}

static fk_status select_output(const char *name, const char *definition, void *query) {
    (void)definition;
    sqlite3_str_appendf(query, ", output_value(runs.outputs, %Q) AS \"%w\"", name, name);
    return FK_OK;
}

fk_status fk_select_outputs(const fk_database *database, sqlite3_str *query) {
    if (sqlite3_create_function(database->connection, "output_value", 2,
                                SQLITE_UTF8 | SQLITE_DETERMINISTIC, NULL, output_value, NULL,
                                NULL) != SQLITE_OK) {
        return fk_database_failure(database);
    }

    return visit_pairs(database, "SELECT name, definition FROM outputs ORDER BY rowid",
                       select_output, query);
}

typedef struct {
    fk_text_callback *write;
    void *context;
} listener;

static fk_status tell_name(const char *name, const char *definition, void *context) {
    (void)definition;
    const listener *caller = context;
    caller->write(name, caller->context);
    return FK_OK;
}

fk_status fk_tell_output_names(const fk_database *database, fk_text_callback *write,
                               void *context) {
    int columns = 0;
    FK_TRY(fk_count_columns(database, "main", &columns));
    if (columns <= FK_COLUMN_OUTPUTS) {
        return FK_OK;
    }

    listener caller = {.write = write, .context = context};
    return visit_pairs(database,
                       "SELECT name, definition FROM outputs WHERE place > 0 ORDER BY place, rowid",
                       tell_name, &caller);
}

/* ---- Runs that lack values ---- */

typedef struct {
    fk_pool *pool;
    fk_unmeasured_run *runs;
    size_t count;
    size_t capacity;
} run_list;

static fk_status append_run(const char *problem, const char *id, void *context) {
    run_list *list = context;
    fk_unmeasured_run run = {.problem = fk_copy_text(list->pool, problem),
                             .id = fk_copy_text(list->pool, id)};
    fk_unmeasured_run *runs =
        fk_reserve(list->pool, list->runs, &list->capacity, list->count + 1, sizeof run);
    FK_TRY(fk_pool_status(list->pool));

    list->runs = runs;
    runs[list->count++] = run;
    return FK_OK;
}

/* A job that started later may have put its own number on a problem that both have. */
fk_status fk_find_unmeasured_runs(fk_pool *pool, const fk_database *database, long job,
                                  fk_unmeasured_run **runs, size_t *count) {
    char *sql = sqlite3_mprintf(
        "SELECT problem, runs.id FROM runs JOIN problems ON problem = problems.id "
        "WHERE job >= %ld AND status != 'failed' AND EXISTS (SELECT 1 FROM outputs "
        "WHERE place > 0 AND NOT instr(coalesce(runs.outputs, ''), '\"' || name || '\":')) "
        "ORDER BY problem, runs.id",
        job);

    run_list list = {.pool = pool};
    fk_status status = visit_pairs(database, sql, append_run, &list);
    sqlite3_free(sql);
    *runs = list.runs;
    *count = list.count;
    return status;
}

fk_status fk_read_run_to_measure(const fk_database *database, const char *id, fk_result *result) {
    static const fk_column columns[] = {FK_COLUMN_SOLUTION, FK_COLUMN_LIFTING, FK_COLUMN_OUTPUTS};
    sqlite3_stmt *row = NULL;
    FK_TRY(fk_prepare(database,
                      "SELECT solution, lifting, outputs "
                      "FROM runs JOIN problems ON problem = problems.id WHERE runs.id = ?",
                      &row));

    sqlite3_bind_text(row, 1, id, -1, SQLITE_STATIC);
    int code = sqlite3_step(row);
    fk_result_set_text(result, FK_COLUMN_ID, id);
    for (int i = 0; code == SQLITE_ROW && i < (int)(sizeof columns / sizeof *columns); i++) {
        if (sqlite3_column_type(row, i) == SQLITE_NULL) {
            continue;
        }

        fk_blob blob = {.bytes = sqlite3_column_blob(row, i)};
        if (blob.bytes) {
            blob.size = (size_t)sqlite3_column_bytes(row, i);
            fk_result_set_blob(result, columns[i], blob);
        } else if (sqlite3_errcode(database->connection) == SQLITE_NOMEM) {
            result->bytes.failed = true;
        }
    }
    return fk_finish(database, row, code, fk_buffer_status(&result->bytes));
}
