/* Evaluates a solution at the points of a CSV file. */
#include "host/base/csv.h"
#include "host/results/solution.h"

/* Finds the column of each axis: by name if the header names them all, and else by position. */
static fk_status find_columns(const fk_csv *csv, const char *path, int dimension,
                              int columns[FK_AXES]) {
    static const char *const names[FK_AXES] = {"x", "y", "z"};
    bool named = true;
    for (int axis = 0; axis < dimension; axis++) {
        columns[axis] = fk_csv_column(csv, names[axis]);
        named = named && columns[axis] >= 0;
    }
    if (named) {
        return FK_OK;
    }

    if (csv->columns != dimension) {
        fk_origin origin = {.file = path, .line = csv->lines[0]};
        return FK_REFUSE_AT(origin,
                            "%d columns for a solution in %dD; give one for each axis, or a header "
                            "that names x, y and z",
                            csv->columns, dimension);
    }
    for (int axis = 0; axis < dimension; axis++) {
        columns[axis] = axis;
    }
    return FK_OK;
}

typedef struct {
    double point[FK_AXES];
    double result[1 + FK_AXES]; /* the value, then the gradient */
} evaluation;

static fk_status evaluate_rows(const fk_solution *solution, const fk_csv *csv, const char *path,
                               evaluation *rows) {
    int dimension = fk_solution_dimension(solution);
    FK_ASSUME(dimension <= FK_AXES);
    int columns[FK_AXES] = {0};
    FK_TRY(find_columns(csv, path, dimension, columns));

    for (size_t row = 0; row < csv->rows; row++) {
        for (int axis = 0; axis < dimension; axis++) {
            rows[row].point[axis] = csv->values[row * csv->columns + columns[axis]];
        }
        fk_origin origin = {.file = path, .line = csv->lines[row]};
        FK_TRY(
            fk_locate(fk_solution_at(solution, rows[row].point, rows[row].result), origin, NULL));
    }
    return FK_OK;
}

static fk_status write_rows(const evaluation *rows, size_t count, int dimension,
                            fk_text_callback *write, void *context) {
    static const char *const headers[FK_AXES] = {"x,u,du_dx\n", "x,y,u,du_dx,du_dy\n",
                                                 "x,y,z,u,du_dx,du_dy,du_dz\n"};
    fk_buffer out = {0};
    fk_append_text(&out, headers[dimension - 1]);

    for (size_t row = 0; row < count; row++) {
        for (int axis = 0; axis < dimension; axis++) {
            fk_print(&out, "%.17g,", rows[row].point[axis]);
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
    fk_csv csv;
    FK_TRY(fk_read_csv(pool, path, &csv));

    evaluation *rows = FK_NEW(pool, evaluation, csv.rows);
    FK_TRY(fk_pool_status(pool));
    FK_TRY(evaluate_rows(solution, &csv, path, rows));

    return write_rows(rows, csv.rows, fk_solution_dimension(solution), write, context);
}

fk_status fk_solution_evaluate_csv(const fk_solution *solution, const char *path,
                                   fk_text_callback *write, void *context) {
    fk_pool pool = {0};
    fk_status status = evaluate_file(&pool, solution, path, write, context);
    fk_pool_free(&pool);
    return status;
}
