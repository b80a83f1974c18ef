/* Tables of numbers as people and spreadsheets save them. */
#ifndef FK_BASE_CSV_H
#define FK_BASE_CSV_H

#include "host/base/pool.h"

enum { FK_CSV_COLUMNS = 16 };

/* Its names and arrays belong to the pool that it was read with. */
typedef struct {
    int columns;
    size_t rows;
    const char *names[FK_CSV_COLUMNS]; /* NULL without a header */
    double *values;                    /* [row][column], all finite */
    int *lines;                        /* [row]: its line in the file, from 1 */
} fk_csv;

/* Finds the separator (comma, semicolon, tab, bar or spaces), the decimal mark and the header, and
 * passes over titles, comments, blank lines, empty columns and last columns of words. What it
 * cannot read for certain is an error, as is a table without rows; `csv` is then not to be used.
 * `text` is as fk_decode_text gives it, and `name` is for messages. */
fk_status fk_parse_csv(fk_pool *pool, const char *name, const char *text, fk_csv *csv);
/* The same for a file. */
fk_status fk_read_csv(fk_pool *pool, const char *path, fk_csv *csv);

/* The column whose name is one of the space-separated words, apart from case and a unit in
 * brackets; or -1. */
int fk_csv_column(const fk_csv *csv, const char *words);

#endif
