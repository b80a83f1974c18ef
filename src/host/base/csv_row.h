/* One line of a CSV file: its fields, and what they look like. */
#ifndef FK_BASE_CSV_ROW_H
#define FK_BASE_CSV_ROW_H

#include <stdbool.h>

enum {
    FK_CSV_FIELDS = 64,    /* leaves room for empty columns and remarks around a table */
    FK_CSV_FIELD_SIZE = 80 /* far more than the digits of a double */
};

typedef struct {
    char text[FK_CSV_FIELD_SIZE]; /* trimmed and unquoted; ends in '~' if it was cut short */
    bool numeric;                 /* a finite number, with either decimal mark */
    double value;                 /* if numeric */
} fk_csv_field;

typedef struct {
    int count;     /* of fields, without the empty ones at the end */
    int first;     /* the first that is not empty, or 0 */
    int numbers;   /* how many are numeric */
    bool overflow; /* the line has more fields than fit */
    fk_csv_field fields[FK_CSV_FIELDS];
} fk_csv_row;

/* A line is a pointer into the whole text, and ends at a line feed. NULL after the last. */
const char *fk_csv_next_line(const char *line);
bool fk_csv_is_comment(const char *line);

/* A space as the separator stands for any run of spaces and tabs. */
void fk_csv_split(const char *line, char separator, fk_csv_row *row);

/* Whether it is a word that programs write in place of a number, such as NaN or #N/A. */
bool fk_csv_is_missing(const fk_csv_field *field);
/* Titles and headers are words; a line that starts like a number is data, even if it is broken. */
bool fk_csv_starts_data(const fk_csv_row *row);
/* Where the remarks at the end of a row begin, but not before `least`. */
int fk_csv_end_of_numbers(const fk_csv_row *row, int least);

#endif
