/* The names of a table's columns, found among the lines above its data. */
#ifndef FK_BASE_CSV_HEADER_H
#define FK_BASE_CSV_HEADER_H

#include "host/base/csv/extent.h"

/* Loggers write up to three lines: names, units, and how the values were made. */
enum { FK_CSV_HEADER_LINES = 3 };

/* What the user knows of the table. */
typedef struct {
    bool chosen;      /* the user chooses the columns, so the others may hold anything */
    const char *name; /* of one of those, or NULL */
} fk_csv_hint;

typedef struct {
    int line;            /* or 0 if there is none */
    int count;           /* of names */
    fk_csv_field *names; /* [count], in the pool; they point into the text */
} fk_csv_names;

typedef struct {
    /* The first is the header. The others are its neighbours, which might have been meant. */
    fk_csv_names lines[FK_CSV_HEADER_LINES];
    int units;    /* the line of those, or 0 */
    int doubtful; /* a line that is passed over, but might be a broken first row; or 0 */
} fk_csv_header;

/* Moves extent->first up to any row of numbers under the header, which must be broken data. */
fk_status fk_csv_find_header(fk_pool *pool, fk_csv_source *source, fk_csv_hint hint,
                             fk_csv_extent *extent, fk_csv_header *header);

#endif
