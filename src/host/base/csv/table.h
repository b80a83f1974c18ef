/* Tables as people, spreadsheets and instruments save them: where the data is, and what its
 * columns are called and hold. */
#ifndef FK_BASE_CSV_TABLE_H
#define FK_BASE_CSV_TABLE_H

#include "host/base/buffer.h"
#include "host/base/csv/header.h"

typedef struct {
    int counts[FK_CSV_KINDS]; /* of its fields in the data */
} fk_csv_column;

/* It points into its text and its name, and its arrays belong to the pool that it was made with.
 * Columns count from 0 here, and from 1 in messages. */
typedef struct {
    fk_csv_source source;
    fk_csv_hint hint;
    fk_csv_extent extent;
    fk_csv_header header;
    int width;
    fk_csv_column *columns; /* [width] */
    int rows;               /* of data, broken or not */
    int comments;           /* lines of them among those rows */
    int margin;             /* so many columns at the left hold settings, and no data */
    int footer;             /* its first line that is no comment, or 0 */
} fk_csv;

/* Appends a file's text, or refuses it as fk_read_text does. */
fk_status fk_csv_load(const char *path, fk_buffer *text);

/* Finds the separator, the data and the header. It refuses a text without numbers, and leaves
 * broken rows to fk_csv_read_numbers. `text` is as fk_decode_text gives it, and `name` is for
 * messages. After a failure `csv` is not to be used. */
fk_status fk_csv_open(fk_pool *pool, const char *name, const char *text, fk_csv_hint hint,
                      fk_csv *csv);

/* Empty if it has none. */
fk_csv_field fk_csv_name(const fk_csv *csv, int column);
/* Appends "column 2 'level'", or without a name "column 2". */
void fk_csv_describe_column(const fk_csv *csv, int column, fk_buffer *out);

/* Whether it holds numbers or dates, or what may be broken ones, as against remarks or nothing. */
bool fk_csv_holds_values(const fk_csv *csv, int column);
bool fk_csv_holds_dates(const fk_csv *csv, int column);
/* pandas and R write the number of the row first, under an empty name. */
bool fk_csv_is_index(const fk_csv *csv, int column);

/* The first column of values that the header calls one of the space-separated words, apart from
 * case and a unit after the name; or -1. */
int fk_csv_column_called(const fk_csv *csv, const char *words);

#endif
