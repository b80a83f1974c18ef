#include "host/base/csv.h"

#include "host/base/number.h"
#include "host/base/text.h"

#include <string.h>
#include <strings.h>

enum { MAX_FIELDS = 64, FIELD_SIZE = 80, SAMPLE_LINES = 400 };

static const size_t SIZE_LIMIT = (size_t)1 << 30;

typedef struct {
    int count; /* without the empty ones at the end */
    int first; /* the first that is not empty */
    int numbers;
    bool overflow;
    char fields[MAX_FIELDS][FIELD_SIZE];
    double values[MAX_FIELDS];
    bool numeric[MAX_FIELDS];
} record;

typedef struct {
    const char *name;
    char separator;
    /* The first line with each decimal mark, and whether any use of it rules out digit grouping. */
    int mark_lines[2];
    bool mark_certain[2];
} dialect;

enum { POINT, COMMA };

/* Copies one field, trimmed and unquoted, and returns the start of the next or NULL. */
static const char *cut_field(const char *at, char separator, char field[FIELD_SIZE]) {
    size_t length = 0;
    while (*at == ' ' || (*at == '\t' && separator != '\t')) {
        at++;
    }
    bool quoted = false;
    for (; *at && *at != '\n'; at++) {
        if (!quoted && (*at == separator || (separator == ' ' && *at == '\t'))) {
            break;
        }
        quoted = *at == '"' ? !quoted : quoted;
        if (*at != '"' && (length > 0 || *at != ' ') && length + 1 < FIELD_SIZE) {
            field[length++] = *at;
        }
    }
    if (length + 1 == FIELD_SIZE) {
        field[length - 1] = '~'; /* cut short, and so no number */
    }
    while (length > 0 && (field[length - 1] == ' ' || field[length - 1] == '\t')) {
        length--;
    }
    field[length] = '\0';
    return *at && *at != '\n' ? at + 1 : NULL;
}

static bool read_number(const char *field, double *value) {
    char plain[FIELD_SIZE];
    size_t i = 0;
    for (; field[i]; i++) {
        plain[i] = field[i];
        if (field[i] == ',' || field[i] == 'D') { /* Fortran writes 1.0D+00 */
            plain[i] = field[i] == ',' ? '.' : 'e';
        }
    }
    plain[i] = '\0';
    return fk_parse_real(plain, value);
}

static void split(const char *line, char separator, record *row) {
    row->count = row->numbers = row->first = 0;
    int index = 0;
    for (; line && index < MAX_FIELDS; index++) {
        line = cut_field(line, separator, row->fields[index]);
        row->numeric[index] = read_number(row->fields[index], &row->values[index]);
        row->numbers += row->numeric[index];
        if (row->fields[index][0]) {
            row->first = row->count == 0 ? index : row->first;
            row->count = index + 1;
        }
    }
    row->overflow = line != NULL;
}

static const char *next_line(const char *line) {
    const char *end = strchr(line, '\n');
    return end && end[1] ? end + 1 : NULL;
}

static bool is_comment(const char *line) {
    line += strspn(line, " \t");
    return *line == '#' || *line == '%';
}

/* The separator that cuts the most lines into several numbers. Commas come last: where another
 * does as well, they are decimal marks. */
static char find_separator(const char *text) {
    static const char candidates[] = ";\t| ,";
    int scores[sizeof candidates] = {0};
    record row;
    int lines = 0;
    for (const char *line = text; line && lines < SAMPLE_LINES; line = next_line(line), lines++) {
        for (int i = 0; candidates[i] && !is_comment(line); i++) {
            split(line, candidates[i], &row);
            /* "1, 2" is not the numbers "1," and "2". */
            bool whole =
                row.numbers > 1 && row.fields[row.first][strlen(row.fields[row.first]) - 1] != ',';
            scores[i] += whole ? 1 + (row.numbers == row.count - row.first) : 0;
        }
    }
    int best = 0;
    for (int i = 1; candidates[i]; i++) {
        best = scores[i] > scores[best] ? i : best;
    }
    const char *any = strpbrk(text, ";\t,"); /* with one column or broken data, it hardly matters */
    return *(scores[best] == 0 && any ? any : &candidates[best]);
}

static bool is_missing_value(const char *field) {
    static const char *const words[] = {"nan",    "inf",    "-inf",  "+inf",  "infinity",
                                        "na",     "n/a",    "null",  "#n/a",  "#div/0!",
                                        "#name?", "#null!", "#num!", "#ref!", "#value!"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        if (strcasecmp(field, words[i]) == 0) {
            return true;
        }
    }
    return false;
}

