#include "host/base/csv/header.h"

#include <string.h>

/* Units that are often written without brackets. */
static const char UNITS_ALONE[] =
    "s ms us ns sec second seconds min h hr d day days yr m mm cm km nm um kg g mg v mv kv volt "
    "volts a ma k c degc deg rad hz khz mhz pa kpa mpa bar n kn w kw j ohm db counts ppm a.u. -";

typedef enum { TITLE, NAMES, UNITS, NUMBERS } line_kind;

/* The lines above the data, as far as they have been read from the top. */
typedef struct {
    fk_csv_source *source;
    const fk_csv_extent *extent;
    fk_csv_hint hint;
    int first_width; /* the fields in the first row of data */

    int lines[FK_CSV_HEADER_LINES]; /* as in the header */
    int units;
    bool certain; /* the header names x, or a column that the user named */
    bool alone;   /* no line above it has its form, as those of a preamble would */
    int alike;    /* lines so far that have the form of the table */

    int first_numbers; /* the first line with numbers under the header, or 0 */
    int last_numbers;
} scan;

static bool is_key(fk_csv_field field) {
    return field.length > 0 && strchr(":=", field.text[field.length - 1]);
}

static bool is_bracketed(fk_csv_field field) {
    return field.length > 0 && strchr("[(", field.text[0]);
}

static void remove_field(fk_csv_row *row, int index) {
    row->count--;
    memmove(row->fields + index, row->fields + index + 1,
            (size_t)(row->count - index) * sizeof(fk_csv_field));
}

/* Between spaces, "Data: time (s) level (m)" names two columns. */
static void tidy_names(const scan *in, fk_csv_row *row) {
    int width = in->extent->pattern.count;
    if (row->count > width && is_key(row->fields[0])) {
        remove_field(row, 0);
    }

    int kept = 1;
    for (int i = 1; i < row->count; i++) {
        fk_csv_field field = row->fields[i];
        fk_csv_field *name = &row->fields[kept - 1];
        if (row->count > width && is_bracketed(field)) {
            name->length = (int)(field.text + field.length - name->text);
        } else {
            row->fields[kept++] = field;
        }
    }
    if (row->count > 0) {
        row->count = kept;
    }
}

/* R leaves out the name of its first column, the quoted numbers of the rows. */
static bool lacks_index_name(const scan *in, const fk_csv_row *row) {
    const char *data = in->source->lines[in->extent->first];
    return row->count == in->extent->pattern.count - 1 && row->count > 1 && row->values == 0 &&
           strncmp(data, "\"1\"", 3) == 0 && data[3] == in->source->separator && data[4] != '"';
}

static void prepend_empty_name(fk_csv_row *row) {
    memmove(row->fields + 1, row->fields, (size_t)row->count * sizeof(fk_csv_field));
    row->fields[0] = (fk_csv_field){.text = ""};
    row->count++;
    row->first++;
}

/* A comment may have spaces between its names, whatever the data has. It is then likelier to be
 * prose, and counts only if it names x or the user chooses columns. */
static fk_csv_row *split_names(const scan *in, int line) {
    fk_csv_source *source = in->source;
    const char *start = source->lines[line];
    size_t indent = source->separator == ' ' ? strspn(start, " \t") : 0;
    start += indent + strspn(start + indent, "#%");

    fk_csv_row *row = fk_csv_split(source, start, source->separator);
    bool is_prose = indent > 0 && fk_csv_is_comment(source, line) && strchr(" \t", *start);
    if (is_prose && !in->hint.chosen && !fk_csv_is_called(fk_csv_field_at(row, 0), "x")) {
        row->count = 0; /* an indented comment does not reorder the columns */
    }
    if (source->separator == ' ' && row->values == 0) {
        tidy_names(in, row);
    }
    if (lacks_index_name(in, row)) {
        prepend_empty_name(row);
    }
    if (row->count != 1 || in->extent->pattern.count == 1 || !fk_csv_is_comment(source, line)) {
        return row;
    }

    row = fk_csv_split(source, start, ' ');
    tidy_names(in, row);
    bool is_wanted = in->hint.chosen || fk_csv_names_axis(row, NULL);
    if (row->count != in->extent->pattern.count || !is_wanted) {
        row->count = 0;
    }
    return row;
}

static bool has_only_units(const fk_csv_row *row) {
    for (int i = 0; i < row->count; i++) {
        fk_csv_field field = row->fields[i];
        bool has_signs = fk_csv_contains(field, "/^%\xb0") && !fk_csv_contains(field, " ([");
        if (field.length > 0 && !has_signs && !fk_csv_is_one_of(field, UNITS_ALONE)) {
            return false;
        }
    }
    return true;
}

static bool is_rule(const scan *in, int line) {
    const char *start = in->source->lines[line];
    return strchr("\n", start[strspn(start, "-=_*+|:;,#% \t")]) != NULL;
}

