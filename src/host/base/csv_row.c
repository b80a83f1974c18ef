#include "host/base/csv_row.h"

#include "host/base/number.h"

#include <string.h>
#include <strings.h>

const char *fk_csv_next_line(const char *line) {
    const char *end = strchr(line, '\n');
    return end && end[1] ? end + 1 : NULL;
}

bool fk_csv_is_comment(const char *line) {
    line += strspn(line, " \t");
    return *line == '#' || *line == '%';
}

static bool is_blank(char c) { return c == ' ' || c == '\t'; }

static bool ends_line(char c) { return c == '\0' || c == '\n'; }

static bool separates(char c, char separator) {
    return c == separator || (separator == ' ' && c == '\t');
}

/* Copies one field, trimmed and unquoted, and returns the start of the next or NULL. */
static const char *cut_field(const char *at, char separator, char text[FK_CSV_FIELD_SIZE]) {
    while (*at == ' ' || (*at == '\t' && separator != '\t')) {
        at++;
    }

    const size_t longest = FK_CSV_FIELD_SIZE - 1;
    size_t length = 0;
    bool quoted = false;
    for (; !ends_line(*at); at++) {
        if (!quoted && separates(*at, separator)) {
            break;
        }
        bool leading_space = length == 0 && *at == ' ';
        if (*at == '"') {
            quoted = !quoted;
        } else if (!leading_space && length < longest) {
            text[length++] = *at;
        }
    }

    if (length == longest) {
        text[length - 1] = '~'; /* cut short, and so no number */
    }
    while (length > 0 && is_blank(text[length - 1])) {
        length--;
    }
    text[length] = '\0';
    return ends_line(*at) ? NULL : at + 1;
}

static bool read_number(const char *text, double *value) {
    char plain[FK_CSV_FIELD_SIZE];
    size_t i = 0;
    for (; text[i]; i++) {
        if (text[i] == ',') {
            plain[i] = '.';
        } else if (text[i] == 'D') { /* Fortran writes 1.0D+00 */
            plain[i] = 'e';
        } else {
            plain[i] = text[i];
        }
    }
    plain[i] = '\0';

    return fk_parse_real(plain, value);
}

void fk_csv_split(const char *line, char separator, fk_csv_row *row) {
    row->count = 0;
    row->first = 0;
    row->numbers = 0;

    const char *rest = line;
    for (int index = 0; rest && index < FK_CSV_FIELDS; index++) {
        fk_csv_field *field = &row->fields[index];
        rest = cut_field(rest, separator, field->text);
        field->numeric = read_number(field->text, &field->value);
        if (!field->text[0]) {
            continue;
        }

        if (field->numeric) {
            row->numbers++;
        }
        if (row->count == 0) {
            row->first = index;
        }
        row->count = index + 1;
    }

    row->overflow = rest != NULL;
}

bool fk_csv_is_missing(const fk_csv_field *field) {
    static const char *const words[] = {"nan",    "inf",    "-inf",  "+inf",  "infinity",
                                        "na",     "n/a",    "null",  "#n/a",  "#div/0!",
                                        "#name?", "#null!", "#num!", "#ref!", "#value!"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        if (strcasecmp(field->text, words[i]) == 0) {
            return true;
        }
    }
    return false;
}

bool fk_csv_starts_data(const fk_csv_row *row) {
    if (row->count == 0) {
        return false;
    }

    const fk_csv_field *field = &row->fields[row->first];
    if (field->numeric || fk_csv_is_missing(field)) {
        return true;
    }
    return row->numbers > 0 && strchr("0123456789+-.", field->text[0]);
}

/* What may be a broken number is no remark. */
static bool is_remark(const fk_csv_field *field) {
    if (!field->text[0]) {
        return true;
    }
    return !field->numeric && !strchr("0123456789+-.(#", field->text[0]) &&
           !fk_csv_is_missing(field);
}

int fk_csv_end_of_numbers(const fk_csv_row *row, int least) {
    int end = row->count;
    while (end > least && is_remark(&row->fields[end - 1])) {
        end--;
    }
    return end;
}
