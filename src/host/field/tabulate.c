/* Bisects until the Legendre series of each piece has decayed and agrees with the probes. */
#include "host/field/tabulate.h"

#include "host/field/probes.h"

#include <float.h>
#include <string.h>

enum {
    TERMS = FK_PIECE_TERMS,
    PIECE_LIMIT = 8192,   /* ends the bisection of a formula that oscillates without end */
    TERM_LIMIT = 1 << 23, /* holds a table of many columns to 64 MiB */
    POWER_LAW_SAMPLES = 3 /* one for each unknown of c d^power + offset */
};

/* Errors count in the mean square, so a piece narrower than the interval over this number may have
 * a larger one. */
static const double WIDE_PIECES = 8;

/* The last terms of a series cannot decay below this many times the mean noise of its values. */
static const double SERIES_NOISE_MARGIN = 6;

/* A probe may miss by these multiples of the allowed error, which the last terms only estimate, and
 * of its own noise. */
static const double PROBE_MARGIN = 10;
static const double PROBE_NOISE_MARGIN = 4;

/* The least width of a piece: a share of the interval, which bounds the bisection, and a share of
 * its coordinates, so that its Gauss nodes remain well apart as doubles. */
static const double LEAST_SHARE_OF_INTERVAL = 0x1p-40;
static const double LEAST_SHARE_OF_COORDINATE = 0x1p14 * DBL_EPSILON;

/* In least widths. A landmark this close to an end of a piece counts as that end. */
static const double LANDMARK_CLEARANCE = 0.25;

/* A piece of the least width whose last term is below this share of its mean lies beside the
 * singularity, and is as good as this width allows. */
static const double BESIDE_SINGULARITY = 1e-3;

/* A function blows up if it grows by this ratio within the last piece, and with a power below this.
 * Anything milder may be a jump or a logarithm, which a power law fits badly. */
static const double LEAST_GROWTH = 1.02;
static const double MILDEST_POWER = -0.01;

/* d^power is integrable above -1, and its square above -1/2. The margin is for the power's error.
 */
static const double INTEGRABLE_POWER = -0.999;
static const double SQUARE_INTEGRABLE_POWER = -0.499;

/* A piece that no power law fits may hold this share of the integral, as its error is unknown. */
static const double NEGLIGIBLE_INTEGRAL = 1e-6;

typedef struct {
    fk_pool *scratch;
    fk_table_source source;
    double tolerance;
    double transform[TERMS][TERMS]; /* [degree][node]: from Gauss nodes' values to Legendre terms */
    fk_probes probes;

    /* Of the piece at hand. */
    fk_table_samples nodes;
    fk_table_samples from_low; /* at doubling distances from each end, if it is singular */
    fk_table_samples from_high;
    double *allowed; /* [column]: its error */

    fk_factors table; /* the pieces so far, from the left */
    size_t break_capacity;
    size_t term_capacity;
} tabulator;

static double width_of(fk_interval interval) { return interval.high - interval.low; }

static fk_status sample_nodes(tabulator *state, fk_interval piece) {
    const fk_table_source *source = &state->source;
    const fk_table_samples *nodes = &state->nodes;
    const fk_rule *rule = &fk_gauss_rules()[TERMS];
    for (int i = 0; i < TERMS; i++) {
        nodes->x[i] = fk_from_reference(piece, rule->nodes[i]);
    }
    fk_table_samples_evaluate(source, nodes);

    for (int column = 0; column < source->columns; column++) {
        for (int i = 0; i < TERMS; i++) {
            double value = nodes->values[i * source->columns + column];
            if (!isfinite(value)) {
                return fk_refuse_near(source, "the formula is not finite", nodes->x[i]);
            }
            if (!fk_within_value_limit(value)) {
                return fk_refuse_near(source, "the formula exceeds 1e150", nodes->x[i]);
            }
        }
    }
    return FK_OK;
}

