/* Bisects until the Legendre series of each piece has decayed and agrees with a set of probes. The
 * probes are a uniform grid and the landmarks, which the piece's own nodes could miss. */
#include "host/field/tabulate.h"

#include <float.h>
#include <string.h>

enum { N = FK_PIECE_TERMS, TERM_LIMIT = 1 << 23 };

typedef struct {
    fk_pool *scratch;
    const fk_program *program;
    const fk_fibre *fibres;
    int fibre_count;
    int columns;
    fk_interval interval;
    double tolerance;
    double transform[N][N]; /* from values at the Gauss nodes to Legendre terms */
    fk_landmarks landmarks;
    int probe_count;
    double *probes;
    double *probe_values; /* [probe][column] */
    double *probe_noise;
    double *scales; /* [column]: its root mean square */
    double *values; /* [node][column], of the piece at hand */
    double *noise;
    double *allowed; /* [column] */
    size_t break_capacity;
    size_t term_capacity;
    fk_factors result;
} tabulator;

static void evaluate(const tabulator *state, const double *x, int count, double *values,
                     double *noise) {
    const fk_program *program = state->program;
    for (int first = 0; first < count; first += FK_BLOCK) {
        int size = fk_min(FK_BLOCK, count - first);
        for (int column = 0; column < state->columns; column++) {
            int root = column % program->root_count;
            if (root == 0) {
                fk_program_run(program, &state->fibres[column / program->root_count], x + first,
                               size, true);
            }
            for (int i = 0; i < size; i++) {
                size_t index = (size_t)(first + i) * state->columns + column;
                values[index] = program->values[program->roots[root]][i];
                noise[index] = program->noise[program->roots[root]][i];
            }
        }
    }
}

static fk_status refuse_at(const tabulator *state, const char *cause, double x) {
    return FK_REFUSE("%s near %c = %.6g", cause, fk_axis_name(state->fibres[0].axis), x);
}

static void measure_scales(tabulator *state, int uniform_count) {
    double largest = 0;
    for (int column = 0; column < state->columns; column++) {
        double sum = 0;
        double peak = 0;
        for (int i = 0; i < state->probe_count; i++) {
            double value = state->probe_values[(size_t)i * state->columns + column];
            if (i < uniform_count) {
                sum += fabs(value) < 1e150 ? value * value : 0;
            } else if (isfinite(value) && !state->landmarks.items[(i - uniform_count) / 2].rough) {
                peak = fk_greater(peak, fabs(value));
            }
        }
        /* Where the grid misses a lone spike altogether, its height sets the scale. */
        double typical = sqrt(sum / uniform_count);
        state->scales[column] = typical > 1e-30 * peak ? typical : 1e-3 * peak;
        largest = fk_greater(largest, state->scales[column]);
    }
    for (int column = 0; state->fibre_count > 1 && column < state->columns; column++) {
        state->scales[column] = largest;
    }
}

static fk_status place_probes(tabulator *state) {
    bool opaque = false;
    for (int step = 0; step < state->program->count; step++) {
        opaque = opaque || state->program->steps[step].operation == FK_CALLBACK;
    }
    int blocks = state->fibre_count == 1 ? 32 : 6;
    for (int i = 0; i < state->fibre_count; i++) {
        FK_TRY(fk_find_landmarks(state->scratch, state->program, &state->fibres[i], state->interval,
                                 blocks, &state->landmarks));
    }
    /* A callback shows no landmarks, so only a dense grid can find its features. */
    int uniform = blocks * FK_BLOCK * (opaque ? 8 : 1);
    state->probe_count = uniform + 2 * state->landmarks.count;
    size_t size = (size_t)state->probe_count * state->columns;
    state->probes = FK_NEW(state->scratch, double, state->probe_count);
    state->probe_values = FK_NEW(state->scratch, double, size);
    state->probe_noise = FK_NEW(state->scratch, double, size);
    FK_TRY(fk_pool_status(state->scratch));
    for (int i = 0; i < uniform; i++) {
        state->probes[i] =
            fk_from_reference(state->interval, 2 * (i + 0.4142135623731) / uniform - 1);
    }
    double offset = 1e-10 * (state->interval.high - state->interval.low);
    for (int i = 0; i < 2 * state->landmarks.count; i++) {
        double x = state->landmarks.items[i / 2].x + (i % 2 ? offset : -offset);
        state->probes[uniform + i] = fk_clamp(x, state->interval.low, state->interval.high);
    }
    evaluate(state, state->probes, state->probe_count, state->probe_values, state->probe_noise);
    measure_scales(state, uniform);
    /* A feature at an end of the interval needs no landmark, but it does need a probe. */
    state->probes[0] = state->interval.low + offset;
    state->probes[1] = state->interval.high - offset;
    evaluate(state, state->probes, 2, state->probe_values, state->probe_noise);
    for (size_t i = 2 * (size_t)state->columns; i < (size_t)uniform * state->columns; i++) {
        if (!isfinite(state->probe_values[i])) {
            return refuse_at(state, "the formula is not finite", state->probes[i / state->columns]);
        }
    }
    return FK_OK;
}

