#include "host/field/columns.h"

#include "host/field/certify.h"

/* Each round finds up to FK_MAX_DEPARTURES features of a formula. */
enum { ROUNDS = 24 };

/* Of the tables, relative: near rounding, yet above the noise in a Legendre series. */
static const double TABLE_TOLERANCE = 1e-13;

/* Relative to a column's norm: how tight its bound need be, the difference that shows a missed
 * feature, and the bound above which one may still be missing. */
static const double GOAL = 2e-14;
static const double MISSED = 1e-11;
static const double DOUBTFUL = 1e-4;

typedef struct {
    fk_pool *pool;
    fk_tabulation how;
    int axis;
    const fk_formula *formulas;
    fk_table_source source;
    double *hints; /* those of the source */
    size_t hint_capacity;
    bool final; /* more hints would not help */
    fk_columns *result;
} tabulation;

/* One formula as the orthonormal factors give it, so that their rounding is certified too. */
static fk_status extract_column(const tabulation *state, int column, fk_field *field,
                                double *norm) {
    const fk_factors *factors = &state->result->factors;
    double *weights = FK_NEW(state->pool, double, factors->columns);
    double *one = FK_NEW(state->pool, double, 1);
    FK_TRY(fk_pool_status(state->pool));

    *one = 1;
    *norm = 0;
    for (int i = 0; i < factors->columns; i++) {
        weights[i] = state->result->change[i * state->source.columns + column];
        *norm = hypot(*norm, weights[i]);
    }

    fk_tensor terms = {.extents = {factors->pieces * FK_PIECE_TERMS, factors->columns, 1},
                       .values = factors->terms};
    FK_TRY(fk_mode_product(state->pool, &terms, 1, weights, 1));
    *field = (fk_field){.dimension = 1,
                        .axes = {{.pieces = factors->pieces,
                                  .columns = 1,
                                  .breaks = factors->breaks,
                                  .terms = terms.values}},
                        .core = {.extents = {1, 1, 1}, .values = one},
                        .formula = state->formulas[column]};
    return FK_OK;
}

static fk_status add_hints(tabulation *state, const fk_certificate *certificate, double least) {
    fk_list *hints = &state->source.hints;
    state->hints = fk_reserve(state->pool, state->hints, &state->hint_capacity,
                              (size_t)hints->count + FK_MAX_DEPARTURES, sizeof(double));
    FK_TRY(fk_pool_status(state->pool));

    hints->values = state->hints;
    for (int i = 0; i < certificate->departure_count; i++) {
        if (i == 0 || certificate->departures[i].size > least) {
            state->hints[hints->count++] = certificate->departures[i].position[0];
        }
    }
    return FK_OK;
}

static fk_status certify_column(tabulation *state, int column) {
    fk_field field;
    double norm = 0;
    FK_TRY(extract_column(state, column, &field, &norm));

    fk_inquiry inquiry = {.how = &state->how,
                          .first_axis = state->axis,
                          .goal = GOAL * norm,
                          .alarm = state->final ? INFINITY : MISSED * norm};
    fk_certificate certificate;
    FK_TRY(fk_certify(&inquiry, &field, &certificate));
    if (certificate.seen > inquiry.alarm) {
        return add_hints(state, &certificate, inquiry.alarm);
    }

    /* By Hoelder's inequality, on an interval of length 2. */
    fk_defect size = {
        .l2 = norm, .l43 = sqrt(M_SQRT2) * norm, .largest = fk_factors_peak(&field.axes[0])};
    state->result->columns[column] = (fk_column){.size = size, .defect = certificate.defect};
    return fk_check_certificate(&inquiry, &field, &certificate, DOUBTFUL * norm);
}

static fk_status run_rounds(tabulation *state) {
    fk_columns *result = state->result;
    for (int round = 1; !state->final; round++) {
        int pieces = result->factors.pieces;
        int hints = state->source.hints.count;
        FK_TRY(fk_tabulate(state->pool, &state->source, TABLE_TOLERANCE, &result->factors));
        FK_TRY(fk_orthonormalise(state->pool, &result->factors, &result->change));

        state->final = round == ROUNDS || result->factors.pieces == pieces;
        for (int column = 0; column < state->source.columns; column++) {
            FK_TRY(certify_column(state, column));
        }
        if (state->source.hints.count == hints) {
            break;
        }
    }
    return FK_OK;
}

fk_status fk_tabulate_columns(fk_pool *pool, const fk_tabulation *how, int axis,
                              const fk_formula *formulas, int count, fk_columns *result) {
    *result = (fk_columns){.columns = FK_NEW(pool, fk_column, count)};
    fk_program program;
    FK_TRY(fk_program_create(pool, how->graph, formulas, count, &program));

    fk_fibre fibre = {.axis = axis};
    tabulation state = {.pool = pool,
                        .how = *how,
                        .axis = axis,
                        .formulas = formulas,
                        .source = {.program = &program,
                                   .fibres = &fibre,
                                   .fibre_count = 1,
                                   .columns = count,
                                   .interval = how->box[axis]},
                        .result = result};

    /* A product's defect needs all the norms of its factors, and this use attends to all. */
    state.how.use = FK_FOR_TRACE;
    return run_rounds(&state);
}
