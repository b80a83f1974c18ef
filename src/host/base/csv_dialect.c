#include "host/base/csv_dialect.h"

#include "host/base/csv_row.h"

#include <string.h>
#include <strings.h>

/* Enough to get past a long preamble, without splitting a large file once for each candidate. */
enum { SAMPLE_LINES = 400 };

/* 2 if the separator cuts the line into numbers alone, 1 if into several among words, else 0. */
static int score_line(const char *line, char separator) {
    fk_csv_row row;
    fk_csv_split(line, separator, &row);
    if (row.numbers < 2) {
        return 0;
    }

    /* "1, 2" is not the numbers "1," and "2". */
    const char *first = row.fields[row.first].text;
    if (first[strlen(first) - 1] == ',') {
        return 0;
    }
    return row.numbers == row.count - row.first ? 2 : 1;
}

static int score_text(const char *text, char separator) {
    int score = 0;
    const char *line = text;
    for (int i = 0; line && i < SAMPLE_LINES; i++) {
        if (!fk_csv_is_comment(line)) {
            score += score_line(line, separator);
        }
        line = fk_csv_next_line(line);
    }
    return score;
}

/* The separator that cuts the most lines into several numbers. Commas come last: where another
 * does as well, they are decimal marks. */
static char best_separator(const char *text) {
    static const char candidates[] = ";\t| ,";
    char best = candidates[0];
    int best_score = 0;
    for (const char *candidate = candidates; *candidate; candidate++) {
        int score = score_text(text, *candidate);
        if (score > best_score) {
            best = *candidate;
            best_score = score;
        }
    }
    if (best_score > 0) {
        return best;
    }

    /* With one column or broken data, it hardly matters. */
    const char *any = strpbrk(text, ";\t,");
    if (any) {
        return *any;
    }
    return best;
}

/* "0,5" on every line is two columns, unless the line above them names just one. */
static bool is_one_named_column(const char *text) {
    bool named_x_alone = false;
    for (const char *line = text; line; line = fk_csv_next_line(line)) {
        fk_csv_row row;
        fk_csv_split(line, ',', &row);

        if (fk_csv_starts_data(&row)) {
            bool has_point = memchr(line, '.', strcspn(line, "\n")) != NULL;
            return named_x_alone && row.count <= 2 && !has_point;
        }
        if (row.count > 0 && !fk_csv_is_comment(line)) {
            named_x_alone = row.count == 1 && strcasecmp(row.fields[0].text, "x") == 0;
        }
    }
    return false;
}

char fk_csv_find_separator(const char *text) {
    char separator = best_separator(text);
    if (separator == ',' && is_one_named_column(text)) {
        return ';';
    }
    return separator;
}

/* As in 12,345: one to three digits before the comma, and just three after it. */
static bool may_group_thousands(const char *number, const char *comma) {
    const char *digits = number;
    if (*digits == '-' || *digits == '+') {
        digits++;
    }

    bool fits_before = comma > digits && comma - digits <= 3 && *digits != '0';
    bool fits_after = strlen(comma + 1) == 3 && strspn(comma + 1, "0123456789") == 3;
    return fits_before && fits_after;
}

void fk_csv_note_mark(fk_csv_dialect *dialect, const char *number, int line) {
    const char *mark = strpbrk(number, ".,");
    if (!mark) {
        return;
    }

    int *first_line = *mark == ',' ? &dialect->comma_line : &dialect->point_line;
    if (*first_line == 0) {
        *first_line = line;
    }
    if (*mark == ',' && !may_group_thousands(number, mark)) {
        dialect->comma_is_decimal = true;
    }
}

fk_status fk_csv_check_marks(const fk_csv_dialect *dialect, const char *name) {
    if (dialect->comma_line == 0) {
        return FK_OK;
    }

    fk_origin origin = {.file = name, .line = dialect->comma_line};
    if (dialect->point_line > 0) {
        return FK_REFUSE_AT(origin,
                            "a number here has a comma, and one on line %d a point; use one "
                            "decimal mark, and no thousands separators",
                            dialect->point_line);
    }

    /* Spreadsheets separate with semicolons where the comma is the decimal mark. */
    if (!dialect->comma_is_decimal && dialect->separator != ';') {
        return FK_REFUSE_AT(origin, "the comma in these numbers may mark decimals or thousands; "
                                    "write them with a decimal point");
    }
    return FK_OK;
}
