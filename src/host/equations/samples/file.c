#include "host/equations/samples/file.h"

#include "host/equations/samples/account.h"
#include "host/equations/samples/matrix.h"

/* Between these, the weight 1 / sigma^2 is neither 0 nor too large for a sample. */
static const double LEAST_SIGMA = 1e-49;
static const double MOST_SIGMA = 1e49;

static fk_status weight_of_sigma(double sigma, int column, double *weight) {
    if (!(sigma > 0)) {
        return FK_REFUSE("sigma, in column %d, is %g and must be positive", column + 1, sigma);
    }
    if (sigma < LEAST_SIGMA || sigma > MOST_SIGMA) {
        return FK_REFUSE("sigma, in column %d, is %g: too far from 1 for double precision; change "
                         "its unit",
                         column + 1, sigma);
    }

    *weight = 1 / (sigma * sigma);
    return FK_OK;
}

/* Each row of the numbers has `width` of them: the coordinates, the value, and perhaps one more. */
static fk_status make_samples(fk_pool *pool, const fk_csv_numbers *numbers, int width,
                              const fk_roles *roles, fk_samples *samples) {
    int dimension = roles->dimension;
    double *points = FK_NEW(pool, double, (numbers->rows * dimension));
    double *values = FK_NEW(pool, double, numbers->rows);
    double *weights = width > dimension + 1 ? FK_NEW(pool, double, numbers->rows) : NULL;
    FK_TRY(fk_pool_status(pool));

    int sigma = roles->columns[FK_ROLE_SIGMA];
    for (size_t row = 0; row < numbers->rows; row++) {
        const double *cells = numbers->values + row * width;
        for (int axis = 0; axis < dimension; axis++) {
            points[row * dimension + axis] = cells[axis];
        }
        values[row] = cells[dimension];

        if (weights && sigma != FK_NONE) {
            fk_origin origin = {.file = samples->file, .line = numbers->lines[row]};
            FK_TRY(
                fk_locate(weight_of_sigma(cells[width - 1], sigma, &weights[row]), origin, NULL));
        } else if (weights) {
            weights[row] = cells[width - 1];
        }
    }

    *samples = (fk_samples){.dimension = dimension,
                            .count = numbers->rows,
                            .points = points,
                            .values = values,
                            .weights = weights,
                            .file = samples->file,
                            .lines = numbers->lines};
    return FK_OK;
}

/* A grid repeats each x, so columns beside an x that only rises or falls are no further axes. */
static fk_status check_inferred_axes(const fk_csv *csv, const fk_samples *samples) {
    if (csv->hint.chosen || samples->dimension == 1) {
        return FK_OK;
    }

    bool rises = true;
    bool falls = true;
    for (size_t row = 1; row < samples->count; row++) {
        const double *x = samples->points + row * samples->dimension;
        rises = rises && *x > x[-samples->dimension];
        falls = falls && *x < x[-samples->dimension];
    }
    if (!rises && !falls) {
        return FK_OK;
    }

    fk_origin origin = {.file = samples->file, .line = samples->lines[0]};
    return FK_REFUSE_AT(origin,
                        "its %d columns would be %d axes and a value, but they do not fill a grid, "
                        "as no x repeats. Scattered data is not supported. For a "
                        "curve, " FK_ADVICE_ON_COLUMNS ", and 'sigma: 3' for uncertainties",
                        samples->dimension + 1, samples->dimension);
}

static fk_status read_rows(fk_pool *pool, fk_csv *csv, const fk_problem_spec *spec,
                           fk_csv_request request, fk_samples *samples, fk_buffer *notes) {
    fk_roles roles;
    FK_TRY(fk_assign_columns(csv, spec, &roles));

    int columns[FK_ROLES] = {0};
    request.columns = columns;
    for (fk_role role = 0; role < FK_ROLES; role++) {
        if (roles.columns[role] != FK_NONE) {
            columns[request.count++] = roles.columns[role];
        }
    }

    fk_csv_numbers numbers;
    *samples = (fk_samples){.file = csv->source.name};
    FK_TRY(fk_csv_read_numbers(pool, csv, &request, &numbers));
    FK_TRY(make_samples(pool, &numbers, request.count, &roles, samples));
    FK_TRY(check_inferred_axes(csv, samples));

    bool dates[FK_AXES] = {false};
    for (int axis = 0; axis < FK_AXES && axis < roles.dimension; axis++) {
        dates[axis] = fk_csv_holds_dates(csv, columns[axis]);
    }
    fk_tell_of_samples(spec, samples, dates, notes);
    fk_tell_of_columns(csv, &roles, notes);
    fk_tell_of_lines(csv, &numbers, notes);
    return FK_OK;
}

fk_status fk_parse_samples(fk_pool *pool, const fk_problem_spec *spec, const char *text,
                           fk_samples *samples, fk_buffer *notes) {
    fk_csv csv;
    FK_TRY(fk_csv_open(pool, spec->data.text, text, fk_hint_of_columns(spec), &csv));

    fk_csv_request request = {.drops_missing = spec->missing == FK_DROP_MISSING,
                              .advice_on_missing =
                                  "to leave out such rows, set problem.missing: drop",
                              .advice_on_columns = FK_ADVICE_ON_COLUMNS};
    if (fk_is_matrix(&csv, spec)) {
        return fk_read_matrix(pool, &csv, spec, request, samples, notes);
    }
    return read_rows(pool, &csv, spec, request, samples, notes);
}

fk_status fk_read_samples(fk_pool *pool, const fk_problem_spec *spec, fk_samples *samples,
                          fk_buffer *notes) {
    fk_buffer text = {0};
    fk_status status = fk_csv_load(spec->data.text, &text);
    if (status == FK_OK) {
        status = fk_parse_samples(pool, spec, fk_buffer_text(&text), samples, notes);
    }

    fk_buffer_free(&text);
    return status;
}
