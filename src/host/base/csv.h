/* Tables of numbers as people and spreadsheets save them. */
#ifndef FK_BASE_CSV_H
#define FK_BASE_CSV_H

#include "host/base/pool.h"

enum { FK_CSV_COLUMNS = 16 };

typedef struct {
    int columns;
    size_t rows;
    const char *names[FK_CSV_COLUMNS]; /* NULL without a header */
    double *values;                    /* [row][column], all finite */
    int *lines;                        /* [row] */
} fk_csv;

/* Finds the separator (comma, semicolon, tab, bar or spaces), the decimal mark and the header, and
 * passes over titles, comments, blank lines, empty columns and last columns of words. What it
 * cannot read for certain is an error. `name` is for messages. */
fk_status fk_parse_csv(fk_pool *pool, const char *name, const char *text, fk_csv *csv);
fk_status fk_read_csv(fk_pool *pool, const char *path, fk_csv *csv);

/* The column whose name is one of the space-separated words, apart from case and a unit in
 * brackets; or -1. */
int fk_csv_column(const fk_csv *csv, const char *words);

#endif