/* Fills terms[degree][column] from the values at the nodes. */
static void fit_series(const tabulator *state, double *terms) {
    int columns = state->source.columns;
    memset(terms, 0, (size_t)TERMS * columns * sizeof(double));

    for (int column = 0; column < columns; column++) {
        for (int i = 0; i < TERMS; i++) {
            double value = state->nodes.values[i * columns + column];
            for (int degree = 0; degree < TERMS; degree++) {
                terms[degree * columns + column] += state->transform[degree][i] * value;
            }
        }
    }
}

static void set_allowed_errors(tabulator *state, fk_interval piece) {
    int columns = state->source.columns;
    double leeway = sqrt(width_of(state->source.interval) / width_of(piece) / WIDE_PIECES);

    for (int column = 0; column < columns; column++) {
        double size = state->probes.scales[column] * fk_greater(leeway, 1);
        double noise = 0;
        for (int i = 0; i < TERMS; i++) {
            size = fk_greater(size, fabs(state->nodes.values[i * columns + column]));
            noise += state->nodes.noise[i * columns + column] / TERMS;
        }
        state->allowed[column] = state->tolerance * size + SERIES_NOISE_MARGIN * noise;
    }
}

/* Two terms are read, since every other one vanishes if the function is even or odd. */
static bool has_decayed(const tabulator *state, const double *terms) {
    int columns = state->source.columns;
    const double *last = terms + (TERMS - 1) * columns;
    const double *before_last = terms + (TERMS - 2) * columns;

    for (int column = 0; column < columns; column++) {
        if (fabs(last[column]) + fabs(before_last[column]) > state->allowed[column]) {
            return false;
        }
    }
    return true;
}

static bool agrees_with_probe(const tabulator *state, fk_interval piece, const double *terms,
                              int probe) {
    const fk_table_samples *probes = &state->probes.samples;
    int columns = state->source.columns;
    double legendre[TERMS];
    fk_legendre(fk_to_reference(piece, probes->x[probe]), TERMS, legendre);

    for (int column = 0; column < columns; column++) {
        size_t entry = (size_t)probe * columns + column;
        double error = -probes->values[entry];
        for (int degree = 0; degree < TERMS; degree++) {
            error += terms[degree * columns + column] * legendre[degree];
        }

        /* A probe beside a singularity may not be finite, and then says nothing. */
        double allowed =
            PROBE_MARGIN * state->allowed[column] + PROBE_NOISE_MARGIN * probes->noise[entry];
        if (isfinite(error) && fabs(error) > allowed) {
            return false;
        }
    }
    return true;
}

static bool is_resolved(const tabulator *state, fk_interval piece, const double *terms) {
    if (!has_decayed(state, terms)) {
        return false;
    }

    const fk_table_samples *probes = &state->probes.samples;
    for (int probe = 0; probe < probes->count; probe++) {
        bool inside = probes->x[probe] > piece.low && probes->x[probe] < piece.high;
        if (inside && !agrees_with_probe(state, piece, terms, probe)) {
            return false;
        }
    }
    return true;
}

/* A column as c d^power + offset, at the distance d from the end of a piece where it is larger. */
typedef struct {
    bool at_high_end;
    bool grows; /* towards that end; if not, the rest means nothing */
    double power;
    double offset;
    double edge; /* c d^power at the other end */
} power_law;

/* The distance of the first sample from an end: a power of two, so that it adds exactly. */
static double first_distance(fk_interval piece) { return exp2(floor(log2(width_of(piece)))); }

static void sample_from_ends(tabulator *state, fk_interval piece) {
    fk_interval interval = state->source.interval;
    for (int i = 0; i < POWER_LAW_SAMPLES; i++) {
        double distance = ldexp(first_distance(piece), i);
        state->from_low.x[i] = fk_lesser(piece.low + distance, interval.high);
        state->from_high.x[i] = fk_greater(piece.high - distance, interval.low);
    }

    fk_table_samples_evaluate(&state->source, &state->from_low);
    fk_table_samples_evaluate(&state->source, &state->from_high);
}

