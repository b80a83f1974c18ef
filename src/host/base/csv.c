#include "host/base/csv.h"

#include "host/base/csv_dialect.h"
#include "host/base/csv_row.h"
#include "host/base/text.h"

#include <string.h>
#include <strings.h>

/* Bytes. The whole text is held in memory, and its lines are counted in an int. */
static const size_t SIZE_LIMIT = (size_t)1 << 30;

/* Where the table lies among the fields. Named columns of remarks may follow its numbers. */
typedef struct {
    int first;      /* the field of the first number */
    int end;        /* past the last number */
    int named_end;  /* past the last name in the header */
    int first_line; /* of the data */
} frame;

typedef struct {
    fk_pool *pool;
    const char *name;
    const char *text;
    fk_csv_dialect dialect;
    frame table;
    fk_csv *csv;
} reader;

static fk_status check_row(const reader *in, const fk_csv_row *row, int line) {
    const frame *table = &in->table;
    fk_origin origin = {.file = in->name, .line = line};
    int end = row->count;
    if (row->count <= table->named_end) {
        end = fk_csv_end_of_numbers(row, table->end);
    }

    for (int i = 0; i < end; i++) {
        const fk_csv_field *field = &row->fields[i];
        if (field->text[0] && !field->numeric) {
            return FK_REFUSE_AT(origin, "'%s' in column %d is not a finite number", field->text,
                                i + 1);
        }
        if (!field->text[0] && i >= table->first) {
            return FK_REFUSE_AT(origin, "column %d is empty", i + 1);
        }
    }

    if (row->overflow || table->end - table->first > FK_CSV_COLUMNS) {
        return FK_REFUSE_AT(origin, "more than the limit of %d columns", FK_CSV_COLUMNS);
    }
    if (row->first != table->first || end != table->end) {
        return FK_REFUSE_AT(origin, "%d numbers, where line %d has %d", end - row->first,
                            table->first_line, table->end - table->first);
    }
    return FK_OK;
}

/* Apart from case, and from a unit after the name. */
static bool is_one_of(const char *name, const char *words) {
    size_t length = strcspn(name, " ([");
    const char *word = words;
    while (*word) {
        size_t word_length = strcspn(word, " ");
        if (word_length == length && strncasecmp(word, name, length) == 0) {
            return true;
        }
        word += word_length;
        word += strspn(word, " ");
    }
    return false;
}

static bool names_x(const fk_csv_row *row) {
    for (int i = 0; i < row->count; i++) {
        if (is_one_of(row->fields[i].text, "x")) {
            return true;
        }
    }
    return false;
}

typedef enum { TITLE, NAMES, UNITS, NUMBERS } line_kind;

/* What a line above the data is. `width` counts the fields in the first line of data, and `after_x`
 * tells that the header so far names x, and so is certainly one. */
static line_kind classify(const reader *in, const fk_csv_row *row, int width, bool after_x) {
    bool has_x = names_x(row);
    bool covers_table = row->count >= in->table.end && (after_x || has_x);
    if (row->count != width && !covers_table) {
        return TITLE;
    }

    bool lone_broken_number = after_x && width == 1 && strpbrk(row->fields[0].text, "0123456789");
    if (row->numbers > 0 || lone_broken_number) {
        return NUMBERS;
    }

    bool after_names = in->csv->names[0] != NULL;
    if (after_names && !has_x && (after_x || strchr("[(", row->fields[row->count - 1].text[0]))) {
        return UNITS;
    }
    return row->first <= in->table.first + 1 ? NAMES : TITLE;
}

static void take_names(reader *in, const fk_csv_row *row) {
    in->table.named_end = row->count;
    for (int i = 0; i < in->csv->columns && i < FK_CSV_COLUMNS; i++) {
        in->csv->names[i] = fk_copy_text(in->pool, row->fields[in->table.first + i].text);
    }
}

/* The header is the last line of words with a name for each column, or for all but an index. A
 * line of units may follow it. A later line with numbers in it is no title, but broken data. */
