/* Bisects until the Legendre series of each piece has decayed and agrees with the probes. */
#include "host/field/tabulate.h"

#include "host/base/watch.h"
#include "host/base/wide.h"
#include "host/field/closure.h"
#include "host/formula/edges.h"

#include <float.h>
#include <string.h>

enum {
    TERMS = FK_PIECE_TERMS,
    PIECE_LIMIT = 8192,   /* ends the bisection of a formula that oscillates without end */
    TERM_LIMIT = 1 << 23, /* holds a table of many columns to 64 MiB */
    /* Points that a call on arrays gets on a guess: at first, and where pieces turn out finer, as
     * they may in many places at once. The call itself costs about as much as the latter. */
    FIRST_GUESS = 4096,
    LATER_GUESS = 512,
    LEAST_GUESSED_LEVELS = 3,
    /* The halvings after which a callback's piece is scanned for a jump that the first scan missed:
     * once it is finer than that scan's cells, and again at intervals. */
    FIRST_RESCAN = 16,
    RESCAN_INTERVAL = 8
};

/* Errors count in the mean square, so a piece narrower than the interval over this number may have
 * a larger one. */
static const double WIDE_PIECES = 8;

/* Values that underflow keep few digits, as a far peak's do on a face. */
static const double UNDERFLOW_NOISE = 1e-300;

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

/* A width that has been to the reference interval and back may have grown by this factor. */
static const double MAPPING_SLACK = 1.01;

/* In least widths. A landmark this close to an end of a piece counts as that end. */
static const double LANDMARK_CLEARANCE = 0.25;

typedef struct {
    fk_pool *scratch;
    fk_table_source source;
    double tolerance;
    double transform[TERMS][TERMS]; /* [degree][node]: from Gauss nodes' values to Legendre terms */
    fk_probes probes;
    fk_closure closure;

    /* Of the piece at hand. */
    fk_table_samples nodes;
    double *allowed;  /* [column]: its error */
    double *series;   /* [FK_SERIES_POINTS][column]: its values at the probes at hand */
    bool *with_noise; /* [fibre]: whether that allows for noise yet, which is dear to bound */

    fk_factors table; /* the pieces so far, from the left */
    size_t break_capacity;
    size_t term_capacity;
} tabulator;

static double width_of(fk_interval interval) { return interval.high - interval.low; }

static void place_nodes(fk_interval piece, double x[TERMS]) {
    const fk_rule *rule = &fk_gauss_rules()[TERMS];
    for (int i = 0; i < TERMS; i++) {
        x[i] = fk_from_reference(piece, rule->nodes[i]);
    }
}

/* The piece, and its halves down to this many levels in all. */
static void expect_pieces(const fk_table_source *source, fk_interval piece, int levels) {
    double x[TERMS];
    place_nodes(piece, x);
    fk_table_expect(source, x, TERMS);

    if (levels > 1) {
        double middle = 0.5 * (piece.low + piece.high);
        expect_pieces(source, (fk_interval){.low = piece.low, .high = middle}, levels - 1);
        expect_pieces(source, (fk_interval){.low = middle, .high = piece.high}, levels - 1);
    }
}

/* Returns the levels, from this piece on, that a batched program now expects. */
static int guess_ahead(const fk_table_source *source, fk_interval piece, int guessed) {
    if (guessed > 0 || !fk_program_is_batched(source->program)) {
        return guessed;
    }
    int points = width_of(piece) == width_of(source->interval) ? FIRST_GUESS : LATER_GUESS;
    int pieces = fk_max(points / TERMS / source->fibre_count, 1);
    int levels = fk_max(ilogb(pieces), LEAST_GUESSED_LEVELS);
    expect_pieces(source, piece, levels);
    return levels;
}