static power_law fit_power_law(const tabulator *state, fk_interval piece, int column) {
    int columns = state->source.columns;
    double at_low = fabs(state->nodes.values[column]);
    double at_high = fabs(state->nodes.values[(TERMS - 1) * columns + column]);
    bool at_high_end = at_high > at_low;

    const fk_table_samples *samples = at_high_end ? &state->from_high : &state->from_low;
    double near = samples->values[column];
    double middle = samples->values[columns + column];
    double far = samples->values[2 * columns + column];

    /* Differences lose the offset, and doubling the distance multiplies them by 2^power. */
    double ratio = (far - middle) / (middle - near);
    double power = log2(ratio);
    double offset = near - (middle - near) / (ratio - 1);

    return (power_law){
        .at_high_end = at_high_end,
        .grows = fk_greater(at_low, at_high) > LEAST_GROWTH * fabs(near) && ratio > 0,
        .power = power,
        .offset = offset,
        .edge = (near - offset) * pow(width_of(piece) / first_distance(piece), power)};
}

/* The term of degree 1 that gives a line the power law's variance over the piece. */
static double matching_slope(power_law law) {
    double variance = 1 / (1 + 2 * law.power) - 1 / ((1 + law.power) * (1 + law.power));
    return (law.at_high_end ? law.edge : -law.edge) * sqrt(3 * variance);
}

static fk_status close_column(tabulator *state, fk_interval piece, int column, double *terms) {
    const fk_table_source *source = &state->source;
    double *mean = &terms[column];
    double *slope = &terms[source->columns + column];
    for (int degree = 1; degree < TERMS; degree++) {
        terms[degree * source->columns + column] = 0;
    }

    power_law law = fit_power_law(state, piece, column);
    double where = law.at_high_end ? piece.high : piece.low;
    if (law.grows && law.power <= INTEGRABLE_POWER) {
        return fk_refuse_near(source, "the formula oscillates without end, or is not integrable",
                              where);
    }

    if (law.grows && law.power < MILDEST_POWER) {
        *mean = law.offset + law.edge / (1 + law.power);
        if (law.power > SQUARE_INTEGRABLE_POWER) {
            *slope = matching_slope(law);
        } else {
            state->table.singular = where;
        }
        return FK_OK;
    }

    double negligible =
        NEGLIGIBLE_INTEGRAL * state->probes.scales[column] * width_of(source->interval);
    if (fabs(*mean) * width_of(piece) > negligible) {
        return fk_refuse_near(
            source, "the formula is not integrable, or too singular to integrate,", where);
    }
    return FK_OK;
}

/* An unresolved piece of the least width lies at a singularity c d^power + offset, or at a jump
 * that no landmark gave away. A line with the function's mean and mean square stands in for it,
 * which keeps both the loads and the norms right. */
static fk_status close_singularity(tabulator *state, fk_interval piece, double *terms) {
    int columns = state->source.columns;
    const double *last = terms + (TERMS - 1) * columns;
    sample_from_ends(state, piece);

    for (int column = 0; column < columns; column++) {
        if (fabs(last[column]) < BESIDE_SINGULARITY * fabs(terms[column])) {
            continue;
        }
        FK_TRY(close_column(state, piece, column, terms));
    }
    return FK_OK;
}

static double least_width(const tabulator *state, fk_interval piece) {
    double coordinate = fk_greater(fabs(piece.low), fabs(piece.high));
    return fk_greater(LEAST_SHARE_OF_INTERVAL * width_of(state->source.interval),
                      LEAST_SHARE_OF_COORDINATE * coordinate);
}

/* At the rough landmark nearest the middle, or else in the middle. */
static double split_point(const tabulator *state, fk_interval piece) {
    const fk_landmarks *landmarks = &state->probes.landmarks;
    double middle = 0.5 * (piece.low + piece.high);

    double best = middle;
    double distance = 0.5 * width_of(piece) - LANDMARK_CLEARANCE * least_width(state, piece);
    for (int i = 0; i < landmarks->count; i++) {
        fk_landmark landmark = landmarks->items[i];
        if (landmark.rough && fabs(landmark.x - middle) < distance) {
            best = landmark.x;
            distance = fabs(landmark.x - middle);
        }
    }
    return best;
}

