#include "host/base/number.h"

#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static locale_t c_locale;

static void create_c_locale(void) { c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0); }

/* Returns the locale to go back to. */
static locale_t enter_c_locale(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_c_locale);
    return uselocale(c_locale);
}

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

const char *fk_format_real(char text[FK_NUMBER_SIZE], double value) {
    if (fabs(value) < 1e9 && value == (int)value) {
        fk_format(text, FK_NUMBER_SIZE, "%d", (int)value);
        return text;
    }
    for (int digits = 15; digits <= 17; digits++) {
        double back = 0;
        fk_format(text, FK_NUMBER_SIZE, "%.*g", digits, value);
        if (fk_parse_real(text, &back) && back == value) {
            break;
        }
    }
    return text;
}

const char *fk_scan_real(const char *text, double *value) {
    const char *digit = text + (*text == '.');
    if (*digit < '0' || *digit > '9') {
        return text;
    }
    if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X')) { /* not hexadecimal */
        *value = 0;
        return text + 1;
    }
    char *end = NULL;
    locale_t previous = enter_c_locale();
    *value = strtod(text, &end);
    uselocale(previous);
    return end;
}

bool fk_parse_real(const char *text, double *value) {
    const char *start = text + (*text == '-' || *text == '+');
    const char *end = fk_scan_real(start, value);
    if (end == start || *end != '\0') {
        return false;
    }
    *value = *text == '-' ? -*value : *value;
    return isfinite(*value);
}

double fk_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
