/* Numbers to and from text, with a decimal point whatever the program's locale. */
#ifndef FK_BASE_NUMBER_H
#define FK_BASE_NUMBER_H

#include <locale.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

/* Holds any double to 17 digits, with its sign and exponent. */
enum { FK_NUMBER_SIZE = 32 };

locale_t fk_c_locale(void);

/* As vsnprintf and snprintf. */
__attribute__((format(printf, 3, 0))) int fk_vformat(char *text, size_t size, const char *format,
                                                     va_list arguments);
__attribute__((format(printf, 3, 4))) int fk_format(char *text, size_t size, const char *format,
                                                    ...);

/* As "%.*g", with 1 to 17 digits. Returns `text`. */
const char *fk_format_digits(char text[FK_NUMBER_SIZE], double value, int digits);
/* The shortest text that reads back as the same double. Returns `text`. */
const char *fk_format_real(char text[FK_NUMBER_SIZE], double value);

/* Reads a decimal number without a sign and returns its end, which is `text` if there is none. */
const char *fk_scan_real(const char *text, double *value);
/* Whether all of the text is a finite decimal number. If not, `value` is not to be used. */
bool fk_parse_real(const char *text, double *value);

#endif