/* Makes room for one more piece, and gives its terms[degree][column]. */
static fk_status reserve_piece(tabulator *state, fk_interval piece, double **terms) {
    fk_factors *table = &state->table;
    size_t piece_size = (size_t)TERMS * table->columns;
    size_t term_count = (table->pieces + 1) * piece_size;
    if (table->pieces >= PIECE_LIMIT || term_count > TERM_LIMIT) {
        return FK_REFUSE("the formula oscillates or varies too fast near %c = %.6g: its table "
                         "would pass the limit of %d pieces",
                         fk_axis_name(state->source.fibres[0].axis), piece.low, table->pieces);
    }

    table->breaks = fk_reserve(state->scratch, table->breaks, &state->break_capacity,
                               (size_t)table->pieces + 2, sizeof(double));
    table->terms =
        fk_reserve(state->scratch, table->terms, &state->term_capacity, term_count, sizeof(double));
    FK_TRY(fk_pool_status(state->scratch));

    *terms = table->terms + table->pieces * piece_size;
    return FK_OK;
}

/* Appends the piece to the table, split as often as it needs. The recursion ends at the least
 * width, some 40 halvings below the last landmark. */
static fk_status cover(tabulator *state, fk_interval piece) {
    double *terms = NULL;
    FK_TRY(reserve_piece(state, piece, &terms));
    FK_TRY(sample_nodes(state, piece));
    fit_series(state, terms);
    set_allowed_errors(state, piece);

    if (!is_resolved(state, piece, terms)) {
        if (width_of(piece) > least_width(state, piece)) {
            double split = split_point(state, piece);
            FK_TRY(cover(state, (fk_interval){.low = piece.low, .high = split}));
            return cover(state, (fk_interval){.low = split, .high = piece.high});
        }
        FK_TRY(close_singularity(state, piece, terms));
    }

    fk_factors *table = &state->table;
    table->breaks[table->pieces] = fk_to_reference(state->source.interval, piece.low);
    table->pieces++;
    table->breaks[table->pieces] = 1;
    return FK_OK;
}

static void fill_transform(double transform[TERMS][TERMS]) {
    const fk_rule *rule = &fk_gauss_rules()[TERMS];
    for (int i = 0; i < TERMS; i++) {
        double legendre[TERMS];
        fk_legendre(rule->nodes[i], TERMS, legendre);
        for (int degree = 0; degree < TERMS; degree++) {
            transform[degree][i] = (degree + 0.5) * rule->weights[i] * legendre[degree];
        }
    }
}

static fk_status fill_table(tabulator *state) {
    fk_pool *scratch = state->scratch;
    const fk_table_source *source = &state->source;
    FK_TRY(fk_table_samples_create(scratch, source, TERMS, &state->nodes));
    FK_TRY(fk_table_samples_create(scratch, source, POWER_LAW_SAMPLES, &state->from_low));
    FK_TRY(fk_table_samples_create(scratch, source, POWER_LAW_SAMPLES, &state->from_high));
    state->allowed = FK_NEW(scratch, double, source->columns);
    FK_TRY(fk_pool_status(scratch));

    fill_transform(state->transform);
    FK_TRY(fk_probes_create(scratch, source, &state->probes));
    return cover(state, source->interval);
}

fk_status fk_tabulate(fk_pool *pool, const fk_program *program, const fk_fibre *fibres,
                      int fibre_count, fk_interval interval, double tolerance,
                      fk_factors *factors) {
    fk_pool scratch = {0};
    int columns = fibre_count * program->root_count;
    tabulator state = {.scratch = &scratch,
                       .source = {.program = program,
                                  .fibres = fibres,
                                  .fibre_count = fibre_count,
                                  .columns = columns,
                                  .interval = interval},
                       .tolerance = tolerance,
                       .table = {.columns = columns, .singular = NAN}};

    fk_status status = fill_table(&state);
    if (status == FK_OK) {
        *factors = state.table;
        status = fk_factors_move(pool, factors);
    }
    fk_pool_free(&scratch);
    return status;
}
