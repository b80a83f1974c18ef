#include "host/field/pivots.h"

#include "host/base/numeric.h"

#include <string.h>

enum { STRIDE = 8 /* entries of a row that are eliminated together */ };

/* A row is left out once it is below this share of the negligible, as it hardly grows again. */
static const double SPENT_SHARE = 0.25;

typedef struct {
    double *matrix; /* [rows][columns] */
    int rows;
    int columns;
    double *pivot_row; /* [columns]: a copy of the last pivot's row, or zeros before the first */
    int pivot_column;  /* FK_NONE before the first */
    bool *spent;       /* [rows]: nothing but negligible entries are left in it */
    double negligible;
} elimination;

/* Subtracts a multiple of the pivot's row from a row, and returns its largest entry. */
static double eliminate_row(double *row, const double *pivot_row, double multiple, int length) {
    /* Separate maxima keep the comparisons from waiting for each other. */
    double largest[STRIDE] = {0};
    int i = 0;
    for (; i + STRIDE <= length; i += STRIDE) {
#pragma omp simd
        for (int k = 0; k < STRIDE; k++) {
            row[i + k] -= multiple * pivot_row[i + k];
            largest[k] = fk_greater(largest[k], fabs(row[i + k]));
        }
    }
    for (; i < length; i++) {
        row[i] -= multiple * pivot_row[i];
        largest[0] = fk_greater(largest[0], fabs(row[i]));
    }

    for (int k = 1; k < STRIDE; k++) {
        largest[0] = fk_greater(largest[0], largest[k]);
    }
    return largest[0];
}

/* Clears the last pivot's column, and in the same pass finds the largest entry that remains. */
static double eliminate(const elimination *state, int *largest_row) {
    double largest = 0;
    *largest_row = 0;
    for (int i = 0; i < state->rows; i++) {
        if (state->spent[i]) {
            continue;
        }

        double *row = state->matrix + (size_t)i * state->columns;
        double multiple = 0;
        if (state->pivot_column != FK_NONE) {
            multiple = row[state->pivot_column] / state->pivot_row[state->pivot_column];
        }

        double size = eliminate_row(row, state->pivot_row, multiple, state->columns);
        state->spent[i] = size <= SPENT_SHARE * state->negligible;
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
    return (fk_pivot){.row = row, .column = column, .size = size};
}

fk_status fk_find_pivots(fk_pool *pool, double *matrix, int rows, int columns, double tolerance,
                         int limit, fk_pivots *pivots) {
    elimination state = {.rows = rows, .columns = columns, .pivot_column = FK_NONE};
    state.matrix = matrix;
    state.pivot_row = FK_NEW(pool, double, columns);
    state.spent = FK_NEW(pool, bool, rows);
    *pivots = (fk_pivots){.items = FK_NEW(pool, fk_pivot, limit)};
    FK_TRY(fk_pool_status(pool));

    while (pivots->count < limit) {
        int row = 0;
        double largest = eliminate(&state, &row);
        if (pivots->count == 0) {
            state.negligible = tolerance * largest;
        }
        if (largest <= state.negligible) {
            break;
        }
        pivots->items[pivots->count++] = take_pivot(&state, row, largest);
    }
    return FK_OK;
}
