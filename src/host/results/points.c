/* Evaluates a solution at the points of a CSV file. */
#include "host/base/csv/numbers.h"
#include "host/base/date.h"
#include "host/base/guest.h"
#include "host/results/solution.h"

typedef struct {
    const char *path;
    int dimension;
    bool dates[FK_AXES]; /* the axis was given as those */
    fk_csv_numbers numbers;
} point_list;

static bool find_named_columns(const fk_csv *csv, int dimension, int columns[FK_AXES]) {
    static const char *const names[FK_AXES] = {"x", "y", "z"};
    for (int axis = 0; axis < dimension; axis++) {
        columns[axis] = fk_csv_column_called(csv, names[axis]);
        if (columns[axis] < 0) {
            return false;
        }
    }
    return true;
}

/* Counts the columns that have the property, from `start` on, and gives the first of them. */
static int collect_columns(const fk_csv *csv, bool (*has_property)(const fk_csv *, int), int start,
                           int columns[FK_AXES]) {
    int count = 0;
    for (int column = start; column < csv->width; column++) {
        if (!has_property(csv, column)) {
            continue;
        }
        if (count < FK_AXES) {
            columns[count] = column;
        }
        count++;
    }
    return count;
}

/* Finds the column of each axis: by name if the header names them all, and else by position. The
 * only column of dates is the axis of a curve. */
static fk_status find_columns(const fk_csv *csv, int dimension, int columns[FK_AXES]) {
    if (find_named_columns(csv, dimension, columns)) {
        return FK_OK;
    }
    if (dimension == 1 && collect_columns(csv, fk_csv_holds_dates, 0, columns) == 1) {
        return FK_OK;
    }

    int first = csv->extent.pattern.first;
    int start = fk_csv_is_index(csv, first) ? first + 1 : 0;
    int count = collect_columns(csv, fk_csv_holds_values, start, columns);
    if (count != dimension) {
        fk_origin origin = {.file = csv->source.name, .line = csv->extent.first};
        return FK_REFUSE_AT(origin,
                            "%d columns for a solution in %dD; give one for each axis, or a header "
                            "that names x, y and z",
                            count, dimension);
    }
    return FK_OK;
}

/* The output has no place to name a line that was passed over, so one that may be a broken point
 * is refused. */
static fk_status check_surroundings(const fk_csv *csv) {
    const int lines[] = {csv->extent.stray, csv->header.doubtful, csv->footer};
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        if (lines[i] == 0) {
            continue;
        }

        fk_origin origin = {.file = csv->source.name, .line = lines[i]};
        fk_csv_field text = fk_csv_whole_line(&csv->source, lines[i]);
        return FK_REFUSE_AT(origin, "'%.*s' may be a broken point; if it is none, start it with #",
                            fk_csv_shown(text), text.text);
    }
    return FK_OK;
}

static fk_status parse_points(fk_pool *pool, const char *text, point_list *points) {
    fk_csv csv;
    FK_TRY(fk_csv_open(pool, points->path, text, (fk_csv_hint){0}, &csv));

    FK_ASSUME(points->dimension <= FK_AXES);
    int columns[FK_AXES] = {0};
    FK_TRY(find_columns(&csv, points->dimension, columns));
    for (int axis = 0; axis < points->dimension; axis++) {
        points->dates[axis] = fk_csv_holds_dates(&csv, columns[axis]);
    }

    fk_csv_request request = {.count = points->dimension, .columns = columns};
    FK_TRY(fk_csv_read_numbers(pool, &csv, &request, &points->numbers));
    return check_surroundings(&csv);
}

static fk_status read_points(fk_pool *pool, point_list *points) {
    fk_buffer text = {0};
    fk_status status = fk_csv_load(points->path, &text);
    if (status == FK_OK) {
        status = parse_points(pool, fk_buffer_text(&text), points);
    }

    fk_buffer_free(&text);
    return status;
}

typedef struct {
    double point[FK_AXES];
    double result[1 + FK_AXES]; /* the value, then the gradient */
} evaluation;

static void add_domain_as_dates(const fk_solution *solution, const point_list *points) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (points->dates[axis]) {
            char low[FK_DATE_SIZE];
            char high[FK_DATE_SIZE];
            fk_set_message("%s; as dates, %c runs from %s to %s", fk_last_error(),
                           fk_axis_name(axis), fk_format_date(low, solution->box[axis].low),
                           fk_format_date(high, solution->box[axis].high));
        }
    }
}

static fk_status evaluate_rows(const fk_solution *solution, const point_list *points,
                               evaluation *rows) {
    int dimension = points->dimension;
    FK_ASSUME(dimension <= FK_AXES);
    for (size_t row = 0; row < points->numbers.rows; row++) {
        for (int axis = 0; axis < dimension; axis++) {
            rows[row].point[axis] = points->numbers.values[row * dimension + axis];
        }

        fk_status status = fk_solution_at(solution, rows[row].point, rows[row].result);
        if (status != FK_OK) {
            add_domain_as_dates(solution, points);
            fk_origin origin = {.file = points->path, .line = points->numbers.lines[row]};
            return fk_locate(status, origin, NULL);
        }
    }
    return FK_OK;
}

static fk_status write_rows(const point_list *points, const evaluation *rows,
                            fk_text_callback *write, void *context) {
    static const char *const headers[FK_AXES] = {"x,u,du_dx\n", "x,y,u,du_dx,du_dy\n",
                                                 "x,y,z,u,du_dx,du_dy,du_dz\n"};
    int dimension = points->dimension;
    FK_ASSUME(dimension >= 1 && dimension <= FK_AXES);
    fk_buffer out = {0};
    fk_append_text(&out, headers[dimension - 1]);

    for (size_t row = 0; row < points->numbers.rows; row++) {
        for (int axis = 0; axis < dimension; axis++) {
            if (points->dates[axis]) {
                char date[FK_DATE_SIZE];
                fk_print(&out, "%s,", fk_format_date(date, rows[row].point[axis]));
            } else {
                fk_print(&out, "%.17g,", rows[row].point[axis]);
            }
        }
        for (int i = 0; i <= dimension; i++) {
            fk_print(&out, "%.17g%c", rows[row].result[i], i < dimension ? ',' : '\n');
        }
        fk_buffer_flush(&out, FK_FLUSH_SIZE, write, context);
    }

    fk_buffer_flush(&out, 0, write, context);
    return fk_buffer_close(&out, FK_OK);
}

/* Every point is evaluated before anything is written, so that an error leaves no half table. */
static fk_status evaluate_file(fk_pool *pool, const fk_solution *solution, const char *path,
                               fk_text_callback *write, void *context) {
    point_list points = {.path = path, .dimension = fk_solution_dimension(solution)};
    FK_TRY(read_points(pool, &points));

    evaluation *rows = FK_NEW(pool, evaluation, points.numbers.rows);
    FK_TRY(fk_pool_status(pool));
    FK_TRY(evaluate_rows(solution, &points, rows));

    return write_rows(&points, rows, write, context);
}

fk_status fk_solution_evaluate_csv(const fk_solution *solution, const char *path,
                                   fk_text_callback *write, void *context) {
    FK_IN_OWN_STATE;
    fk_pool pool = {0};
    fk_status status = evaluate_file(&pool, solution, path, write, context);
    fk_pool_free(&pool);
    return status;
}
