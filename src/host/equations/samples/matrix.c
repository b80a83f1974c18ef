#include "host/equations/samples/matrix.h"

#include "host/base/csv/dialect.h"
#include "host/equations/samples/account.h"

#include <stdlib.h>

typedef struct {
    fk_csv *csv;
    int corner;             /* its column, which has the labels of the rows */
    int width;              /* without that one */
    double *labels;         /* [width], of the columns */
    fk_csv_numbers numbers; /* each row has its label first */
    int row_axis;           /* the axis whose positions label the rows */
} matrix;

static int width_of(const fk_csv *csv) { return csv->header.lines[0].count - csv->extent.lead - 1; }

/* Whether pandas has numbered columns that had no names. */
static bool has_default_labels(const fk_csv *csv) {
    const fk_csv_names *header = &csv->header.lines[0];
    fk_csv_row row = {.count = header->count, .fields = header->names};
    return fk_csv_name(csv, 0).length == 0 && fk_csv_counts_from_zero(&row, 1);
}

bool fk_is_matrix(const fk_csv *csv, const fk_problem_spec *spec) {
    if (csv->extent.labels == 0 || csv->hint.chosen ||
        (spec->dimension != 0 && spec->dimension != 2)) {
        return false;
    }
    return width_of(csv) > 2 || !has_default_labels(csv);
}

static fk_status refuse_doubt(const fk_csv *csv, const char *reason) {
    fk_origin origin = {.file = csv->source.name, .line = csv->extent.labels};
    return FK_REFUSE_AT(origin,
                        "this line may label a grid that is saved as a matrix, but %s. If the file "
                        "has a sample in each row, " FK_ADVICE_ON_COLUMNS,
                        reason);
}

static fk_status read_labels(fk_pool *pool, matrix *in) {
    const fk_csv *csv = in->csv;
    in->labels = FK_NEW(pool, double, in->width);
    FK_TRY(fk_pool_status(pool));

    fk_csv_marks marks = {0};
    for (int i = 0; i < in->width; i++) {
        fk_csv_field label = fk_csv_name(csv, in->corner + 1 + i);
        in->labels[i] = fk_csv_value(label);
        if (!isfinite(in->labels[i])) {
            return refuse_doubt(csv, "not all of its labels are finite numbers");
        }
        fk_csv_note_mark(&marks, label, csv->extent.labels);
    }
    return fk_csv_check_marks(&marks, &csv->source);
}

static fk_status read_rows(fk_pool *pool, matrix *in, fk_csv_request request) {
    int *columns = FK_NEW(pool, int, in->width + 1);
    FK_TRY(fk_pool_status(pool));

    for (int i = 0; i <= in->width; i++) {
        columns[i] = in->corner + i;
        if (i > 0 && fk_csv_holds_dates(in->csv, columns[i])) {
            return refuse_doubt(in->csv, "there are dates among the values");
        }
    }

    request.count = in->width + 1;
    request.columns = columns;
    return fk_csv_read_numbers(pool, in->csv, &request, &in->numbers);
}

static int ascending(const void *left, const void *right) {
    double a = *(const double *)left;
    double b = *(const double *)right;
    if (a != b) {
        return a < b ? -1 : 1;
    }
    return 0;
}

/* A list of a grid's points repeats its x, and its first row may just be broken. */
static fk_status check_row_labels(fk_pool *pool, const matrix *in) {
    size_t rows = in->numbers.rows;
    double *labels = FK_NEW(pool, double, rows);
    FK_TRY(fk_pool_status(pool));

    for (size_t row = 0; row < rows; row++) {
        labels[row] = in->numbers.values[row * (size_t)(in->width + 1)];
    }
    qsort(labels, rows, sizeof *labels, ascending);

    for (size_t row = 1; row < rows; row++) {
        if (labels[row] == labels[row - 1]) {
            return refuse_doubt(in->csv, "the labels of the rows repeat, so it may also be a row "
                                         "that lacks its first number");
        }
    }
    return FK_OK;
}

static fk_status make_samples(fk_pool *pool, const matrix *in, fk_samples *samples) {
    size_t count = in->numbers.rows * (size_t)in->width;
    double *points = FK_NEW(pool, double, 2 * count);
    double *values = FK_NEW(pool, double, count);
    int *lines = FK_NEW(pool, int, count);
    FK_TRY(fk_pool_status(pool));

    size_t sample = 0;
    for (size_t row = 0; row < in->numbers.rows; row++) {
        const double *cells = in->numbers.values + row * (size_t)(in->width + 1);
        for (int i = 0; i < in->width; i++) {
            points[2 * sample + in->row_axis] = cells[0];
            points[2 * sample + 1 - in->row_axis] = in->labels[i];
            values[sample] = cells[1 + i];
            lines[sample] = in->numbers.lines[row];
            sample++;
        }
    }

    *samples = (fk_samples){.dimension = 2,
                            .count = count,
                            .points = points,
                            .values = values,
                            .file = in->csv->source.name,
                            .lines = lines};
    return FK_OK;
}

static void tell_of_matrix(const matrix *in, const fk_problem_spec *spec, const fk_samples *samples,
                           fk_buffer *notes) {
    bool dates[FK_AXES] = {false};
    dates[in->row_axis] = fk_csv_holds_dates(in->csv, in->corner);
    dates[1 - in->row_axis] = fk_csv_name(in->csv, in->corner + 1).kind == FK_CSV_DATE;
    fk_tell_of_samples(spec, samples, dates, notes);

    char of_rows = fk_axis_name(in->row_axis);
    char of_columns = fk_axis_name(1 - in->row_axis);
    fk_print(notes,
             "%s: a %zu x %d grid saved as a matrix; %c is the labels of the rows, in column %d, "
             "and %c those of the columns, on line %d; %c\\%c in the corner swaps them\n",
             samples->file, in->numbers.rows, in->width, of_rows, in->corner + 1, of_columns,
             in->csv->extent.labels, of_columns, of_rows);
    fk_tell_of_lines(in->csv, &in->numbers, notes);
}

fk_status fk_read_matrix(fk_pool *pool, fk_csv *csv, const fk_problem_spec *spec,
                         fk_csv_request request, fk_samples *samples, fk_buffer *notes) {
    matrix in = {.csv = csv, .corner = csv->extent.lead, .width = width_of(csv)};
    fk_csv_field corner = fk_csv_name(csv, in.corner);
    if (fk_csv_is_called(corner, "y y\\x y/x")) {
        in.row_axis = 1;
    }

    if (has_default_labels(csv) && in.width <= FK_AXES + 1 && csv->rows > in.width) {
        return refuse_doubt(csv, "pandas also writes it above columns without names; write x\\y in "
                                 "the corner of a matrix");
    }

    FK_TRY(read_labels(pool, &in));
    FK_TRY(read_rows(pool, &in, request));
    FK_TRY(check_row_labels(pool, &in));
    FK_TRY(make_samples(pool, &in, samples));

    tell_of_matrix(&in, spec, samples, notes);
    return FK_OK;
}
