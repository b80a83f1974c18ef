/* results.csv, written from the store. */
#include "host/base/number.h"
#include "host/base/text.h"
#include "host/results/database.h"

#include <string.h>

/* A spreadsheet would run text that starts like a formula, so an apostrophe goes before it. */
static void append_text_cell(fk_buffer *out, const char *text) {
    double number = 0;
    bool risky = *text && strchr("=+-@\t\r", *text) && !fk_parse_real(text, &number);
    bool quoted = strpbrk(text, ",\"\r\n;") != NULL;
    fk_append_text(out, quoted ? "\"" : "");
    fk_append_text(out, risky ? "'" : "");
    for (const char *quote = NULL; (quote = strchr(text, '"')); text = quote + 1) {
        fk_append(out, text, (size_t)(quote - text));
        fk_append_text(out, "\"\"");
    }
    fk_append_text(out, text);
    fk_append_text(out, quoted ? "\"" : "");
}

static void append_cell(fk_buffer *out, sqlite3_stmt *statement, int column) {
    if (sqlite3_column_type(statement, column) == SQLITE_FLOAT) {
        double value = sqlite3_column_double(statement, column);
        if (column == FK_COLUMN_LEARNING_RATE || column >= FK_COLUMN_SETTINGS) {
            fk_append_real(out, value); /* a setting reads as it was typed */
        } else {
            fk_print(out, "%.17g", value);
        }
    } else {
        const char *text = (const char *)sqlite3_column_text(statement, column);
        append_text_cell(out, text ? text : "");
    }
}

/* The fixed columns, then one for each swept key that has none among them. */
static fk_status build_query(const fk_store *store, char **sql) {
    sqlite3_stmt *keys = NULL;
    FK_TRY(fk_prepare(
        store,
        "SELECT key FROM swept WHERE key NOT IN ('space.degree', 'space.layout', 'space.cells', "
        "'optimizer.method', 'optimizer.learning_rate') ORDER BY key",
        &keys));
    sqlite3_str *text = sqlite3_str_new(NULL);
    for (int i = 0; i < FK_COLUMN_SETTINGS; i++) {
        sqlite3_str_appendf(text, "%s runs.%s AS %s", i ? "," : "SELECT", fk_columns[i].name,
                            fk_columns[i].name);
    }
    int code = 0;
    while ((code = sqlite3_step(keys)) == SQLITE_ROW) {
        const char *key = (const char *)sqlite3_column_text(keys, 0);
        const char *table =
            key && strncmp(key, "problem.", strlen("problem.")) == 0 ? "problems" : "runs";
        sqlite3_str_appendf(text,
                            ", (SELECT CASE WHEN type IN ('true', 'false') THEN type ELSE value "
                            "END FROM json_each(%s.settings) WHERE key = %Q) AS \"%w\"",
                            table, key, key);
    }
    sqlite3_str_appendall(
        text, " FROM runs JOIN problems ON problem = problems.id ORDER BY sequence, runs.id");
    *sql = sqlite3_str_finish(text);
    return fk_finish(store, keys, code, FK_OK);
}

static fk_status produce_table(const void *source, fk_text_callback *write, void *context) {
    const fk_store *store = source;
    char *sql = NULL;
    sqlite3_stmt *rows = NULL;
    fk_status status = build_query(store, &sql);
    status = status == FK_OK ? fk_prepare(store, sql, &rows) : status;
    sqlite3_free(sql);
    FK_TRY(status);
    fk_buffer out = {0};
    int columns = sqlite3_column_count(rows);
    int code = SQLITE_ROW;
    for (bool header = true; code == SQLITE_ROW; header = false, code = sqlite3_step(rows)) {
        for (int i = 0; i < columns; i++) {
            if (header) {
                const char *name = sqlite3_column_name(rows, i);
                append_text_cell(&out, name ? name : "");
            } else {
                append_cell(&out, rows, i);
            }
            fk_append_text(&out, i + 1 < columns ? "," : "\n");
        }
        fk_buffer_flush(&out, FK_FLUSH_SIZE, write, context);
    }
    fk_buffer_flush(&out, 0, write, context);
    return fk_finish(store, rows, code, fk_buffer_close(&out, FK_OK));
}

/* The read lock lasts until the file is in place, so no other process can add runs and write its
 * table in between, only to have it replaced by this older one. */
fk_status fk_store_write_csv(fk_store *store) {
    FK_TRY(fk_store_begin_reading(store));
    return fk_store_end_reading(store, fk_write_file(store->csv_path, produce_table, store));
}