static bool has_form_of_table(const scan *in, const fk_csv_row *row) {
    const fk_csv_row *pattern = &in->extent->pattern;
    bool first_is_whole = in->first_width >= in->extent->end;
    if (row->count == pattern->count || (first_is_whole && row->count == in->first_width)) {
        return true;
    }
    if (row->count < in->extent->end) {
        return false;
    }

    bool may_be_wider = in->hint.chosen && in->source->separator != ' ';
    return row->count <= pattern->total || may_be_wider || in->certain ||
           fk_csv_names_axis(row, in->hint.name);
}

static line_kind classify(const scan *in, const fk_csv_row *row, int line) {
    if (row->count == 0 || is_rule(in, line) || fk_csv_is_dateline(in->extent, row)) {
        return TITLE;
    }

    fk_csv_field lead = fk_csv_field_at(row, in->extent->lead);
    bool names_axis = fk_csv_names_axis(row, in->hint.name);
    bool starts_like_data = in->source->separator != ' ' && fk_csv_is_value(lead);
    if (row->count < in->extent->end &&
        (starts_like_data || row->values == row->count - row->first)) {
        return NUMBERS;
    }
    if (!has_form_of_table(in, row) || (is_key(row->fields[row->first]) && !names_axis)) {
        return TITLE;
    }

    bool lone_broken_number = in->certain && row->count == 1 && fk_csv_contains(lead, "0123456789");
    bool is_partly_named =
        names_axis && !in->certain && row->count > 2 && row->values < row->count - 1;
    if ((fk_csv_values_in_pattern(in->extent, row) > 0 && !is_partly_named) || lone_broken_number) {
        return NUMBERS;
    }

    if (in->lines[0] > 0 && !names_axis) {
        bool follows_names = in->lines[0] == line - 1;
        if (in->certain || is_bracketed(row->fields[row->count - 1]) ||
            (follows_names && has_only_units(row))) {
            return UNITS;
        }
    }
    return row->first <= in->extent->pattern.first + 1 ? NAMES : TITLE;
}

/* Puts a line at a place among those of the header, and moves the others down. */
static void insert_line(scan *in, int place, int line) {
    for (int i = FK_CSV_HEADER_LINES - 1; i > place; i--) {
        in->lines[i] = in->lines[i - 1];
    }
    in->lines[place] = line;
}

static void read_line(scan *in, int line) {
    const fk_csv_row *row = split_names(in, line);
    line_kind kind = classify(in, row, line);
    bool is_comment = fk_csv_is_comment(in->source, line);

    if (kind == NAMES) {
        insert_line(in, 0, line);
        in->certain = fk_csv_names_axis(row, in->hint.name);
        in->alone = in->alike == 0 && !is_comment;
        in->units = 0;
        in->first_numbers = 0;
    } else if (kind == UNITS && in->units == 0 && !is_comment) {
        insert_line(in, 1, line);
        in->units = line;
    } else if (kind == NUMBERS && !is_comment) {
        if (in->first_numbers == 0) {
            in->first_numbers = line;
        }
        in->last_numbers = line;
    }

    if (kind != TITLE && !is_comment) {
        in->alike++;
    }
}

/* Numbers between a header and the data are broken data. Without a sure header they may as well
 * end a preamble, in which the line of words was no header either. */
static void settle_numbers(scan *in, fk_csv_extent *extent, fk_csv_header *header) {
    if (in->first_numbers == 0) {
        return;
    }
    if (in->certain || (in->alone && in->first_numbers == in->last_numbers)) {
        extent->first = in->first_numbers;
        return;
    }

    header->doubtful = in->last_numbers;
    in->units = 0;
    for (int i = 0; i < FK_CSV_HEADER_LINES; i++) {
        in->lines[i] = 0;
    }
}

static fk_csv_names copy_names(fk_pool *pool, const fk_csv_row *row, int line) {
    return (fk_csv_names){.line = line,
                          .count = row->count,
                          .names = FK_COPY(pool, fk_csv_field, row->fields, row->count)};
}

static fk_status take_labels(fk_pool *pool, fk_csv_source *source, const fk_csv_extent *extent,
                             fk_csv_header *header) {
    fk_csv_row *row = fk_csv_split(source, source->lines[extent->labels], source->separator);
    if (row->count < extent->pattern.count) {
        prepend_empty_name(row);
    }

    header->lines[0] = copy_names(pool, row, extent->labels);
    return fk_pool_status(pool);
}

/* The header is the last line of words with a name for each column, or for all but an index. A
 * line of units may follow it. */
fk_status fk_csv_find_header(fk_pool *pool, fk_csv_source *source, fk_csv_hint hint,
                             fk_csv_extent *extent, fk_csv_header *header) {
    *header = (fk_csv_header){0};
    if (extent->labels > 0) {
        return take_labels(pool, source, extent, header);
    }

    const fk_csv_row *first = fk_csv_split(source, source->lines[extent->first], source->separator);
    scan in = {.source = source, .extent = extent, .hint = hint, .first_width = first->count};
    for (int line = 1; line < extent->first; line++) {
        read_line(&in, line);
    }
    settle_numbers(&in, extent, header);

    header->units = in.units;
    for (int i = 0; i < FK_CSV_HEADER_LINES && in.lines[i] > 0; i++) {
        header->lines[i] = copy_names(pool, split_names(&in, in.lines[i]), in.lines[i]);
    }
    return fk_pool_status(pool);
}
