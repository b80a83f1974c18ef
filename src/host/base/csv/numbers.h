/* Reads some columns of a table as numbers. */
#ifndef FK_BASE_CSV_NUMBERS_H
#define FK_BASE_CSV_NUMBERS_H

#include "host/base/csv/table.h"

typedef struct {
    int count;
    const int *columns; /* [count], each below the table's width */
    bool drops_missing; /* a row that lacks a value in one of them is dropped, and not refused */
    /* What a refusal adds, or NULL: for a missing value, and for a column of something else. */
    const char *advice_on_missing;
    const char *advice_on_columns;
} fk_csv_request;

/* So many lines of dropped rows are remembered, to be named. */
enum { FK_CSV_NAMED_DROPS = 5 };

/* Its arrays belong to the pool that it was read with. */
typedef struct {
    size_t rows;    /* at least 1 */
    double *values; /* [row][column of the request], all finite */
    int *lines;     /* [row]: its line in the file, from 1 */
    int dropped;
    int dropped_lines[FK_CSV_NAMED_DROPS]; /* of the first */
} fk_csv_numbers;

/* Refuses a broken row at its line, and decimal marks that leave a doubt; `numbers` is then not to
 * be used. */
fk_status fk_csv_read_numbers(fk_pool *pool, fk_csv *csv, const fk_csv_request *request,
                              fk_csv_numbers *numbers);

#endif
