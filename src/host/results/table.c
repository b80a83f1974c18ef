#include "host/results/table.h"

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/results/outputs.h"
#include "host/results/schema.h"

#include <string.h>

/* ---- The query ---- */

/* JSON's true and false would come back as 1 and 0, so their type's name stands in. */
static void select_swept_key(sqlite3_str *query, const char *key) {
    bool of_problem = key && strncmp(key, "problem.", strlen("problem.")) == 0;
    sqlite3_str_appendf(query,
                        ", (SELECT CASE WHEN type IN ('true', 'false') THEN type ELSE value END "
                        "FROM json_each(%s.settings) WHERE key = %Q) AS \"%w\"",
                        of_problem ? "problems" : "runs", key, key);
}

/* Each swept key that has no fixed column. */
static fk_status select_swept_keys(const fk_database *database, sqlite3_str *query, int *count) {
    sqlite3_stmt *keys = NULL;
    FK_TRY(fk_prepare(database,
                      "SELECT key FROM swept WHERE key NOT IN ('space.degree', 'space.layout', "
                      "'space.cells', 'optimizer.method', 'optimizer.learning_rate') ORDER BY key",
                      &keys));

    int code = sqlite3_step(keys);
    while (code == SQLITE_ROW) {
        select_swept_key(query, (const char *)sqlite3_column_text(keys, 0));
        (*count)++;
        code = sqlite3_step(keys);
    }
    return fk_finish(database, keys, code, FK_OK);
}

/* What release 0.1 lacked comes last, so that swept keys stand where they always have. */
static void select_later_columns(sqlite3_str *query, int present) {
    sqlite3_str_appendf(query, ", " FK_SQL_OUTDATED " AS %s", fk_columns[FK_COLUMN_OUTDATED].name);
    for (int column = FK_COLUMNS_OF_FORMAT_1; column < FK_COLUMN_OUTPUTS; column++) {
        const char *name = fk_columns[column].name;
        sqlite3_str_appendf(query, ", %s AS %s", column < present ? name : "NULL", name);
    }
}

static fk_status prepare_rows(const fk_database *database, sqlite3_stmt **rows, int *swept) {
    int present = 0;
    FK_TRY(fk_count_columns(database, "main", &present));

    sqlite3_str *query = sqlite3_str_new(NULL);
    for (int column = 0; column < FK_COLUMN_SETTINGS; column++) {
        const char *name = fk_columns[column].name;
        sqlite3_str_appendf(query, "%s runs.%s AS %s", column > 0 ? "," : "SELECT", name, name);
    }
    fk_status status = select_swept_keys(database, query, swept);
    select_later_columns(query, present);
    if (status == FK_OK && present > FK_COLUMN_OUTPUTS) {
        status = fk_select_outputs(database, query);
    }
    sqlite3_str_appendall(query, " FROM runs JOIN problems ON problem = problems.id"
                                 " ORDER BY runs.sequence, runs.id");

    char *sql = sqlite3_str_finish(query);
    if (status == FK_OK) {
        status = fk_prepare(database, sql, rows);
    }
    sqlite3_free(sql);
    return status;
}

/* ---- The text ---- */

static bool looks_like_formula(const char *text) {
    double number = 0;
    return *text && strchr("=+-@\t\r", *text) && !fk_parse_real(text, &number);
}

static void append_doubling_quotes(fk_buffer *out, const char *text) {
    for (const char *quote = strchr(text, '"'); quote; quote = strchr(text, '"')) {
        fk_append(out, text, (size_t)(quote - text));
        fk_append_text(out, "\"\"");
        text = quote + 1;
    }
    fk_append_text(out, text);
}

/* NULL is an empty cell. */
static void append_text_cell(fk_buffer *out, const char *text) {
    if (!text) {
        return;
    }

    bool quoted = strpbrk(text, ",\"\r\n;") != NULL;
    if (!quoted && !looks_like_formula(text)) {
        fk_append_text(out, text);
        return;
    }

    const char *quote = quoted ? "\"" : "";
    fk_append_text(out, quote);
    if (looks_like_formula(text)) {
        fk_append_text(out, "'"); /* or a spreadsheet would run it */
    }
    append_doubling_quotes(out, text);
    fk_append_text(out, quote);
}

static void append_cell(fk_buffer *out, sqlite3_stmt *row, int column, int swept) {
    if (sqlite3_column_type(row, column) != SQLITE_FLOAT) {
        append_text_cell(out, (const char *)sqlite3_column_text(row, column));
        return;
    }

    double value = sqlite3_column_double(row, column);
    bool is_swept = column >= FK_COLUMN_SETTINGS && column < FK_COLUMN_SETTINGS + swept;
    if (is_swept || column == FK_COLUMN_LEARNING_RATE) {
        fk_append_real(out, value); /* it reads as it was typed */
    } else {
        fk_append_all_digits(out, value);
    }
}

static void append_header(fk_buffer *out, sqlite3_stmt *rows) {
    int columns = sqlite3_column_count(rows);
    for (int column = 0; column < columns; column++) {
        append_text_cell(out, sqlite3_column_name(rows, column));
        fk_append_text(out, column + 1 < columns ? "," : "\n");
    }
}

static void append_row(fk_buffer *out, sqlite3_stmt *row, int swept) {
    int columns = sqlite3_column_count(row);
    for (int column = 0; column < columns; column++) {
        append_cell(out, row, column, swept);
        fk_append(out, column + 1 < columns ? "," : "\n", 1);
    }
}

static fk_status produce_table(const void *source, fk_text_callback *write, void *context) {
    const fk_database *database = source;
    sqlite3_stmt *rows = NULL;
    int swept = 0;
    FK_TRY(prepare_rows(database, &rows, &swept));

    fk_buffer out = {0};
    append_header(&out, rows);
    int code = sqlite3_step(rows);
    while (code == SQLITE_ROW) {
        append_row(&out, rows, swept);
        fk_buffer_flush(&out, FK_FLUSH_SIZE, write, context);
        code = sqlite3_step(rows);
    }

    fk_buffer_flush(&out, 0, write, context);
    return fk_finish(database, rows, code, fk_buffer_close(&out, FK_OK));
}

fk_status fk_write_table(const fk_database *database, const char *path) {
    return fk_write_file(path, produce_table, database);
}
