/* The lines of a CSV file, and the fields of one line. */
#ifndef FK_BASE_CSV_ROW_H
#define FK_BASE_CSV_ROW_H

#include "host/base/csv/field.h"
#include "host/base/pool.h"

/* Several times what a spreadsheet holds. */
enum { FK_CSV_COLUMNS = 65536 };

typedef struct {
    int total;            /* of fields */
    int count;            /* the same without the empty ones at the end */
    int first;            /* the first that is not empty, or 0 */
    int values;           /* how many are numbers or dates */
    bool overflow;        /* the line has more than FK_CSV_COLUMNS */
    fk_csv_field *fields; /* [total] */
} fk_csv_row;

/* It borrows the name and the text; its arrays belong to a pool. */
typedef struct {
    const char *name; /* for messages */
    int line_count;
    const char **lines; /* [1 to line_count]: where each starts; in the pool if there are quotes */
    char separator;     /* a space stands for any run of spaces and tabs */
    fk_csv_row row;     /* the line that was split last */
} fk_csv_source;

/* Leaves the separator to be set. */
fk_status fk_csv_index_lines(fk_pool *pool, const char *name, const char *text,
                             fk_csv_source *source);

/* Splits from `start`, which lies in the source's text, to the end of that line. The row lasts
 * until the next one is asked for. */
fk_csv_row *fk_csv_split(fk_csv_source *source, const char *start, char separator);
/* The same for a whole line, but NULL for a comment and for a line with nothing in its fields. */
const fk_csv_row *fk_csv_row_at(fk_csv_source *source, int line);
/* The nearest line above that has a row, or 0. */
int fk_csv_row_above(fk_csv_source *source, int line);

bool fk_csv_is_comment(const fk_csv_source *source, int line);
bool fk_csv_has_open_quote(const fk_csv_source *source, int line);
/* All of a line as one field, for messages. */
fk_csv_field fk_csv_whole_line(const fk_csv_source *source, int line);

/* Past the end of the row, fields are empty. */
static inline fk_csv_field fk_csv_field_at(const fk_csv_row *row, int column) {
    return column < row->count ? row->fields[column] : (fk_csv_field){.text = ""};
}

/* Whether a field is called x or `name` (which may be NULL), so that the row is surely a header. */
bool fk_csv_names_axis(const fk_csv_row *row, const char *name);

/* Whether its fields from `start` on are 0, 1 and so on, as pandas names columns by default. */
bool fk_csv_counts_from_zero(const fk_csv_row *row, int start);

/* So many lines give an idea of a long file; the stride spreads them over all of it. */
enum { FK_CSV_SAMPLED_LINES = 1000 };
int fk_csv_stride(const fk_csv_source *source);

#endif