/* Fills terms[degree][column] and the error allowed in each column. */
static fk_status fit(tabulator *state, fk_interval piece, double *terms) {
    const fk_rule *rule = &fk_gauss_rules()[N];
    int columns = state->columns;
    double x[N];
    for (int i = 0; i < N; i++) {
        x[i] = fk_from_reference(piece, rule->nodes[i]);
    }
    evaluate(state, x, N, state->values, state->noise);
    memset(terms, 0, (size_t)N * columns * sizeof(double));
    /* Errors count in the mean square, so a narrow piece may have a larger one. */
    double leeway =
        sqrt((state->interval.high - state->interval.low) / (piece.high - piece.low) / 8);
    for (int column = 0; column < columns; column++) {
        double size = state->scales[column] * fk_greater(leeway, 1);
        double noise = 0;
        for (int i = 0; i < N; i++) {
            double value = state->values[i * columns + column];
            if (!(fabs(value) < 1e150)) {
                return refuse_at(state,
                                 isfinite(value) ? "the formula exceeds 1e150"
                                                 : "the formula is not finite",
                                 x[i]);
            }
            size = fk_greater(size, fabs(value));
            noise += state->noise[i * columns + column] / N;
            for (int k = 0; k < N; k++) {
                terms[k * columns + column] += state->transform[k][i] * value;
            }
        }
        state->allowed[column] = state->tolerance * size + 6 * noise;
    }
    return FK_OK;
}

static bool is_resolved(const tabulator *state, fk_interval piece, const double *terms) {
    int columns = state->columns;
    for (int column = 0; column < columns; column++) {
        if (fabs(terms[(N - 1) * columns + column]) + fabs(terms[(N - 2) * columns + column]) >
            state->allowed[column]) {
            return false;
        }
    }
    for (int i = 0; i < state->probe_count; i++) {
        if (state->probes[i] <= piece.low || state->probes[i] >= piece.high) {
            continue;
        }
        double legendre[N];
        fk_legendre(fk_to_reference(piece, state->probes[i]), N, legendre);
        for (int column = 0; column < columns; column++) {
            size_t index = (size_t)i * columns + column;
            double error = -state->probe_values[index];
            for (int k = 0; k < N; k++) {
                error += terms[k * columns + column] * legendre[k];
            }
            if (isfinite(error) &&
                fabs(error) > 10 * state->allowed[column] + 4 * state->probe_noise[index]) {
                return false;
            }
        }
    }
    return true;
}

/* An unresolved piece of the least width lies at a singularity c d^power + offset, or at a jump
 * that no landmark gave away. A line with the function's mean and mean square stands in for it,
 * which keeps both the loads and the norms right. */
static fk_status close_singularity(tabulator *state, fk_interval piece, double *terms) {
    enum { SAMPLES = 3 };
    int columns = state->columns;
    double width = piece.high - piece.low;
    double step = exp2(floor(log2(width)));
    double x[2 * SAMPLES];
    for (int i = 0; i < SAMPLES; i++) {
        x[i] = fk_lesser(piece.low + ldexp(step, i), state->interval.high);
        x[SAMPLES + i] = fk_greater(piece.high - ldexp(step, i), state->interval.low);
    }
    double *samples = state->noise;
    evaluate(state, x, 2 * SAMPLES, samples, samples + (size_t)2 * SAMPLES * columns);
    for (int column = 0; column < columns; column++) {
        if (fabs(terms[(N - 1) * columns + column]) < 1e-3 * fabs(terms[column])) {
            continue; /* it lies beside the singularity, and is as good as this width allows */
        }
        double first = fabs(state->values[column]);
        double last = fabs(state->values[(N - 1) * columns + column]);
        int side = last > first;
        const double *f = samples + (size_t)side * SAMPLES * columns + column;
        double ratio = (f[2 * columns] - f[columns]) / (f[columns] - f[0]);
        double power = log2(ratio);
        double where = side ? piece.high : piece.low;
        bool grows = fk_greater(first, last) > 1.02 * fabs(f[0]) && ratio > 0;
        for (int k = 1; k < N; k++) {
            terms[k * columns + column] = 0;
        }
        if (grows && power <= -0.999) {
            return refuse_at(state, "the formula oscillates without end, or is not integrable",
                             where);
        }
        if (grows && power < -0.01) {
            double offset = f[0] - (f[columns] - f[0]) / (ratio - 1);
            double edge = (f[0] - offset) * pow(width / step, power);
            terms[column] = offset + edge / (1 + power);
            if (power > -0.499) {
                double variance = 1 / (1 + 2 * power) - 1 / ((1 + power) * (1 + power));
                terms[columns + column] = (side ? edge : -edge) * sqrt(3 * variance);
            } else {
                state->result.singular = where;
            }
        } else if (fabs(terms[column]) * width >
                   1e-6 * state->scales[column] * (state->interval.high - state->interval.low)) {
            return refuse_at(state, "the formula is not integrable, or too singular to integrate,",
                             where);
        }
    }
    return FK_OK;
}

