/* How a CSV file writes its numbers: the separator between them, and the decimal mark. */
#ifndef FK_BASE_CSV_DIALECT_H
#define FK_BASE_CSV_DIALECT_H

#include "host/base/error.h"

#include <stdbool.h>

/* Zero it, set the separator, and note each number of the table. */
typedef struct {
    char separator;
    int point_line;        /* the first line with a point in a number, or 0 */
    int comma_line;        /* likewise with a comma */
    bool comma_is_decimal; /* some comma stands where it cannot group thousands */
} fk_csv_dialect;

/* A comma, semicolon, tab, bar or space. */
char fk_csv_find_separator(const char *text);

void fk_csv_note_mark(fk_csv_dialect *dialect, const char *number, int line);
/* Refuses marks that leave the numbers in doubt. `name` is for messages. */
fk_status fk_csv_check_marks(const fk_csv_dialect *dialect, const char *name);

#endif
