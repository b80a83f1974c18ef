#include "host/field/closure.h"

enum {
    TERMS = FK_PIECE_TERMS,
    POWER_LAW_SAMPLES = 3 /* one for each unknown of c d^power + offset */
};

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

static double width_of(fk_interval interval) { return interval.high - interval.low; }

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

static void sample_from_ends(fk_closure *state, fk_interval piece) {
    fk_interval interval = state->source->interval;
    for (int i = 0; i < POWER_LAW_SAMPLES; i++) {
        double distance = ldexp(first_distance(piece), i);
        state->from_low.x[i] = fk_lesser(piece.low + distance, interval.high);
        state->from_high.x[i] = fk_greater(piece.high - distance, interval.low);
    }

    fk_table_samples_evaluate(state->source, &state->from_low);
    fk_table_samples_evaluate(state->source, &state->from_high);
}

static power_law fit_power_law(const fk_closure *state, fk_interval piece, int column) {
    int columns = state->source->columns;
    double at_low = fabs(state->nodes->values[column]);
    double at_high = fabs(state->nodes->values[(TERMS - 1) * columns + column]);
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

static fk_status close_column(fk_closure *state, fk_interval piece, int column, double *terms) {
    const fk_table_source *source = state->source;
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
            state->singular = where;
        }
        return FK_OK;
    }

    double negligible = NEGLIGIBLE_INTEGRAL * state->scales[column] * width_of(source->interval);
    if (fabs(*mean) * width_of(piece) > negligible) {
        return fk_refuse_near(
            source, "the formula is not integrable, or too singular to integrate,", where);
    }
    return FK_OK;
}

fk_status fk_closure_create(fk_pool *pool, const fk_table_source *source,
                            const fk_table_samples *nodes, const double *scales,
                            fk_closure *closure) {
    *closure = (fk_closure){.source = source, .nodes = nodes, .scales = scales, .singular = NAN};
    FK_TRY(fk_table_samples_create(pool, source, POWER_LAW_SAMPLES, &closure->from_low));
    return fk_table_samples_create(pool, source, POWER_LAW_SAMPLES, &closure->from_high);
}

static bool is_beside(const double *terms, int columns, int column) {
    return fabs(terms[(TERMS - 1) * columns + column]) < BESIDE_SINGULARITY * fabs(terms[column]);
}

fk_status fk_close_piece(fk_closure *closure, fk_interval piece, double *terms) {
    int columns = closure->source->columns;

    /* What only some fibres meet is a point, and one fibre tells nothing of its integral. */
    for (int column = 0; column < columns; column++) {
        if (closure->source->fibre_count > 1 && is_beside(terms, columns, column)) {
            return FK_OK;
        }
    }

    sample_from_ends(closure, piece);
    for (int column = 0; column < columns; column++) {
        if (!is_beside(terms, columns, column)) {
            FK_TRY(close_column(closure, piece, column, terms));
        }
    }
    return FK_OK;
}