/* At the rough landmark nearest the middle, or else in the middle. */
static double split_point(const tabulator *state, fk_interval piece, double least_width) {
    double middle = 0.5 * (piece.low + piece.high);
    double best = middle;
    double distance = 0.5 * (piece.high - piece.low) - 0.25 * least_width;
    for (const fk_landmark *mark = state->landmarks.items;
         mark && mark < state->landmarks.items + state->landmarks.count; mark++) {
        if (mark->rough && fabs(mark->x - middle) < distance) {
            best = mark->x;
            distance = fabs(mark->x - middle);
        }
    }
    return best;
}

/* The recursion ends at the least width, some 40 halvings below the last landmark. */
static fk_status cover(tabulator *state, fk_interval piece) {
    fk_factors *result = &state->result;
    size_t size = (size_t)N * state->columns;
    if (result->pieces >= FK_MAX_PIECES || (result->pieces + 1) * size > TERM_LIMIT) {
        return FK_REFUSE("the formula oscillates or varies too fast near %c = %.6g: its table "
                         "would pass the limit of %d pieces",
                         fk_axis_name(state->fibres[0].axis), piece.low, result->pieces);
    }
    result->breaks = fk_reserve(state->scratch, result->breaks, &state->break_capacity,
                                (size_t)result->pieces + 2, sizeof(double));
    result->terms = fk_reserve(state->scratch, result->terms, &state->term_capacity,
                               (result->pieces + 1) * size, sizeof(double));
    FK_TRY(fk_pool_status(state->scratch));
    double *terms = result->terms + result->pieces * size;
    FK_TRY(fit(state, piece, terms));
    if (!is_resolved(state, piece, terms)) {
        double least_width =
            fk_greater(0x1p-40 * (state->interval.high - state->interval.low),
                       0x1p14 * DBL_EPSILON * fk_greater(fabs(piece.low), fabs(piece.high)));
        if (piece.high - piece.low > least_width) {
            double split = split_point(state, piece, least_width);
            FK_TRY(cover(state, (fk_interval){piece.low, split}));
            return cover(state, (fk_interval){split, piece.high});
        }
        FK_TRY(close_singularity(state, piece, terms));
    }
    result->breaks[result->pieces++] = fk_to_reference(state->interval, piece.low);
    result->breaks[result->pieces] = 1;
    return FK_OK;
}

static fk_status tabulate(fk_pool *pool, tabulator *state, fk_factors *factors) {
    const fk_rule *rule = &fk_gauss_rules()[N];
    for (int i = 0; i < N; i++) {
        double legendre[N];
        fk_legendre(rule->nodes[i], N, legendre);
        for (int k = 0; k < N; k++) {
            state->transform[k][i] = (k + 0.5) * rule->weights[i] * legendre[k];
        }
    }
    state->scales = FK_NEW(state->scratch, double, state->columns);
    state->allowed = FK_NEW(state->scratch, double, state->columns);
    state->values = FK_NEW(state->scratch, double, N * state->columns);
    state->noise = FK_NEW(state->scratch, double, N * state->columns);
    FK_TRY(fk_pool_status(state->scratch));
    FK_TRY(place_probes(state));
    FK_TRY(cover(state, state->interval));
    *factors = state->result;
    factors->breaks = FK_COPY(pool, double, factors->breaks, factors->pieces + 1);
    factors->terms =
        FK_COPY(pool, double, factors->terms, (size_t)factors->pieces *N * factors->columns);
    return fk_pool_status(pool);
}

fk_status fk_tabulate(fk_pool *pool, const fk_program *program, const fk_fibre *fibres,
                      int fibre_count, fk_interval interval, double tolerance,
                      fk_factors *factors) {
    fk_pool scratch = {0};
    int columns = fibre_count * program->root_count;
    tabulator state = {.scratch = &scratch,
                       .program = program,
                       .fibres = fibres,
                       .fibre_count = fibre_count,
                       .columns = columns,
                       .interval = interval,
                       .tolerance = tolerance,
                       .result = {.columns = columns, .singular = NAN}};
    fk_status status = tabulate(pool, &state, factors);
    fk_pool_free(&scratch);
    return status;
}

void fk_factors_at(const fk_factors *factors, const double *positions, int count, double *values) {
    size_t columns = (size_t)factors->columns;
    for (int i = 0; i < count; i++, values += columns) {
        int piece = fk_count_below(factors->breaks + 1, factors->pieces - 1, positions[i], true);
        const double *terms = factors->terms + (size_t)piece * N * columns;
        double legendre[N];
        fk_legendre(
            fk_to_reference((fk_interval){factors->breaks[piece], factors->breaks[piece + 1]},
                            positions[i]),
            N, legendre);
        memset(values, 0, columns * sizeof(double));
        for (int k = 0; k < N; k++) {
            for (size_t column = 0; column < columns; column++) {
                values[column] += legendre[k] * terms[k * columns + column];
            }
        }
    }
}
