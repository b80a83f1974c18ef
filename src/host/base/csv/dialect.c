#include "host/base/csv/dialect.h"

#include <string.h>

/* A line of nothing but numbers outweighs several of a preamble, which has them among words. */
enum { AMONG_WORDS = 1, NUMBERS_ALONE = 4 };

/* How well a separator cuts the lines that were looked at. */
typedef struct {
    int score;
    int rows;    /* that it cuts into several numbers */
    int changes; /* in the number of fields, from one of those to the next */
} trial;

static int score_row(const fk_csv_row *row) {
    if (row->values < 2) {
        return 0;
    }

    /* "1, 2" is not the numbers "1," and "2". */
    for (int i = 0; i < row->count; i++) {
        fk_csv_field field = row->fields[i];
        if (fk_csv_is_value(field) && field.text[field.length - 1] == ',') {
            return 0;
        }
    }
    return row->values == row->count - row->first ? NUMBERS_ALONE : AMONG_WORDS;
}

static trial try_separator(fk_csv_source *source, char separator) {
    source->separator = separator;
    trial result = {0};
    int fields = 0;
    for (int line = 1; line <= source->line_count; line += fk_csv_stride(source)) {
        const fk_csv_row *row = fk_csv_row_at(source, line);
        int score = row ? score_row(row) : 0;
        if (score == 0) {
            continue;
        }

        if (result.rows > 0 && row->total != fields) {
            result.changes++;
        }
        fields = row->total;
        result.rows++;
        result.score += score;
    }
    return result;
}

/* Spaces stand for tabs too, but would close the gaps of a table that has some. */
static bool has_gaps_between_tabs(fk_csv_source *source, bool expects_gaps) {
    trial tabs = try_separator(source, '\t');
    trial spaces = try_separator(source, ' ');
    if (tabs.rows < spaces.rows) {
        return false;
    }
    return tabs.changes < spaces.changes || (expects_gaps && tabs.changes == spaces.changes);
}

/* The separator that cuts the most lines into several numbers. Commas come last: where another
 * does as well, they are decimal marks. */
static char best_separator(fk_csv_source *source) {
    static const char candidates[] = ";\t| ,";
    char best = candidates[0];
    int best_score = 0;
    for (const char *candidate = candidates; *candidate; candidate++) {
        int score = try_separator(source, *candidate).score;
        if (score > best_score) {
            best = *candidate;
            best_score = score;
        }
    }
    if (best_score > 0) {
        return best;
    }

    /* With one column or broken data, it hardly matters. */
    const char *any = strpbrk(source->lines[1], ";\t,");
    if (any) {
        return *any;
    }
    return best;
}

/* "0,5" on every line is two columns, unless the line above them names just one. */
static bool is_one_named_column(fk_csv_source *source) {
    source->separator = ',';
    bool named_x_alone = false;
    for (int line = 1; line <= source->line_count; line++) {
        const fk_csv_row *row = fk_csv_row_at(source, line);
        if (!row) {
            continue;
        }

        fk_csv_field first = row->fields[row->first];
        if (fk_csv_is_value(first)) {
            bool has_point = fk_csv_contains(fk_csv_whole_line(source, line), ".");
            return named_x_alone && first.kind == FK_CSV_NUMBER && row->count <= 2 && !has_point;
        }
        named_x_alone = row->count == 1 && fk_csv_is_one_of(first, "x");
    }
    return false;
}

void fk_csv_find_separator(fk_csv_source *source, bool expects_gaps) {
    char separator = best_separator(source);
    if (separator == ',' && is_one_named_column(source)) {
        separator = ';';
    } else if (separator == ' ' && has_gaps_between_tabs(source, expects_gaps)) {
        separator = '\t';
    }
    source->separator = separator;
}

/* As in 12,345: one to three digits before the comma, and just three after it. */
static bool may_group_thousands(fk_csv_field number, const char *comma) {
    const char *digits = number.text;
    if (*digits == '-' || *digits == '+') {
        digits++;
    }

    bool fits_before = comma > digits && comma - digits <= 3 && *digits != '0';
    bool fits_after =
        number.text + number.length - comma == 4 && strspn(comma + 1, "0123456789") == 3;
    return fits_before && fits_after;
}

void fk_csv_note_mark(fk_csv_marks *marks, fk_csv_field number, int line) {
    const char *mark = memchr(number.text, '.', (size_t)number.length);
    if (!mark) {
        mark = memchr(number.text, ',', (size_t)number.length);
    }
    if (!mark || number.kind != FK_CSV_NUMBER) {
        return;
    }

    int *first_line = *mark == ',' ? &marks->comma_line : &marks->point_line;
    if (*first_line == 0) {
        *first_line = line;
    }
    if (*mark == ',' && !may_group_thousands(number, mark)) {
        marks->comma_is_decimal = true;
    }
}

fk_status fk_csv_check_marks(const fk_csv_marks *marks, const fk_csv_source *source) {
    if (marks->comma_line == 0) {
        return FK_OK;
    }

    fk_origin origin = {.file = source->name, .line = marks->comma_line};
    if (marks->point_line > 0) {
        return FK_REFUSE_AT(origin,
                            "a number here has a comma, and one on line %d a point; use one "
                            "decimal mark, and no thousands separators",
                            marks->point_line);
    }

    /* Spreadsheets separate with semicolons where the comma is the decimal mark. */
    if (!marks->comma_is_decimal && source->separator != ';') {
        return FK_REFUSE_AT(origin, "the comma in these numbers may mark decimals or thousands; "
                                    "write them with a decimal point");
    }
    return FK_OK;
}