static fk_status sample_nodes(tabulator *state, fk_interval piece) {
    FK_TRY(fk_poll());
    const fk_table_source *source = &state->source;
    const fk_table_samples *nodes = &state->nodes;
    place_nodes(piece, nodes->x);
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

/* Fills terms[degree][column] from the values at the nodes. BLAS would round differently from one
 * processor to the next. */
FK_WIDE static void fit_series(const tabulator *state, double *restrict terms) {
    size_t columns = (size_t)state->source.columns;
    const double *values = state->nodes.values;
    for (int degree = 0; degree < TERMS; degree++) {
#pragma omp simd
        for (size_t column = 0; column < columns; column++) {
            double sum = 0;
#pragma GCC unroll 16
            for (int i = 0; i < TERMS; i++) {
                sum += state->transform[degree][i] * values[i * columns + column];
            }
            terms[degree * columns + column] = sum;
        }
    }
}

static void set_allowed_errors(tabulator *state, fk_interval piece) {
    int columns = state->source.columns;
    double leeway = sqrt(width_of(state->source.interval) / width_of(piece) / WIDE_PIECES);

    for (int column = 0; column < columns; column++) {
        double size = state->probes.scales[column] * fk_greater(leeway, 1);
        for (int i = 0; i < TERMS; i++) {
            size = fk_greater(size, fabs(state->nodes.values[i * columns + column]));
        }
        state->allowed[column] = fk_greater(state->tolerance * size, UNDERFLOW_NOISE);
    }
    memset(state->with_noise, 0, (size_t)state->source.fibre_count * sizeof(bool));
}

static double allowed_with_noise(const tabulator *state, int column) {
    const fk_program *program = state->source.program;
    int fibre = column / program->root_count;
    if (state->with_noise[fibre]) {
        return state->allowed[column];
    }

    fk_program_run(program, &state->source.fibres[fibre], state->nodes.x, TERMS, true);
    for (int root = 0; root < program->root_count; root++) {
        double noise = 0;
        for (int i = 0; i < TERMS; i++) {
            noise += program->noise[program->roots[root]][i] / TERMS;
        }
        state->allowed[fibre * program->root_count + root] += SERIES_NOISE_MARGIN * noise;
    }
    state->with_noise[fibre] = true;
    return state->allowed[column];
}

/* A batched program still has the probe's whole block. */
static double noise_at(const tabulator *state, int column, int probe) {
    const fk_program *program = state->source.program;
    const fk_table_samples *probes = &state->probes.samples;
    bool batched = fk_program_is_batched(program);
    int first = batched ? probe - probe % FK_BLOCK : probe;
    int count = batched ? fk_min(FK_BLOCK, probes->count - first) : 1;

    const fk_fibre *fibre = &state->source.fibres[column / program->root_count];
    fk_program_run(program, fibre, probes->x + first, count, true);
    return program->noise[program->roots[column % program->root_count]][probe - first];
}

/* Two terms are read, since every other one vanishes if the function is even or odd. */
static bool has_decayed(const tabulator *state, const double *terms) {
    int columns = state->source.columns;
    const double *last = terms + (TERMS - 1) * columns;
    const double *before_last = terms + (TERMS - 2) * columns;

    for (int column = 0; column < columns; column++) {
        double tail = fabs(last[column]) + fabs(before_last[column]);
        if (tail > state->allowed[column] && tail > allowed_with_noise(state, column)) {
            return false;
        }
    }
    return true;
}

static bool agrees_with_probe(const tabulator *state, const double *series, int probe) {
    int columns = state->source.columns;
    const double *values = state->probes.samples.values + (size_t)probe * columns;
    for (int column = 0; column < columns; column++) {
        double error = series[column] - values[column];

        /* A probe beside a singularity may not be finite, and then says nothing. */
        if (!isfinite(error) || fabs(error) <= PROBE_MARGIN * state->allowed[column]) {
            continue;
        }

        double excess = fabs(error) - PROBE_MARGIN * allowed_with_noise(state, column);
        if (excess > 0 && excess > PROBE_NOISE_MARGIN * noise_at(state, column, probe)) {
            return false;
        }
    }
    return true;
}

/* The probes from `first` to before `end`, which all lie in the piece. */
static bool agrees_with_run(const tabulator *state, fk_interval piece, const double *terms,
                            int first, int end) {
    int columns = state->source.columns;
    for (; first < end; first += FK_SERIES_POINTS) {
        int count = fk_min(FK_SERIES_POINTS, end - first);
        fk_series_at(terms, columns, piece, state->probes.samples.x + first, count, state->series);
        for (int i = 0; i < count; i++) {
            if (!agrees_with_probe(state, state->series + (size_t)i * columns, first + i)) {
                return false;
            }
        }
    }
    return true;
}

/* Those of such probes that lie in the piece. */
static bool agrees_with_scattered(const tabulator *state, fk_interval piece, const double *terms,
                                  int first, int end) {
    const double *x = state->probes.samples.x;
    for (int probe = first; probe < end; probe++) {
        bool inside = x[probe] > piece.low && x[probe] < piece.high;
        if (inside && !agrees_with_run(state, piece, terms, probe, probe + 1)) {
            return false;
        }
    }
    return true;
}

static bool is_resolved(const tabulator *state, fk_interval piece, const double *terms) {
    if (!has_decayed(state, terms)) {
        return false;
    }

    const fk_probes *probes = &state->probes;
    const double *grid = probes->samples.x + FK_END_PROBES;
    int grid_count = probes->grid_end - FK_END_PROBES;
    int first = FK_END_PROBES + fk_count_below(grid, grid_count, piece.low, true);
    int end = FK_END_PROBES + fk_count_below(grid, grid_count, piece.high, false);
    return agrees_with_scattered(state, piece, terms, 0, FK_END_PROBES) &&
           agrees_with_run(state, piece, terms, first, end) &&
           agrees_with_scattered(state, piece, terms, probes->grid_end, probes->samples.count);
}

static double least_width(fk_interval interval, fk_interval piece) {
    double coordinate = fk_greater(fabs(piece.low), fabs(piece.high));
    return fk_greater(LEAST_SHARE_OF_INTERVAL * width_of(interval),
                      LEAST_SHARE_OF_COORDINATE * coordinate);
}

double fk_least_piece_width(fk_interval domain) {
    return 2 * MAPPING_SLACK * least_width(domain, domain) / width_of(domain);
}

bool fk_is_least_piece(fk_interval domain, fk_interval piece) {
    fk_interval mapped = {.low = fk_from_reference(domain, piece.low),
                          .high = fk_from_reference(domain, piece.high)};
    return width_of(mapped) <= MAPPING_SLACK * least_width(domain, mapped);
}

/* A jump of a callback within the piece, or NaN. If memory runs out, the pool remembers it. */
static double rescan(const tabulator *state, fk_interval piece) {
    const fk_table_source *source = &state->source;
    int halvings = (int)lround(log2(width_of(source->interval) / width_of(piece)));
    if (halvings < FIRST_RESCAN || halvings % RESCAN_INTERVAL != 0) {
        return NAN;
    }

    fk_edges edges = {0};
    fk_status status = fk_find_edges(state->scratch, source->program, source->fibres,
                                     source->fibre_count, piece, 1, &edges);
    return status == FK_OK && edges.count > 0 ? edges.items[0].high : NAN;
}

/* At the rough landmark nearest the middle, or else at a jump or a kink, or else in the middle. */
static double split_point(const tabulator *state, fk_interval piece) {
    const fk_table_source *source = &state->source;
    const fk_landmarks *landmarks = &state->probes.landmarks;
    double middle = 0.5 * (piece.low + piece.high);
    double clearance = LANDMARK_CLEARANCE * least_width(source->interval, piece);

    double best = NAN;
    double distance = 0.5 * width_of(piece) - clearance;
    for (int i = 0; i < landmarks->count; i++) {
        fk_landmark landmark = landmarks->items[i];
        if (landmark.rough && fabs(landmark.x - middle) < distance) {
            best = landmark.x;
            distance = fabs(landmark.x - middle);
        }
    }

    fk_interval inside = {.low = piece.low + clearance, .high = piece.high - clearance};
    if (isnan(best)) {
        best = fk_find_switch(source->program, &source->fibres[0], inside);
    }
    if (isnan(best)) {
        best = rescan(state, inside);
    }
    return isnan(best) ? middle : best;
}

static fk_status refuse_pieces(const tabulator *state, double x) {
    char axis = fk_axis_name(state->source.fibres[0].axis);
    if (fk_program_uses_callback(state->source.program)) {
        return FK_REFUSE("the function is noisy or oscillates near %c = %.6g: its table would pass "
                         "the limit of %d pieces. If it has only 6 to 12 good digits, return "
                         "float32 (in C, call fk_config_set_function_epsilon); if fewer, fit "
                         "samples of it",
                         axis, x, state->table.pieces);
    }
    return FK_REFUSE("the formula oscillates or varies too fast near %c = %.6g: its table "
                     "would pass the limit of %d pieces",
                     axis, x, state->table.pieces);
}

/* Makes room for one more piece, and gives its terms[degree][column]. */
static fk_status reserve_piece(tabulator *state, fk_interval piece, double **terms) {
    fk_factors *table = &state->table;
    size_t piece_size = (size_t)TERMS * table->columns;
    size_t term_count = (table->pieces + 1) * piece_size;
    if (table->pieces >= PIECE_LIMIT || term_count > TERM_LIMIT) {
        return refuse_pieces(state, piece.low);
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
static fk_status cover(tabulator *state, fk_interval piece, int guessed) {
    guessed = guess_ahead(&state->source, piece, guessed);
    double *terms = NULL;
    FK_TRY(reserve_piece(state, piece, &terms));
    FK_TRY(sample_nodes(state, piece));
    fit_series(state, terms);
    set_allowed_errors(state, piece);

    if (!is_resolved(state, piece, terms)) {
        if (width_of(piece) > least_width(state->source.interval, piece)) {
            double split = split_point(state, piece);
            int left = split == 0.5 * (piece.low + piece.high) ? fk_max(guessed - 1, 0) : 0;
            FK_TRY(cover(state, (fk_interval){.low = piece.low, .high = split}, left));
            return cover(state, (fk_interval){.low = split, .high = piece.high}, left);
        }
        FK_TRY(fk_close_piece(&state->closure, piece, terms));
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
    state->with_noise = FK_NEW(scratch, bool, source->fibre_count);
    state->series = FK_NEW(scratch, double, ((size_t)FK_SERIES_POINTS * source->columns));
    state->allowed = FK_NEW(scratch, double, source->columns);
    FK_TRY(fk_pool_status(scratch));

    fill_transform(state->transform);
    FK_TRY(fk_probes_create(scratch, source, &state->probes));
    FK_TRY(
        fk_closure_create(scratch, source, &state->nodes, state->probes.scales, &state->closure));
    FK_TRY(cover(state, source->interval, 0));
    state->table.singular = state->closure.singular;
    return FK_OK;
}

fk_status fk_tabulate(fk_pool *pool, const fk_table_source *source, double tolerance,
                      fk_factors *factors) {
    fk_pool scratch = {0};
    tabulator state = {.scratch = &scratch,
                       .source = *source,
                       .tolerance = tolerance,
                       .table = {.columns = source->columns}};

    fk_status status = fill_table(&state);
    if (status == FK_OK) {
        *factors = state.table;
        status = fk_factors_move(pool, factors);
    }
    fk_pool_free(&scratch);
    return status;
}
