#include "host/field/pivots.h"

#include "host/base/numeric.h"

#include <string.h>

typedef struct {
    double *matrix; /* [rows][columns] */
    int rows;
    int columns;
    double *pivot_row; /* [columns]: a copy of the last pivot's row, or zeros before the first */
    int pivot_column;  /* FK_NONE before the first */
} elimination;

/* Subtracts a multiple of the pivot's row from a row, and returns its largest entry. */
static double eliminate_row(double *row, const double *pivot_row, double multiple, int length) {
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (int i = 0; i < length; i++) {
        row[i] -= multiple * pivot_row[i];
        largest = fk_greater(largest, fabs(row[i]));
    }
    return largest;
}

/* Clears the last pivot's column, and in the same pass finds the largest entry that remains. */
static double eliminate(const elimination *state, int *largest_row) {
    double largest = 0;
    *largest_row = 0;
    for (int i = 0; i < state->rows; i++) {
        double *row = state->matrix + (size_t)i * state->columns;
        double multiple = 0;
        if (state->pivot_column != FK_NONE) {
            multiple = row[state->pivot_column] / state->pivot_row[state->pivot_column];
        }

        double size = eliminate_row(row, state->pivot_row, multiple, state->columns);
        if (size > largest) {
            largest = size;
            *largest_row = i;
        }
    }
    return largest;
}

/* Makes the first entry of this size in a row the pivot. */
static fk_pivot take_pivot(elimination *state, int row, double size) {
    memcpy(state->pivot_row, state->matrix + (size_t)row * state->columns,
           (size_t)state->columns * sizeof(double));

    int column = 0;
    while (fabs(state->pivot_row[column]) < size) {
        column++;
    }
    state->pivot_column = column;
    return (fk_pivot){.row = row, .column = column};
}

fk_status fk_find_pivots(fk_pool *pool, double *matrix, int rows, int columns, double tolerance,
                         int limit, fk_pivots *pivots) {
    elimination state = {.rows = rows, .columns = columns, .pivot_column = FK_NONE};
    state.matrix = matrix;
    state.pivot_row = FK_NEW(pool, double, columns);
    *pivots = (fk_pivots){.items = FK_NEW(pool, fk_pivot, limit)};
    FK_TRY(fk_pool_status(pool));

    double negligible = 0;
    while (pivots->count < limit) {
        int row = 0;
        double largest = eliminate(&state, &row);
        if (pivots->count == 0) {
            negligible = tolerance * largest;
        }
        if (largest <= negligible) {
            break;
        }
        pivots->items[pivots->count++] = take_pivot(&state, row, largest);
    }
    return FK_OK;
}
