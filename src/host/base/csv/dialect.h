/* How a CSV file writes its numbers: the separator between them, and the decimal mark. */
#ifndef FK_BASE_CSV_DIALECT_H
#define FK_BASE_CSV_DIALECT_H

#include "host/base/csv/row.h"

/* Sets the source's to a comma, semicolon, tab, bar or space. Two tabs in a row may align columns
 * or enclose an empty one; `expects_gaps` decides where the file does not. */
void fk_csv_find_separator(fk_csv_source *source, bool expects_gaps);

/* Zero it, and note each number that is read. */
typedef struct {
    int point_line;        /* the first line with a point in a number, or 0 */
    int comma_line;        /* likewise with a comma */
    bool comma_is_decimal; /* some comma stands where it cannot group thousands */
} fk_csv_marks;

void fk_csv_note_mark(fk_csv_marks *marks, fk_csv_field number, int line);
/* Refuses marks that leave the numbers in doubt. */
fk_status fk_csv_check_marks(const fk_csv_marks *marks, const fk_csv_source *source);

#endif
