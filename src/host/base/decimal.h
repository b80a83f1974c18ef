/* Exact conversions between doubles of everyday size and decimal text, several times faster than
 * the C library's. They decline the rest, so use them through number.h. */
#ifndef FK_BASE_DECIMAL_H
#define FK_BASE_DECIMAL_H

#include <stdbool.h>

/* As "%.*g", with 1 to 17 digits, into FK_NUMBER_SIZE bytes. False if it declines. */
bool fk_write_decimal(char *text, double value, int digits);

/* As strtod, of a text that starts with a digit, or with a point and a digit. Returns the end of
 * the number, or NULL if it declines. */
const char *fk_read_decimal(const char *text, double *value);

#endif
