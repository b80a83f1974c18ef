/* ISO 8601 dates and times as numbers: days since 1970-01-01 00:00 UTC. */
#ifndef FK_BASE_DATE_H
#define FK_BASE_DATE_H

#include <stdbool.h>
#include <stddef.h>

#define FK_DATE_UNIT "days since 1970-01-01 UTC"

/* Holds a date, a time to the microsecond and the Z. */
enum { FK_DATE_SIZE = 40 };

/* Whether all of text[length] is a month (2024-03), a day (2024-03-09 or 2024/03/09), or a day with
 * a time after a T or a space (14:30, 14:30:05.25) and perhaps a zone (Z, UTC, +01, -0330, +05:30).
 * A time without a zone counts as UTC. If it is none of these, `days` is not to be used. */
bool fk_parse_date(const char *text, size_t length, double *days);

/* As 2024-03-09 at midnight, and else as 2024-03-09T14:30:05.25Z. Outside the years 0 to 9999 it
 * gives the plain number. Returns `text`. */
const char *fk_format_date(char text[FK_DATE_SIZE], double days);

#endif