/* Titles and headers are words; a line that starts like a number is data, even if it is broken. */
static bool starts_data(const record *row) {
    const char *field = row->fields[row->first];
    return row->count > 0 && (row->numeric[row->first] || is_missing_value(field) ||
                              (row->numbers > 0 && strchr("0123456789+-.", field[0])));
}

static void note_marks(dialect *style, const char *field, int line) {
    const char *mark = strpbrk(field, ".,");
    if (mark) {
        int kind = *mark == ',' ? COMMA : POINT;
        const char *digits = field + (*field == '-' || *field == '+');
        bool grouped = mark > digits && mark - digits <= 3 && *digits != '0' &&
                       strlen(mark + 1) == 3 && strspn(mark + 1, "0123456789") == 3;
        style->mark_lines[kind] = style->mark_lines[kind] ? style->mark_lines[kind] : line;
        style->mark_certain[kind] = style->mark_certain[kind] || !grouped;
    }
}

static fk_status check_marks(const dialect *style) {
    fk_origin origin = {style->name, style->mark_lines[COMMA]};
    if (style->mark_lines[COMMA] && style->mark_lines[POINT]) {
        return FK_REFUSE_AT(origin,
                            "a number here has a comma, and one on line %d a point; use one "
                            "decimal mark, and no thousands separators",
                            style->mark_lines[POINT]);
    }
    if (style->mark_lines[COMMA] && !style->mark_certain[COMMA] && style->separator != ';') {
        return FK_REFUSE_AT(origin, "the comma in these numbers may mark decimals or thousands; "
                                    "write them with a decimal point");
    }
    return FK_OK;
}

/* Where the table lies among the fields. Named columns of remarks may follow its numbers. */
typedef struct {
    int first;
    int end;
    int named_end;
    int first_line;
} frame;

static bool is_remark(const record *row, int index) {
    const char *field = row->fields[index];
    return !row->numeric[index] &&
           (!*field || (!strchr("0123456789+-.(#", *field) && !is_missing_value(field)));
}

/* Where the remarks at the end of a row begin, but not before `least`. */
static int end_of_numbers(const record *row, int least) {
    int end = row->count;
    while (end > least && is_remark(row, end - 1)) {
        end--;
    }
    return end;
}

static fk_status check_row(const record *row, const frame *table, fk_origin origin) {
    int end = row->count <= table->named_end ? end_of_numbers(row, table->end) : row->count;
    for (int i = 0; i < end; i++) {
        if (row->fields[i][0] && !row->numeric[i]) {
            return FK_REFUSE_AT(origin, "'%s' in column %d is not a finite number", row->fields[i],
                                i + 1);
        }
        if (!row->fields[i][0] && i >= table->first) {
            return FK_REFUSE_AT(origin, "column %d is empty", i + 1);
        }
    }
    if (row->overflow || table->end - table->first > FK_CSV_COLUMNS) {
        return FK_REFUSE_AT(origin, "more than the limit of %d columns", FK_CSV_COLUMNS);
    }
    if (row->first != table->first || end != table->end) {
        return FK_REFUSE_AT(origin, "%d numbers, where line %d has %d", end - row->first,
                            table->first_line, table->end - table->first);
    }
    return FK_OK;
}

static bool is_one_of(const char *name, const char *words) {
    size_t length = strcspn(name, " ([");
    for (const char *word = words; *word; word += strspn(word, " ")) {
        size_t size = strcspn(word, " ");
        if (size == length && strncasecmp(word, name, size) == 0) {
            return true;
        }
        word += size;
    }
    return false;
}

static bool names_x(const record *row) {
    for (int i = 0; i < row->count; i++) {
        if (is_one_of(row->fields[i], "x")) {
            return true;
        }
    }
    return false;
}

/* The header is the last line of words with a name for each column, or for all but an index. A
 * line of units may follow it. A later line with numbers in it is no title, but broken data. */
