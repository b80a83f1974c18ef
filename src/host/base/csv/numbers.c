#include "host/base/csv/numbers.h"

#include "host/base/csv/dialect.h"

#include <math.h>

typedef struct {
    fk_csv *csv;
    const fk_csv_request *request;
    fk_csv_marks marks;
    fk_csv_numbers *numbers;
} reader;

static fk_status advise(fk_status refusal, const char *advice) {
    if (advice) {
        fk_set_message("%s; %s", fk_last_error(), advice);
    }
    return refusal;
}

static bool is_missing(fk_csv_field field) {
    return field.kind == FK_CSV_EMPTY || field.kind == FK_CSV_MISSING;
}

static fk_status refuse_missing(const reader *in, fk_csv_field field, int column) {
    const char *advice = in->request->advice_on_missing;
    if (field.kind == FK_CSV_EMPTY) {
        return advise(FK_REFUSE("column %d is empty, so a value is missing", column + 1), advice);
    }
    return advise(FK_REFUSE("'%.*s' in column %d is a missing value", fk_csv_shown(field),
                            field.text, column + 1),
                  advice);
}

static bool looks_like_date(fk_csv_field field) {
    int marks = 0;
    for (int i = 1; i < field.length; i++) {
        if (field.text[i] == '/' || field.text[i] == '-' || field.text[i] == '.') {
            marks++;
        }
    }
    if (field.kind != FK_CSV_GARBLED || field.text[field.length - 1] == '-') {
        return false;
    }
    return marks > 1 || fk_csv_contains(field, ":");
}

static fk_status refuse_field(const reader *in, const fk_csv_row *row, int column) {
    const fk_csv *csv = in->csv;
    fk_csv_field field = row->fields[column];
    bool dates = fk_csv_holds_dates(csv, column);
    fk_status refusal =
        FK_REFUSE("'%.*s' in column %d is not a %s", fk_csv_shown(field), field.text, column + 1,
                  dates ? "date like the others" : "finite number");

    if (fk_csv_contains(field, ":") && !fk_csv_contains(field, "-/")) {
        return advise(refusal, "join a time to its date in one column, as 2024-03-09 14:30");
    }
    if (looks_like_date(field)) {
        return advise(refusal, "write dates as 2024-03-09 or 2024-03-09T14:30:00, since other "
                               "orders of day and month are ambiguous");
    }

    const int *counts = csv->columns[column].counts;
    if (2 * (counts[FK_CSV_NUMBER] + counts[FK_CSV_DATE]) < csv->rows) {
        return advise(refusal, in->request->advice_on_columns);
    }
    if (field.kind == FK_CSV_WORD) {
        return advise(refusal, "if the line is no data, start it with #, and keep one table in a "
                               "file");
    }
    if (!dates && field.kind == FK_CSV_GARBLED && fk_csv_contains(field, "0123456789")) {
        return advise(refusal, "write it as in -1234.5, with no unit and no thousands separators");
    }
    return refusal;
}

/* A field too many or too few may have moved the others out of their columns. */
static fk_status check_width(const reader *in, const fk_csv_row *row) {
    const fk_csv *csv = in->csv;
    if (row->overflow) {
        return FK_REFUSE("more than the limit of %d columns", FK_CSV_COLUMNS);
    }

    for (int column = csv->width; column < row->count; column++) {
        fk_csv_field field = row->fields[column];
        bool is_remark = csv->hint.chosen && !fk_csv_is_value(field);
        if (field.kind != FK_CSV_EMPTY && !is_remark) {
            return FK_REFUSE("%d columns, where the table has %d; '%.*s' is past its end",
                             row->count, csv->width, fk_csv_shown(field), field.text);
        }
    }

    if (csv->source.separator == ' ' && row->count < csv->extent.end &&
        in->request->count < csv->extent.end) {
        return FK_REFUSE("%d columns, where the table has %d, and spaces do not show which is "
                         "empty; write NaN there",
                         row->count, csv->extent.end);
    }
    return FK_OK;
}

static void drop_row(fk_csv_numbers *numbers, int line) {
    if (numbers->dropped < FK_CSV_NAMED_DROPS) {
        numbers->dropped_lines[numbers->dropped] = line;
    }
    numbers->dropped++;
}

/* A row that is broken is refused, even if it also lacks a value. */
static fk_status read_row(reader *in, const fk_csv_row *row, int line) {
    const fk_csv_request *request = in->request;
    fk_csv_numbers *numbers = in->numbers;
    double *values = numbers->values + numbers->rows * (size_t)request->count;

    int missing = -1;
    for (int i = 0; i < request->count; i++) {
        int column = request->columns[i];
        fk_csv_field field = fk_csv_field_at(row, column);
        if (is_missing(field)) {
            if (missing < 0) {
                missing = column;
            }
            continue;
        }

        values[i] = fk_csv_value(field);
        bool is_date = field.kind == FK_CSV_DATE;
        if (!isfinite(values[i]) || is_date != fk_csv_holds_dates(in->csv, column)) {
            return refuse_field(in, row, column);
        }
        fk_csv_note_mark(&in->marks, field, line);
    }
    FK_TRY(check_width(in, row));

    if (missing < 0) {
        numbers->lines[numbers->rows++] = line;
    } else if (fk_csv_has_open_quote(&in->csv->source, line)) {
        return FK_REFUSE("a quote is not closed; if there is none, save the file as UTF-8");
    } else if (request->drops_missing) {
        drop_row(numbers, line);
    } else {
        return refuse_missing(in, fk_csv_field_at(row, missing), missing);
    }
    return FK_OK;
}

fk_status fk_csv_read_numbers(fk_pool *pool, fk_csv *csv, const fk_csv_request *request,
                              fk_csv_numbers *numbers) {
    size_t most_values = (size_t)csv->rows * (size_t)request->count;
    *numbers = (fk_csv_numbers){.values = FK_NEW(pool, double, most_values),
                                .lines = FK_NEW(pool, int, csv->rows)};
    FK_TRY(fk_pool_status(pool));

    reader in = {.csv = csv, .request = request, .numbers = numbers};
    for (int line = csv->extent.first; line <= csv->extent.last; line++) {
        const fk_csv_row *row = fk_csv_row_at(&csv->source, line);
        if (row) {
            fk_origin origin = {.file = csv->source.name, .line = line};
            FK_TRY(fk_locate(read_row(&in, row, line), origin, NULL));
        }
    }

    if (numbers->rows == 0) {
        return FK_REFUSE("%s: every row lacks a value, so none is left", csv->source.name);
    }
    return fk_csv_check_marks(&in.marks, &csv->source);
}
