#include "host/results/columns.h"

#include "host/base/guest.h"
#include "host/base/number.h"
#include "host/results/schema.h"

#include <stdlib.h>
#include <string.h>

/* The order of results.csv: the first fixed columns, the swept keys, these, and the rest. */
static const fk_column LATER_COLUMNS[] = {FK_COLUMN_OUTDATED, FK_COLUMN_ERROR_BOUND,
                                          FK_COLUMN_RELATIVE_BOUND, FK_COLUMN_NOISE};
enum {
    FIRST_COUNT = FK_COLUMN_SETTINGS,
    LATER_COUNT = sizeof LATER_COLUMNS / sizeof *LATER_COLUMNS
};
_Static_assert(LATER_COUNT == 1 + FK_COLUMN_OUTPUTS - FK_COLUMNS_OF_FORMAT_1,
               "every later column is listed");

/* ---- Names ---- */

static void append_name(fk_buffer *list, const char *name) {
    fk_append(list, name, strlen(name) + 1);
}

void fk_name_swept_key(fk_column_names *names, const char *key) {
    static const char *const fixed[] = {"space.degree", "space.layout", "space.cells",
                                        "optimizer.method", "optimizer.learning_rate"};
    for (size_t i = 0; i < sizeof fixed / sizeof *fixed; i++) {
        if (strcmp(key, fixed[i]) == 0) {
            return;
        }
    }
    append_name(&names->keys, key);
}

void fk_name_output(fk_column_names *names, const char *output) {
    append_name(&names->outputs, output);
}

static fk_status read_names(const fk_database *database, const char *sql,
                            void (*add)(fk_column_names *, const char *), fk_column_names *names) {
    sqlite3_stmt *rows = NULL;
    FK_TRY(fk_prepare(database, sql, &rows));

    int code = sqlite3_step(rows);
    for (; code == SQLITE_ROW; code = sqlite3_step(rows)) {
        const char *name = (const char *)sqlite3_column_text(rows, 0);
        if (name) {
            add(names, name);
        }
    }
    return fk_finish(database, rows, code, FK_OK);
}

fk_status fk_name_stored_columns(const fk_database *database, fk_column_names *names) {
    FK_TRY(read_names(database, "SELECT key FROM swept ORDER BY key", fk_name_swept_key, names));

    int present = 0;
    FK_TRY(fk_count_columns(database, "main", &present));
    if (present <= FK_COLUMN_OUTPUTS) {
        return FK_OK;
    }
    return read_names(database, "SELECT name FROM outputs ORDER BY rowid", fk_name_output, names);
}

void fk_column_names_free(fk_column_names *names) {
    fk_buffer_free(&names->keys);
    fk_buffer_free(&names->outputs);
}

/* ---- Settings, as config/describe.c writes them. A JSON library would refuse a path that is not
 * UTF-8. They have no white space, and their only escape is \u00XX, also for a quote. ---- */

/* The value of a member, or NULL. Keys have dots, which the names within values lack. */
static const char *find_setting(const char *settings, const char *key) {
    size_t length = strlen(key);
    for (const char *at = strstr(settings, key); at; at = strstr(at + 1, key)) {
        if (at > settings && at[-1] == '"' && strncmp(at + length, "\":", 2) == 0) {
            return at + length + 2;
        }
    }
    return NULL;
}

static size_t length_of_value(const char *value) {
    int depth = 0;
    bool quoted = false;
    size_t length = 0;
    for (; value[length]; length++) {
        char next = value[length];
        quoted = quoted != (next == '"');
        if (quoted) {
            continue;
        }
        if (depth == 0 && (next == ',' || next == '}')) {
            break;
        }
        depth += (next == '[' || next == '{') - (next == ']' || next == '}');
    }
    return length;
}

static void append_unquoted(fk_buffer *out, const char *text) {
    static const char escape[] = "\\u00";
    enum { PREFIX = sizeof escape - 1, DIGITS = 2, HEXADECIMAL = 16 };
    for (text++; *text && *text != '"'; text++) {
        char next = *text;
        if (strncmp(text, escape, PREFIX) == 0 && text[PREFIX] && text[PREFIX + 1]) {
            const char digits[] = {text[PREFIX], text[PREFIX + 1], '\0'};
            next = (char)strtol(digits, NULL, HEXADECIMAL);
            text += PREFIX + DIGITS - 1;
        }
        fk_append(out, &next, 1);
    }
}

/* ---- The blob FK_COLUMN_NAMED: for each column a header, its name and its text ---- */

typedef struct {
    double number;
    size_t name_size; /* both with their NUL */
    size_t text_size;
    fk_kind kind;
    int is_swept;
} header;

typedef struct {
    header head;
    const char *name;
    const char *text;
} named_column;

static void append_column(fk_buffer *out, header head, const char *name, fk_blob text) {
    head.name_size = strlen(name) + 1;
    head.text_size = text.size + 1;
    fk_append(out, &head, sizeof head);
    append_name(out, name);
    fk_append(out, text.bytes, text.size);
    fk_append(out, "", 1);
}

static bool take_column(fk_reader *in, named_column *column) {
    fk_take(in, &column->head, sizeof column->head);
    if (in->failed) {
        return false;
    }
    column->name = fk_take(in, NULL, column->head.name_size);
    column->text = fk_take(in, NULL, column->head.text_size);
    return !in->failed;
}

