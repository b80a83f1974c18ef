/* Which lines of a file are its data, as against a preamble and a footer. */
#ifndef FK_BASE_CSV_EXTENT_H
#define FK_BASE_CSV_EXTENT_H

#include "host/base/csv/row.h"

/* Every row from the first line to the last is data, broken or not. */
typedef struct {
    fk_csv_row pattern; /* a row with values where most have them; its fields are in the pool */
    int lead;           /* the column of its first value */
    int end;            /* past that of its last */
    int first;
    int last;
    int labels; /* the line above, if it labels the columns with numbers; or 0 */
    int stray;  /* a line of the preamble that has the pattern too; or 0 */
} fk_csv_extent;

/* `name` is one that the header is known to have, or NULL. Refuses a file without numbers. */
fk_status fk_csv_find_extent(fk_pool *pool, fk_csv_source *source, const char *name,
                             fk_csv_extent *extent);

/* Counts the row's fields of a kind, in the columns where the pattern has values. */
int fk_csv_count_in_pattern(const fk_csv_extent *extent, const fk_csv_row *row, fk_csv_kind kind);
int fk_csv_values_in_pattern(const fk_csv_extent *extent, const fk_csv_row *row);

/* Whether the row is a date alone, in a column that has no others. */
bool fk_csv_is_dateline(const fk_csv_extent *extent, const fk_csv_row *row);

#endif
