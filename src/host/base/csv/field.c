#include "host/base/csv/field.h"

#include "host/base/date.h"
#include "host/base/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum {
    NUMBER_SIZE = 80, /* far more than the digits of a double */
    MOST_SHOWN = 60   /* bytes: enough to know a line by */
};

static const char MISSING_WORDS[] =
    "nan -nan +nan na n/a n.a. <na> nat null none nil missing - -- --- . .. ... ? "
    "\xe2\x80\x94 \\n #n/a #na #div/0! #name? #null! #num! #ref! #value!";

static bool is_padding(char c) { return c == ' ' || c == '\t' || c == '"'; }

static const char *skip_digits(const char *at, const char *end) {
    while (at < end && *at >= '0' && *at <= '9') {
        at++;
    }
    return at;
}

static const char *skip_sign(const char *at, const char *end) {
    return at < end && (*at == '-' || *at == '+') ? at + 1 : at;
}

/* Fortran writes 1.0D+00. */
static bool marks_exponent(char c) { return c == 'e' || c == 'E' || c == 'D' || c == 'd'; }

static bool is_number(const char *text, const char *end) {
    const char *whole = skip_sign(text, end);
    const char *at = skip_digits(whole, end);
    bool has_digits = at > whole;
    if (at < end && (*at == '.' || *at == ',')) {
        const char *fraction = at + 1;
        at = skip_digits(fraction, end);
        has_digits = has_digits || at > fraction;
    }

    if (has_digits && at < end && marks_exponent(*at)) {
        const char *exponent = skip_sign(at + 1, end);
        at = skip_digits(exponent, end);
        has_digits = at > exponent;
    }
    return has_digits && at == end && end - text < NUMBER_SIZE;
}

static fk_csv_kind kind_of(fk_csv_field field) {
    if (field.length == 0) {
        return FK_CSV_EMPTY;
    }
    if (is_number(field.text, field.text + field.length)) {
        return FK_CSV_NUMBER;
    }

    if (strchr("0123456789+-.(", field.text[0]) && fk_csv_contains(field, "0123456789")) {
        double days = 0;
        return fk_parse_date(field.text, (size_t)field.length, &days) ? FK_CSV_DATE
                                                                      : FK_CSV_GARBLED;
    }

    /* Columns of words are long, and most words are told by their first letter. */
    if (!strchr("nNmMiI+-.<?#\\\xe2", field.text[0])) {
        return FK_CSV_WORD;
    }
    if (fk_csv_is_one_of(field, "inf -inf +inf infinity -infinity")) {
        return FK_CSV_GARBLED;
    }
    return fk_csv_is_one_of(field, MISSING_WORDS) ? FK_CSV_MISSING : FK_CSV_WORD;
}

fk_csv_field fk_csv_make_field(const char *text, const char *end) {
    while (text < end && is_padding(*text)) {
        text++;
    }
    while (end > text && is_padding(end[-1])) {
        end--;
    }

    fk_csv_field field = {.text = text, .length = (int)(end - text)};
    field.kind = kind_of(field);
    return field;
}

static double number_in(fk_csv_field field) {
    char plain[NUMBER_SIZE];
    for (int i = 0; i < field.length; i++) {
        plain[i] = field.text[i];
        if (plain[i] == ',') {
            plain[i] = '.';
        } else if (plain[i] > '9') {
            plain[i] = 'e';
        }
    }
    plain[field.length] = '\0';

    double number = 0;
    return fk_parse_real(plain, &number) ? number : NAN;
}

double fk_csv_value(fk_csv_field field) {
    if (field.kind == FK_CSV_NUMBER) {
        return number_in(field);
    }

    double days = 0;
    return fk_parse_date(field.text, (size_t)field.length, &days) ? days : NAN;
}

bool fk_csv_contains(fk_csv_field field, const char *characters) {
    for (int i = 0; i < field.length; i++) {
        if (strchr(characters, field.text[i])) {
            return true;
        }
    }
    return false;
}

bool fk_csv_is_one_of(fk_csv_field field, const char *words) {
    const char *word = words;
    while (*word) {
        size_t length = strcspn(word, " ");
        if (length == (size_t)field.length && strncasecmp(word, field.text, length) == 0) {
            return true;
        }
        word += length;
        word += strspn(word, " ");
    }
    return false;
}

bool fk_csv_is_called(fk_csv_field field, const char *words) {
    int length = 0;
    while (length < field.length && !strchr(" ([", field.text[length])) {
        length++;
    }

    field.length = length;
    return fk_csv_is_one_of(field, words);
}

int fk_csv_shown(fk_csv_field field) {
    if (field.length <= MOST_SHOWN) {
        return field.length;
    }

    /* Not in the middle of a character of UTF-8. */
    int length = MOST_SHOWN;
    while (length > 0 && ((unsigned char)field.text[length] & 0xc0) == 0x80) {
        length--;
    }
    return length;
}
