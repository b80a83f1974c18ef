#include "host/equations/sample_file.h"

#include "host/base/csv.h"

typedef struct {
    int dimension;
    int coordinates[FK_AXES];
    int value;
    int weight; /* or FK_NONE */
} column_roles;

static fk_status find_weight(const fk_csv *csv, int dimension, int *weight) {
    *weight = FK_NONE;

    int named = fk_csv_column(csv, "w weight weights wt");
    if (named >= 0) {
        /* Of two columns none is a weight, and among more than three a "w" may be the value. */
        bool spelled_out = fk_csv_column(csv, "weight weights") >= 0;
        if (csv->columns == 3 || (csv->columns > 3 && spelled_out)) {
            *weight = named;
        }
        return FK_OK;
    }

    if (dimension == 1 && csv->columns == 3) {
        if (csv->names[2]) {
            return FK_REFUSE(
                "the third column, '%s', is not named as a weight; call it 'weight' or remove it",
                csv->names[2]);
        }
        *weight = 2;
    }
    return FK_OK;
}

static int first_free(const bool *taken) {
    int column = 0;
    while (taken[column]) {
        column++;
    }
    return column;
}

/* Coordinates go by name if all of them have theirs, and otherwise by position. */
static void find_coordinates_and_value(const fk_csv *csv, column_roles *roles) {
    int named[FK_AXES] = {fk_csv_column(csv, "x"), fk_csv_column(csv, "y"),
                          fk_csv_column(csv, "z")};
    bool all_named = true;
    for (int axis = 0; axis < roles->dimension; axis++) {
        all_named = all_named && named[axis] >= 0;
    }

    bool taken[FK_CSV_COLUMNS] = {false};
    if (roles->weight != FK_NONE) {
        taken[roles->weight] = true;
    }
    for (int axis = 0; axis < roles->dimension; axis++) {
        roles->coordinates[axis] = all_named ? named[axis] : first_free(taken);
        taken[roles->coordinates[axis]] = true;
    }
    roles->value = first_free(taken);
}

static fk_status assign_columns(const fk_csv *csv, int dimension, column_roles *roles) {
    FK_TRY(find_weight(csv, dimension, &roles->weight));

    int other_columns = roles->weight == FK_NONE ? 1 : 2;
    roles->dimension = csv->columns - other_columns;
    bool suits_domain = dimension == 0 || roles->dimension == dimension;
    if (roles->dimension < 1 || roles->dimension > FK_AXES || !suits_domain) {
        return FK_REFUSE("it has %d columns, and needs one for each axis of the domain, one for "
                         "the values, and in 1D perhaps weights",
                         csv->columns);
    }

    find_coordinates_and_value(csv, roles);
    return FK_OK;
}

fk_status fk_read_samples(fk_pool *pool, const char *path, int dimension, fk_samples *samples) {
    fk_csv csv;
    FK_TRY(fk_read_csv(pool, path, &csv));

    column_roles roles = {0};
    fk_origin first_row = {.file = path, .line = csv.lines[0]};
    FK_TRY(fk_locate(assign_columns(&csv, dimension, &roles), first_row, NULL));

    double *points = FK_NEW(pool, double, (csv.rows * roles.dimension));
    double *values = FK_NEW(pool, double, csv.rows);
    double *weights = roles.weight == FK_NONE ? NULL : FK_NEW(pool, double, csv.rows);
    FK_TRY(fk_pool_status(pool));

    for (size_t row = 0; row < csv.rows; row++) {
        const double *cells = csv.values + row * csv.columns;
        for (int axis = 0; axis < roles.dimension; axis++) {
            points[row * roles.dimension + axis] = cells[roles.coordinates[axis]];
        }
        values[row] = cells[roles.value];
        if (weights) {
            weights[row] = cells[roles.weight];
        }
    }

    *samples = (fk_samples){.dimension = roles.dimension,
                            .count = csv.rows,
                            .points = points,
                            .values = values,
                            .weights = weights,
                            .file = path,
                            .lines = csv.lines};
    return FK_OK;
}