static fk_reader read_columns(const fk_result *result) {
    fk_blob blob = fk_result_blob(result, FK_COLUMN_NAMED);
    return (fk_reader){.bytes = blob.bytes, .size = blob.size};
}

static void append_swept_key(fk_buffer *out, const fk_result *result, const char *key) {
    bool of_problem = strncmp(key, "problem.", strlen("problem.")) == 0;
    const char *value = find_setting(
        fk_result_string(result, of_problem ? FK_COLUMN_PROBLEM_SETTINGS : FK_COLUMN_SETTINGS),
        key);
    header head = {.number = NAN, .kind = FK_KIND_TEXT, .is_swept = true};

    fk_buffer text = {0};
    double number = 0;
    if (value && *value == '"') {
        append_unquoted(&text, value);
    } else if (value) {
        fk_append(&text, value, length_of_value(value));
        if (fk_parse_real(fk_buffer_text(&text), &number)) {
            head.number = number;
            head.kind = strpbrk(fk_buffer_text(&text), ".e") ? FK_KIND_REAL : FK_KIND_INTEGER;
            fk_buffer_clear(&text);
        }
    }

    append_column(out, head, key, (fk_blob){.bytes = fk_buffer_text(&text), .size = text.size});
    out->failed = out->failed || text.failed;
    fk_buffer_free(&text);
}

static void append_number(fk_buffer *out, const char *name, fk_kind kind, double number) {
    append_column(out, (header){.number = number, .kind = kind}, name, (fk_blob){.bytes = ""});
}

fk_status fk_add_named_columns(fk_result *result, const fk_column_names *names) {
    FK_TRY(fk_buffer_status(&names->keys));
    FK_TRY(fk_buffer_status(&names->outputs));

    fk_buffer out = {0};
    for (size_t at = 0; at < names->keys.size; at += strlen(names->keys.bytes + at) + 1) {
        append_swept_key(&out, result, names->keys.bytes + at);
    }

    const char *values = fk_result_string(result, FK_COLUMN_OUTPUTS);
    for (size_t at = 0; at < names->outputs.size; at += strlen(names->outputs.bytes + at) + 1) {
        const char *name = names->outputs.bytes + at;
        append_number(&out, name, FK_KIND_REAL, fk_find_output(values, name));
    }

    if (names->runs_per_curve > 0) {
        size_t curve = (size_t)result->fields.numbers[FK_COLUMN_SEQUENCE] / names->runs_per_curve;
        append_number(&out, FK_CURVE_COLUMN, FK_KIND_INTEGER, (double)curve);
    }

    if (out.size > 0) {
        fk_result_set_blob(result, FK_COLUMN_NAMED, fk_blob_of(&out));
    }
    return fk_buffer_close(&out, fk_buffer_status(&result->bytes));
}

/* ---- Reading a result ---- */

static bool find_named(const fk_result *result, const char *name, named_column *column) {
    fk_reader in = read_columns(result);
    while (take_column(&in, column)) {
        if (strcmp(column->name, name) == 0) {
            return true;
        }
    }
    return false;
}

double fk_result_number(const fk_result *result, const char *name) {
    FK_IN_OWN_STATE;
    int column = fk_find_column(name);
    if (column != FK_NONE) {
        return result->fields.numbers[column];
    }

    named_column named;
    if (find_named(result, name, &named)) {
        return named.head.number;
    }
    return fk_find_output(fk_result_string(result, FK_COLUMN_OUTPUTS), name);
}

const char *fk_result_text(const fk_result *result, const char *name) {
    int column = fk_find_column(name);
    if (column == FK_NONE) {
        named_column named;
        return find_named(result, name, &named) && *named.text ? named.text : NULL;
    }

    if (fk_columns[column].type != FK_TEXT_COLUMN || result->fields.sizes[column] == 0) {
        return NULL;
    }
    return fk_result_string(result, column);
}

int fk_result_column_count(const fk_result *result) {
    FK_IN_OWN_STATE;
    int count = FIRST_COUNT + LATER_COUNT;
    fk_reader in = read_columns(result);
    named_column column;
    while (take_column(&in, &column)) {
        count++;
    }
    return count;
}

static const char *describe_fixed(int column, fk_kind *kind) {
    static const fk_kind kinds[] = {[FK_INTEGER_COLUMN] = FK_KIND_INTEGER,
                                    [FK_REAL_COLUMN] = FK_KIND_REAL,
                                    [FK_TEXT_COLUMN] = FK_KIND_TEXT,
                                    [FK_BLOB_COLUMN] = FK_KIND_TEXT};
    *kind = kinds[fk_columns[column].type];
    return fk_columns[column].name;
}

const char *fk_result_column(const fk_result *result, int index, fk_kind *kind) {
    FK_IN_OWN_STATE;
    fk_kind unwanted = FK_KIND_TEXT;
    kind = kind ? kind : &unwanted;
    if (index < FIRST_COUNT) {
        return index < 0 ? NULL : describe_fixed(index, kind);
    }

    int place = FIRST_COUNT;
    int swept = 0;
    fk_reader in = read_columns(result);
    named_column column;
    for (; take_column(&in, &column); place++) {
        if (index == place + (column.head.is_swept ? 0 : LATER_COUNT)) {
            *kind = column.head.kind;
            return column.name;
        }
        swept += column.head.is_swept;
    }

    int later = index - FIRST_COUNT - swept;
    return later < LATER_COUNT ? describe_fixed(LATER_COLUMNS[later], kind) : NULL;
}