static fk_status read_header(fk_pool *pool, const dialect *style, const char *text, int width,
                             frame *table, fk_csv *csv) {
    record row;
    record broken;
    fk_origin doubt = {style->name, 0};
    bool certain = false; /* the header so far names x */
    for (int number = 1; number < table->first_line; text = next_line(text), number++) {
        split(text + strspn(text, "#%"), style->separator, &row);
        bool has_x = names_x(&row);
        bool fits = row.count == width || (row.count >= table->end && (certain || has_x));
        if (!fits) {
            continue;
        }
        bool data =
            row.numbers > 0 || (certain && width == 1 && strpbrk(row.fields[0], "0123456789"));
        bool units =
            !has_x && csv->names[0] && (certain || strchr("[(", row.fields[row.count - 1][0]));
        if (data && !is_comment(text)) {
            broken = row;
            doubt.line = number;
        } else if (!data && !units && row.first <= table->first + 1) {
            certain = has_x;
            doubt.line = 0;
            table->named_end = row.count;
            for (int i = 0; i < csv->columns && i < FK_CSV_COLUMNS; i++) {
                csv->names[i] = fk_copy_text(pool, row.fields[table->first + i]);
            }
        }
    }
    return doubt.line > 0 ? check_row(&broken, table, doubt) : FK_OK;
}

static fk_status start_table(fk_pool *pool, const dialect *style, const char *text,
                             const record *row, frame *table, fk_csv *csv) {
    size_t lines = 0;
    for (const char *line = text; line; line = next_line(line)) {
        lines++;
    }
    table->first = row->first;
    table->end = end_of_numbers(row, row->first + 1);
    csv->columns = table->end - table->first;
    FK_TRY(read_header(pool, style, text, row->count, table, csv));
    csv->values = FK_NEW(pool, double, (lines * (size_t)csv->columns));
    csv->lines = FK_NEW(pool, int, lines);
    return fk_pool_status(pool);
}

/* pandas and R write the row number first, under an empty name. */
static void drop_index(fk_csv *csv) {
    if (!csv->names[0] || csv->names[0][0] || csv->columns == 1) {
        return;
    }
    size_t width = (size_t)--csv->columns;
    memmove((void *)csv->names, (const void *)(csv->names + 1), width * sizeof(char *));
    for (size_t row = 0; row < csv->rows; row++) {
        memmove(csv->values + row * width, csv->values + row * (width + 1) + 1,
                width * sizeof(double));
    }
}

static fk_status parse(fk_pool *pool, dialect *style, const char *text, fk_csv *csv) {
    *csv = (fk_csv){0};
    record row;
    frame table = {0};
    fk_origin origin = {style->name, 1};
    for (const char *line = text; line; line = next_line(line), origin.line++) {
        split(line, style->separator, &row);
        bool comment = is_comment(line) && !is_missing_value(row.fields[0]);
        if (comment || row.count == 0 || (csv->rows == 0 && !starts_data(&row))) {
            continue;
        }
        if (csv->rows == 0) {
            table.first_line = origin.line;
            FK_TRY(start_table(pool, style, text, &row, &table, csv));
        }
        FK_TRY(check_row(&row, &table, origin));
        for (int i = 0; i < csv->columns; i++) {
            csv->values[csv->rows * (size_t)csv->columns + (size_t)i] = row.values[table.first + i];
            note_marks(style, row.fields[table.first + i], origin.line);
        }
        csv->lines[csv->rows++] = origin.line;
    }
    if (csv->rows == 0) {
        return FK_REFUSE("%s: there is no line of numbers in it", style->name);
    }
    drop_index(csv);
    return check_marks(style);
}

/* "0,5" on every line is two columns, unless the line above them names just one. */
static bool has_one_name(const char *text) {
    record row;
    bool single = false;
    for (const char *line = text; line; line = next_line(line)) {
        split(line, ',', &row);
        if (starts_data(&row)) {
            return single && row.count <= 2 && !memchr(line, '.', strcspn(line, "\n"));
        }
        single = row.count > 0 && !is_comment(line)
                     ? row.count == 1 && strcasecmp(row.fields[0], "x") == 0
                     : single;
    }
    return false;
}

fk_status fk_parse_csv(fk_pool *pool, const char *name, const char *text, fk_csv *csv) {
    dialect style = {.name = name, .separator = find_separator(text)};
    if (style.separator == ',' && has_one_name(text)) {
        style.separator = ';';
    }
    return parse(pool, &style, text, csv);
}

fk_status fk_read_csv(fk_pool *pool, const char *path, fk_csv *csv) {
    fk_buffer text = {0};
    fk_status status = fk_read_text(path, SIZE_LIMIT, &text);
    if (status == FK_OK) {
        status = fk_parse_csv(pool, path, fk_buffer_text(&text), csv);
    }
    fk_buffer_free(&text);
    return status;
}

int fk_csv_column(const fk_csv *csv, const char *words) {
    for (int column = 0; column < csv->columns && csv->names[column]; column++) {
        if (is_one_of(csv->names[column], words)) {
            return column;
        }
    }
    return -1;
}
