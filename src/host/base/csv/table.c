#include "host/base/csv/table.h"

#include "host/base/csv/dialect.h"
#include "host/base/text.h"

/* Bytes. The whole text is held in memory, and its lines are counted in an int. */
static const size_t SIZE_LIMIT = (size_t)1 << 30;

fk_status fk_csv_load(const char *path, fk_buffer *text) {
    return fk_read_text(path, SIZE_LIMIT, text);
}

static int width_of(const fk_csv *csv) {
    const fk_csv_row *pattern = &csv->extent.pattern;
    int width = csv->hint.chosen ? pattern->total : pattern->count;
    int named = csv->header.lines[0].count;
    return named > width ? named : width;
}

static void survey_data(fk_csv *csv) {
    for (int line = csv->extent.first; line <= csv->extent.last; line++) {
        const fk_csv_row *row = fk_csv_row_at(&csv->source, line);
        if (!row) {
            if (fk_csv_is_comment(&csv->source, line)) {
                csv->comments++;
            }
            continue;
        }

        csv->rows++;
        for (int column = 0; column < row->count && column < csv->width; column++) {
            csv->columns[column].counts[row->fields[column].kind]++;
        }
    }
}

/* Some oscilloscopes write their settings to the left of the first rows. */
static int find_margin(fk_csv *csv) {
    const fk_csv_extent *extent = &csv->extent;
    bool has_settings = extent->lead > 1 && extent->pattern.values > 1 &&
                        csv->header.lines[0].line == 0 && csv->columns[0].counts[FK_CSV_WORD] > 0;
    const fk_csv_row *last = fk_csv_row_at(&csv->source, extent->last);
    return has_settings && last && last->first == extent->lead ? extent->lead : 0;
}

static int find_footer(fk_csv *csv) {
    for (int line = csv->extent.last + 1; line <= csv->source.line_count; line++) {
        if (fk_csv_row_at(&csv->source, line)) {
            return line;
        }
    }
    return 0;
}

fk_status fk_csv_open(fk_pool *pool, const char *name, const char *text, fk_csv_hint hint,
                      fk_csv *csv) {
    *csv = (fk_csv){.hint = hint};
    FK_TRY(fk_csv_index_lines(pool, name, text, &csv->source));
    fk_csv_find_separator(&csv->source, hint.chosen);
    FK_TRY(fk_csv_find_extent(pool, &csv->source, hint.name, &csv->extent));
    FK_TRY(fk_csv_find_header(pool, &csv->source, hint, &csv->extent, &csv->header));

    csv->width = width_of(csv);
    csv->columns = FK_NEW(pool, fk_csv_column, csv->width);
    FK_TRY(fk_pool_status(pool));

    survey_data(csv);
    csv->margin = find_margin(csv);
    csv->footer = find_footer(csv);
    return FK_OK;
}

fk_csv_field fk_csv_name(const fk_csv *csv, int column) {
    const fk_csv_names *header = &csv->header.lines[0];
    return column < header->count ? header->names[column] : (fk_csv_field){.text = ""};
}

void fk_csv_describe_column(const fk_csv *csv, int column, fk_buffer *out) {
    fk_print(out, "column %d", column + 1);

    fk_csv_field name = fk_csv_name(csv, column);
    if (name.length > 0) {
        fk_print(out, " '%.*s'", fk_csv_shown(name), name.text);
    }
}

bool fk_csv_holds_values(const fk_csv *csv, int column) {
    const int *counts = csv->columns[column].counts;
    if (counts[FK_CSV_NUMBER] > 0 || counts[FK_CSV_DATE] > 0 || counts[FK_CSV_GARBLED] > 0) {
        return column >= csv->margin;
    }

    /* To pass over a column that is named for a role would give its role to another. */
    fk_csv_field name = fk_csv_name(csv, column);
    if (counts[FK_CSV_MISSING] > 0 && fk_csv_is_called(name, "x y z value weight weights")) {
        return true;
    }
    return counts[FK_CSV_WORD] > 0 && column < csv->extent.end && fk_csv_is_called(name, "x y z");
}

bool fk_csv_holds_dates(const fk_csv *csv, int column) {
    const int *counts = csv->columns[column].counts;
    return counts[FK_CSV_DATE] > counts[FK_CSV_NUMBER];
}

bool fk_csv_is_index(const fk_csv *csv, int column) {
    return column == csv->extent.pattern.first && csv->header.lines[0].line > 0 &&
           fk_csv_name(csv, column).length == 0 && !fk_csv_holds_dates(csv, column);
}

int fk_csv_column_called(const fk_csv *csv, const char *words) {
    for (int column = 0; column < csv->width; column++) {
        if (fk_csv_is_called(fk_csv_name(csv, column), words) && fk_csv_holds_values(csv, column)) {
            return column;
        }
    }
    return -1;
}
