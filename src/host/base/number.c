#include "host/base/number.h"

#include "host/base/decimal.h"

#include <float.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Whole numbers below this fit an int, and are written as one. */
static const double WHOLE_LIMIT = 1e9;
enum { WHOLE_DIGITS = 9 };

static locale_t c_locale;

static void create_c_locale(void) { c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0); }

locale_t fk_c_locale(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_c_locale);
    return c_locale;
}

/* Returns the locale to go back to. */
static locale_t enter_c_locale(void) { return uselocale(fk_c_locale()); }

int fk_vformat(char *text, size_t size, const char *format, va_list arguments) {
    locale_t previous = enter_c_locale();
    int length = vsnprintf(text, size, format, arguments);
    uselocale(previous);
    return length;
}

int fk_format(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = fk_vformat(text, size, format, arguments);
    va_end(arguments);
    return length;
}

const char *fk_format_digits(char text[FK_NUMBER_SIZE], double value, int digits) {
    if (!fk_write_decimal(text, value, digits)) {
        fk_format(text, FK_NUMBER_SIZE, "%.*g", digits, value);
    }
    return text;
}

const char *fk_format_real(char text[FK_NUMBER_SIZE], double value) {
    if (value == 0) { /* of either sign */
        return memcpy(text, "0", sizeof "0");
    }
    if (fabs(value) < WHOLE_LIMIT && value == (int)value) {
        return fk_format_digits(text, value, WHOLE_DIGITS);
    }

    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        double back = 0;
        if (fk_parse_real(fk_format_digits(text, value, digits), &back) && back == value) {
            break;
        }
    }
    return text;
}

const char *fk_scan_real(const char *text, double *value) {
    const char *digit = *text == '.' ? text + 1 : text;
    if (*digit < '0' || *digit > '9') {
        return text;
    }

    /* strtod would read on, as hexadecimal. */
    if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X')) {
        *value = 0;
        return text + 1;
    }

    const char *quick_end = fk_read_decimal(text, value);
    if (quick_end) {
        return quick_end;
    }

    char *end = NULL;
    locale_t previous = enter_c_locale();
    *value = strtod(text, &end);
    uselocale(previous);
    return end;
}

bool fk_parse_real(const char *text, double *value) {
    bool has_sign = *text == '-' || *text == '+';
    const char *start = has_sign ? text + 1 : text;
    const char *end = fk_scan_real(start, value);
    if (end == start || *end != '\0') {
        return false;
    }

    if (*text == '-') {
        *value = -*value;
    }
    return isfinite(*value);
}
