/* One field of a CSV file, and what it looks like. */
#ifndef FK_BASE_CSV_FIELD_H
#define FK_BASE_CSV_FIELD_H

#include <stdbool.h>

typedef enum {
    FK_CSV_EMPTY,
    FK_CSV_MISSING, /* what programs write in place of a number, such as NaN or #N/A */
    FK_CSV_WORD,
    FK_CSV_GARBLED, /* it starts like a number or a date, and is none */
    FK_CSV_NUMBER,  /* with either decimal mark */
    FK_CSV_DATE,
    FK_CSV_KINDS
} fk_csv_kind;

typedef struct {
    const char *text; /* [length], borrowed, with no NUL at its end */
    int length;
    fk_csv_kind kind;
} fk_csv_field;

/* Of the text up to `end`, without the blanks and quotes around it. */
fk_csv_field fk_csv_make_field(const char *text, const char *end);

static inline bool fk_csv_is_value(fk_csv_field field) {
    return field.kind == FK_CSV_NUMBER || field.kind == FK_CSV_DATE;
}

/* Not finite if the field is no value, or too large. Dates count as fk_parse_date has it. */
double fk_csv_value(fk_csv_field field);

/* Whether it has any of the characters. */
bool fk_csv_contains(fk_csv_field field, const char *characters);
/* Whether it is one of the space-separated words, apart from case. */
bool fk_csv_is_one_of(fk_csv_field field, const char *words);
/* The same, apart also from what follows a space or a bracket, such as a unit. */
bool fk_csv_is_called(fk_csv_field field, const char *words);

/* How much of it a message should quote, for "%.*s". */
int fk_csv_shown(fk_csv_field field);

#endif
