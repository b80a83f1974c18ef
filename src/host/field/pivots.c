/* A pass over the matrix for each pivot would be bound by memory. So a pass only notes the largest
 * entry of each row. Those entries are kept up to date and lead to the next pivots, whose rows and
 * columns are formed on demand. The next pass eliminates them all by one product of matrices. */
#include "host/field/pivots.h"

#include "host/base/dense.h"
#include "host/base/numeric.h"
#include "host/base/watch.h"
#include "host/base/wide.h"

#include <string.h>

enum {
    BATCH = 32,      /* the most pivots between two passes */
    PANEL_ROWS = 32, /* are eliminated together, and searched while they are in the cache */
    STRIDE = 16      /* entries of a row that are searched together */
};

/* Once the noted entries are below this share of the largest at the last pass, a far larger one may
 * lie elsewhere, and another pass is due. */
static const double STALE_SHARE = 0.125;

typedef struct {
    double *matrix; /* [rows][columns], as of the last pass */
    int rows;
    int columns;
    int pending;        /* pivots since then */
    double *pivot_rows; /* [BATCH][columns], each over its pivot */
    double *multiples;  /* [BATCH][rows]: the pivots' columns */
    int *noted_columns; /* [rows] */
    double *noted;      /* [rows]: what is left of the entry there */
} elimination;

/* The place of an entry that is largest in size. */
FK_WIDE static int find_largest(const double *values, int count) {
    /* Separate maxima keep the comparisons from waiting for each other. */
    double sizes[STRIDE] = {0};
    int whole = count - count % STRIDE;
    for (int i = 0; i < whole; i += STRIDE) {
#pragma GCC unroll 4
        for (int part = 0; part < STRIDE; part += 4) {
#pragma omp simd
            for (int k = 0; k < 4; k++) {
                sizes[part + k] = fk_greater(sizes[part + k], fabs(values[i + part + k]));
            }
        }
    }
    for (int i = whole; i < count; i++) {
        sizes[i - whole] = fk_greater(sizes[i - whole], fabs(values[i]));
    }

    int place = 0;
    double largest = sizes[0];
    for (int k = 1; k < STRIDE; k++) {
        place = sizes[k] > largest ? k : place;
        largest = fk_greater(sizes[k], largest);
    }
    while (place + STRIDE < count && fabs(values[place]) < largest) {
        place += STRIDE;
    }
    return place;
}

/* Eliminates the pending pivots, and returns the size of the largest entry that remains. */
static double make_pass(elimination *state) {
    size_t columns = (size_t)state->columns;
    for (int first = 0; first < state->rows; first += PANEL_ROWS) {
        int count = fk_min(PANEL_ROWS, state->rows - first);
        if (state->pending > 0) {
            fk_subtract_product(count, state->pending, state->columns, state->multiples + first,
                                state->rows, state->pivot_rows, state->matrix + first * columns);
        }

        for (int i = first; i < first + count; i++) {
            const double *row = state->matrix + i * columns;
            state->noted_columns[i] = find_largest(row, state->columns);
            state->noted[i] = row[state->noted_columns[i]];
        }
    }

    state->pending = 0;
    return fabs(state->noted[find_largest(state->noted, state->rows)]);
}

/* These two put what is left of a row or a column in the place of the next pivot's. */
static double *form_row(const elimination *state, int row) {
    size_t columns = (size_t)state->columns;
    double *values = state->pivot_rows + state->pending * columns;
    memcpy(values, state->matrix + row * columns, columns * sizeof(double));
    fk_subtract_product(1, state->pending, state->columns, state->multiples + row, state->rows,
                        state->pivot_rows, values);
    return values;
}

static double *form_column(const elimination *state, int column) {
    size_t rows = (size_t)state->rows;
    double *values = state->multiples + state->pending * rows;
    for (size_t i = 0; i < rows; i++) {
        values[i] = state->matrix[i * state->columns + column];
    }
    fk_subtract_product(1, state->pending, state->rows, state->pivot_rows + column, state->columns,
                        state->multiples, values);
    return values;
}

/* Goes from a row to the largest entry in it, and on to the largest in that entry's column. Its
 * size is 0, and it is not taken, if underflow has made the noted entry of nothing. */
static fk_pivot take_pivot(elimination *state, int row) {
    double *entries = form_row(state, row);
    int column = find_largest(entries, state->columns);
    const double *multiples = form_column(state, column);
    int best = find_largest(multiples, state->rows);
    if (best != row) {
        form_row(state, best);
    }

    double pivot = multiples[best];
    if (pivot == 0) {
        return (fk_pivot){0};
    }
    for (int k = 0; k < state->columns; k++) {
        entries[k] /= pivot;
    }
    for (int i = 0; i < state->rows; i++) {
        state->noted[i] -= multiples[i] * entries[state->noted_columns[i]];
    }
    state->pending++;
    return (fk_pivot){.row = best, .column = column, .size = fabs(pivot)};
}

fk_status fk_find_pivots(fk_pool *pool, double *matrix, int rows, int columns, double tolerance,
                         int limit, fk_pivots *pivots) {
    elimination state = {.rows = rows, .columns = columns};
    state.matrix = matrix;
    state.pivot_rows = FK_NEW(pool, double, ((size_t)BATCH * columns));
    state.multiples = FK_NEW(pool, double, ((size_t)BATCH * rows));
    state.noted_columns = FK_NEW(pool, int, rows);
    state.noted = FK_NEW(pool, double, rows);
    *pivots = (fk_pivots){.items = FK_NEW(pool, fk_pivot, limit)};
    FK_TRY(fk_pool_status(pool));

    double largest = make_pass(&state);
    double negligible = tolerance * largest;
    while (largest > negligible && pivots->count < limit) {
        int row = find_largest(state.noted, rows);
        double least = fk_greater(STALE_SHARE * largest, negligible);
        bool promising = state.pending < BATCH && fabs(state.noted[row]) > least;
        fk_pivot pivot = promising ? take_pivot(&state, row) : (fk_pivot){0};
        if (pivot.size > 0) {
            pivots->items[pivots->count++] = pivot;
        } else {
            FK_TRY(fk_poll());
            largest = make_pass(&state);
        }
    }
    return FK_OK;
}