static fk_status read_header(reader *in, int width) {
    fk_csv_row broken;
    int broken_line = 0;
    bool after_x = false;

    const char *line = in->text;
    for (int number = 1; number < in->table.first_line; number++) {
        fk_csv_row row;
        fk_csv_split(line + strspn(line, "#%"), in->dialect.separator, &row);

        line_kind kind = classify(in, &row, width, after_x);
        if (kind == NAMES) {
            take_names(in, &row);
            after_x = names_x(&row);
            broken_line = 0;
        } else if (kind == NUMBERS && !fk_csv_is_comment(line)) {
            broken = row;
            broken_line = number;
        }
        line = fk_csv_next_line(line);
    }

    if (broken_line > 0) {
        return check_row(in, &broken, broken_line);
    }
    return FK_OK;
}

static size_t count_lines(const char *text) {
    size_t count = 0;
    for (const char *line = text; line; line = fk_csv_next_line(line)) {
        count++;
    }
    return count;
}

/* The first row of data sets the frame for all the others. */
static fk_status start_table(reader *in, const fk_csv_row *row, int line) {
    fk_csv *csv = in->csv;
    in->table = (frame){
        .first = row->first, .end = fk_csv_end_of_numbers(row, row->first + 1), .first_line = line};
    csv->columns = in->table.end - in->table.first;
    FK_TRY(read_header(in, row->count));

    size_t most_rows = count_lines(in->text);
    csv->values = FK_NEW(in->pool, double, (most_rows * (size_t)csv->columns));
    csv->lines = FK_NEW(in->pool, int, most_rows);
    return fk_pool_status(in->pool);
}

static void append_row(reader *in, const fk_csv_row *row, int line) {
    fk_csv *csv = in->csv;
    double *values = csv->values + csv->rows * (size_t)csv->columns;
    for (int i = 0; i < csv->columns; i++) {
        const fk_csv_field *field = &row->fields[in->table.first + i];
        values[i] = field->value;
        fk_csv_note_mark(&in->dialect, field->text, line);
    }

    csv->lines[csv->rows] = line;
    csv->rows++;
}

static fk_status read_line(reader *in, const char *line, int number) {
    fk_csv_row row;
    fk_csv_split(line, in->dialect.separator, &row);

    /* A spreadsheet's #N/A only looks like a comment. */
    bool comment = fk_csv_is_comment(line) && !fk_csv_is_missing(&row.fields[0]);
    if (comment || row.count == 0) {
        return FK_OK;
    }

    if (in->csv->rows == 0) {
        if (!fk_csv_starts_data(&row)) {
            return FK_OK;
        }
        FK_TRY(start_table(in, &row, number));
    }

    FK_TRY(check_row(in, &row, number));
    append_row(in, &row, number);
    return FK_OK;
}

/* pandas and R write the row number first, under an empty name. */
static bool has_index(const fk_csv *csv) {
    return csv->columns > 1 && csv->names[0] && csv->names[0][0] == '\0';
}

static void drop_first_column(fk_csv *csv) {
    csv->columns--;
    size_t width = (size_t)csv->columns;

    memmove((void *)csv->names, (const void *)(csv->names + 1), width * sizeof(char *));
    for (size_t row = 0; row < csv->rows; row++) {
        memmove(csv->values + row * width, csv->values + row * (width + 1) + 1,
                width * sizeof(double));
    }
}

fk_status fk_parse_csv(fk_pool *pool, const char *name, const char *text, fk_csv *csv) {
    *csv = (fk_csv){0};
    reader in = {.pool = pool,
                 .name = name,
                 .text = text,
                 .dialect = {.separator = fk_csv_find_separator(text)},
                 .csv = csv};

    int number = 1;
    for (const char *line = text; line; line = fk_csv_next_line(line)) {
        FK_TRY(read_line(&in, line, number));
        number++;
    }
    if (csv->rows == 0) {
        return FK_REFUSE("%s: there is no line of numbers in it", name);
    }

    if (has_index(csv)) {
        drop_first_column(csv);
    }
    return fk_csv_check_marks(&in.dialect, name);
}

fk_status fk_read_csv(fk_pool *pool, const char *path, fk_csv *csv) {
    fk_buffer text = {0};
    fk_status status = fk_read_text(path, SIZE_LIMIT, &text);
    if (status == FK_OK) {
        status = fk_parse_csv(pool, path, fk_buffer_text(&text), csv);
    }

    fk_buffer_free(&text);
    return status;
}

int fk_csv_column(const fk_csv *csv, const char *words) {
    for (int column = 0; column < csv->columns; column++) {
        if (csv->names[column] && is_one_of(csv->names[column], words)) {
            return column;
        }
    }
    return -1;
}
