#include "host/base/csv/row.h"

#include <string.h>
#include <strings.h>

/* More lines than this after a quote are likelier to follow one that was never closed. */
enum { MOST_BREAKS_IN_FIELD = 20 };

static const char *end_of_line(const char *line) { return line + strcspn(line, "\n"); }

static const char *next_line(const char *line) {
    const char *end = strchr(line, '\n');
    return end && end[1] ? end + 1 : NULL;
}

static bool may_separate(char c) { return strchr(",;\t|\n", c) != NULL; }

/* The quote that ends a field which starts with the one at `open`, or NULL. Inch and ditto marks
 * must not pass for such a pair, which would make one row of two. */
static char *closing_quote(const char *text, char *open) {
    if ((open > text && !may_separate(open[-1])) || open[1] == '\n') {
        return NULL;
    }

    int breaks = 0;
    for (char *at = open + 1; *at && breaks <= MOST_BREAKS_IN_FIELD; at++) {
        if (*at == '\n') {
            breaks++;
        } else if (at[0] == '"' && at[1] == '"') {
            at++;
        } else if (*at == '"') {
            bool stands_alone = at[-1] != '\n' && may_separate(at[-1]);
            return may_separate(at[1]) && !stands_alone ? at : NULL;
        }
    }
    return NULL;
}

/* A spreadsheet's cell may have several lines. They become part of the line on which the row
 * starts, and the others count as blank, so that all lines keep their numbers. */
static void join_quoted_lines(char *text, fk_csv_source *source) {
    for (int line = 1; line <= source->line_count; line++) {
        if (fk_csv_is_comment(source, line)) {
            continue;
        }

        char *at = text + (source->lines[line] - text);
        while ((at = strpbrk(at, "\"\n")) && *at == '"') {
            const char *close = closing_quote(text, at);
            for (; close && at < close; at++) {
                if (*at == '\n') {
                    *at = ' ';
                    source->lines[++line] = "";
                }
            }
            at++;
        }
    }
}

fk_status fk_csv_index_lines(fk_pool *pool, const char *name, const char *text,
                             fk_csv_source *source) {
    char *copy = NULL;
    if (strchr(text, '"')) {
        copy = fk_copy_text(pool, text);
        if (!copy) {
            return fk_out_of_memory();
        }
        text = copy;
    }

    int count = 0;
    for (const char *line = text; line; line = next_line(line)) {
        count++;
    }

    size_t most_fields = strnlen(text, FK_CSV_COLUMNS) + 1;
    *source = (fk_csv_source){.name = name,
                              .line_count = count,
                              .lines = FK_NEW(pool, const char *, count + 1),
                              .row = {.fields = FK_NEW(pool, fk_csv_field, most_fields)}};
    FK_TRY(fk_pool_status(pool));

    int number = 1;
    for (const char *line = text; line; line = next_line(line)) {
        source->lines[number++] = line;
    }
    if (copy) {
        join_quoted_lines(copy, source);
    }
    return FK_OK;
}

static bool ends_line(char c) { return c == '\0' || c == '\n'; }

static const char *end_of_field(const char *at, char separator) {
    const char stops[] = {'\n', '"', separator, separator == ' ' ? '\t' : '\0', '\0'};
    at += strcspn(at, stops);
    while (*at == '"') {
        at += 1 + strcspn(at + 1, "\"\n");
        if (*at == '"') {
            at += 1 + strcspn(at + 1, stops);
        }
    }
    return at;
}

/* Between spaces, a date and the time after it are still one field. Moves `end` past the time. */
static void join_time(fk_csv_field *date, const char **end) {
    if (date->kind != FK_CSV_DATE || **end != ' ') {
        return;
    }

    const char *further = end_of_field(*end + 1, ' ');
    fk_csv_field joined = fk_csv_make_field(date->text, further);
    if (joined.kind == FK_CSV_DATE) {
        *date = joined;
        *end = further;
    }
}

static void append_field(fk_csv_row *row, fk_csv_field field) {
    if (field.kind != FK_CSV_EMPTY) {
        if (row->count == 0) {
            row->first = row->total;
        }
        row->count = row->total + 1;
    }
    if (fk_csv_is_value(field)) {
        row->values++;
    }
    row->fields[row->total++] = field;
}

fk_csv_row *fk_csv_split(fk_csv_source *source, const char *start, char separator) {
    fk_csv_row *row = &source->row;
    *row = (fk_csv_row){.fields = row->fields};

    while (row->total < FK_CSV_COLUMNS) {
        if (separator == ' ') {
            start += strspn(start, " \t");
            if (ends_line(*start)) {
                return row;
            }
        }

        const char *end = end_of_field(start, separator);
        fk_csv_field field = fk_csv_make_field(start, end);
        if (separator == ' ') {
            join_time(&field, &end);
        }
        append_field(row, field);

        if (ends_line(*end)) {
            return row;
        }
        start = end + 1;
    }

    row->overflow = true;
    return row;
}

bool fk_csv_is_comment(const fk_csv_source *source, int line) {
    const char *start = source->lines[line];
    while (*start == ' ' || *start == '\t') {
        start++;
    }
    if (*start != '#' && *start != '%') {
        return false;
    }

    /* A spreadsheet's #N/A only looks like one. */
    return fk_csv_make_field(start, end_of_field(start, source->separator)).kind != FK_CSV_MISSING;
}

const fk_csv_row *fk_csv_row_at(fk_csv_source *source, int line) {
    if (fk_csv_is_comment(source, line)) {
        return NULL;
    }

    const fk_csv_row *row = fk_csv_split(source, source->lines[line], source->separator);
    return row->count > 0 ? row : NULL;
}

int fk_csv_row_above(fk_csv_source *source, int line) {
    int above = line - 1;
    while (above > 0 && !fk_csv_row_at(source, above)) {
        above--;
    }
    return above;
}

fk_csv_field fk_csv_whole_line(const fk_csv_source *source, int line) {
    return fk_csv_make_field(source->lines[line], end_of_line(source->lines[line]));
}

bool fk_csv_has_open_quote(const fk_csv_source *source, int line) {
    bool is_open = false;
    for (const char *at = source->lines[line]; !ends_line(*at); at++) {
        if (*at == '"') {
            is_open = !is_open;
        }
    }
    return is_open;
}

bool fk_csv_names_axis(const fk_csv_row *row, const char *name) {
    for (int i = 0; i < row->count; i++) {
        fk_csv_field field = row->fields[i];
        if (field.kind != FK_CSV_WORD) {
            continue;
        }

        bool is_name = name && strlen(name) == (size_t)field.length &&
                       strncasecmp(name, field.text, (size_t)field.length) == 0;
        if (is_name || fk_csv_is_called(field, "x")) {
            return true;
        }
    }
    return false;
}

bool fk_csv_counts_from_zero(const fk_csv_row *row, int start) {
    for (int i = start; i < row->count; i++) {
        if (row->fields[i].length != 1 || row->fields[i].text[0] != '0' + i - start) {
            return false;
        }
    }
    return true;
}

/* An odd stride meets the data even where every other line is blank. */
int fk_csv_stride(const fk_csv_source *source) {
    return (source->line_count / FK_CSV_SAMPLED_LINES + 1) | 1;
}
