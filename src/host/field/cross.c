/* For each axis, elimination with complete pivoting on a matrix of samples picks the fibres that
 * span the function; they are tabulated, and the core interpolates. Rounds repeat, on the finer
 * breakpoints and with the worst points so far among the samples, until random points and then a
 * certificate confirm the accuracy. */
#include "host/field/cross.h"

#include "host/field/certify.h"
#include "host/field/coarsen.h"
#include "host/field/core.h"
#include "host/field/dragnet.h"
#include "host/field/landmarks.h"
#include "host/field/pivots.h"
#include "host/field/place.h"
#include "host/field/sampling.h"
#include "host/field/spot_check.h"
#include "host/formula/interval.h"

enum {
    ROUNDS = 12,            /* bounds the time spent on a formula that will be refused */
    SAMPLE_LIMIT = 1500000, /* entries of a matrix of samples; each pivot costs a pass over them */
    ROUND_HINTS = 6,        /* places where a round missed something, which later ones sample */

    /* Nodes of each other axis that candidate fibres pass through, and landmarks that the first
     * fibres pass beside. In 3D the number of fibres is the square, so there are fewer. */
    CANDIDATE_NODES_2D = 600,
    CANDIDATE_NODES_3D = 16,
    SEED_LANDMARKS_2D = 24,
    SEED_LANDMARKS_3D = 6,

    SEED_SCAN_BLOCKS = 16, /* a modest scan, as each tabulation looks for landmarks again */
    SEED_COUNT = 5,

    /* Elimination may pass the rank limit by a quarter and by 4, as recompression sheds some. */
    SPARE_RANK_DIVISOR = 4,
    SPARE_RANK = 4
};

/* Ordinary positions for the first fibres: spread from end to end, and off round numbers and
 * symmetries, where a formula may vanish. */
static const double SEEDS[SEED_COUNT] = {-0.9993, -0.6180, 0.0731, 0.5437, 0.9991};

/* A fibre passes this far from a landmark: within its feature, but off a pole or jump. */
static const double LANDMARK_STANDOFF = 1.3e-5;

/* The shares of the tolerance that each stage may use up. Interpolation magnifies the errors of the
 * first two, so theirs are small. */
static const double TABLE_SHARE = 0.01;
static const double PIVOT_SHARE = 0.02;
static const double TRUNCATION_SHARE = 0.2;
static const double COARSENING_SHARE = 0.1;

/* Below this tolerance, pivots would follow rounding errors. */
static const double LEAST_PIVOT_TOLERANCE = 2e-14;

/* Interpolation magnifies the rounding of a callback of few digits by up to this. */
static const double COARSE_MARGIN = 16;

/* Where a tolerance that the user did not set is out of reach, it is loosened in steps, as far as
 * this accuracy. */
static const double USEFUL_ACCURACY = 1e-4;
static const double LOOSENING = 3;

/* Tables with a piece this narrow on two axes close in on a singular point. Each digit there costs
 * rounds, and doubles end near this accuracy, so the default tolerance gives way to it. */
static const double SINGULAR_WIDTH = 1e-7;
static const double SINGULAR_ACCURACY = 1e-7;

/* Rounds have stalled once two of them leave more than this share of the error. */
static const double STALLED = 0.5;

/* In tolerances: how tight the certificate need be, the sampled error that shows the random points
 * to have missed something, and the bound above which a feature may be lost.
 */
static const double CERTIFIED_SHARE = 0.2;
static const double MISSED = 3;
static const double DOUBTFUL = 10;

/* Intervals along an oblique kink, however mild, get little further than this within their budget.
 */
static const double LEAST_DOUBTFUL = 1e-6;

/* An accuracy of 0 would mean that the field was not compressed. */
static const double BEST_ACCURACY = 1e-16;

typedef struct {
    fk_pool *pool; /* for what outlasts a round */
    const fk_tabulation *how;
    fk_field *field;
    fk_program program;
    double tolerance;             /* that of `how`, unless it was loosened */
    fk_point_set pivots[FK_AXES]; /* the latest on each axis; at first the seeds */
    int hint_count;
    double hints[FK_AXES]
                [ROUNDS * ROUND_HINTS]; /* where finished rounds had their largest errors */
    double accuracies[ROUNDS];
    int round;
    uint64_t random;
} crossing;

static fk_sampling empty_grid(const crossing *state) {
    return (fk_sampling){.dimension = state->field->dimension, .box = state->how->box};
}

static fk_status tabulate_fibres(crossing *state, int axis, const fk_fibre *fibres, int count) {
    fk_table_source source = {.program = &state->program,
                              .fibres = fibres,
                              .fibre_count = count,
                              .columns = count,
                              .interval = state->how->box[axis],
                              .hints = {.count = state->hint_count, .values = state->hints[axis]}};
    double tolerance = fk_greater(TABLE_SHARE * state->tolerance, FK_LEAST_TOLERANCE);
    return fk_tabulate(state->pool, &source, tolerance, &state->field->axes[axis]);
}

static void add_hint(crossing *state, const double position[FK_AXES]) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        state->hints[axis][state->hint_count] = position[axis];
    }
    state->hint_count++;
}

/* The ordinary positions, and some beside the landmarks of a central fibre. They get no weights. */
static fk_status choose_seeds(crossing *state, int axis, fk_point_set *seeds) {
    const fk_interval *box = state->how->box;
    int dimension = state->field->dimension;

    fk_fibre central = {.axis = axis};
    for (int other = 0; other < dimension; other++) {
        central.point[other] = fk_from_reference(box[other], SEEDS[SEED_COUNT / 2]);
    }
    fk_landmarks landmarks = {0};
    FK_TRY(fk_find_landmarks(state->pool, &state->program, &central, box[axis], SEED_SCAN_BLOCKS,
                             &landmarks));

    int picked = fk_min(landmarks.count, dimension == 2 ? SEED_LANDMARKS_2D : SEED_LANDMARKS_3D);
    FK_TRY(fk_point_set_create(state->pool, SEED_COUNT + picked, seeds));
    for (int i = 0; i < SEED_COUNT; i++) {
        seeds->positions[seeds->count++] = SEEDS[i];
    }
    for (int i = 0; i < picked; i++) {
        double x = landmarks.items[i * landmarks.count / picked].x;
        double beside = fk_to_reference(box[axis], x) + LANDMARK_STANDOFF;
        seeds->positions[seeds->count++] = fk_lesser(beside, SEEDS[SEED_COUNT - 1]);
    }
    return FK_OK;
}

/* The first breakpoints, from the fibres through the seeds. */
static fk_status seed_tables(crossing *state) {
    fk_sampling grid = empty_grid(state);
    for (int axis = 0; axis < grid.dimension; axis++) {
        FK_TRY(choose_seeds(state, axis, &grid.axes[axis]));
        state->pivots[axis] = grid.axes[axis];
    }

    for (int axis = 0; axis < grid.dimension; axis++) {
        int count = fk_sampling_fibre_count(&grid, axis);
        fk_fibre *fibres = FK_NEW(state->pool, fk_fibre, count);
        FK_TRY(fk_pool_status(state->pool));

        for (int i = 0; i < count; i++) {
            fibres[i] = fk_sampling_fibre(&grid, axis, i);
        }
        FK_TRY(tabulate_fibres(state, axis, fibres, count));
    }
    return FK_OK;
}

/* Up to `wanted` of the table's Gauss nodes, then the pivots and the worst points so far. */
static fk_status choose_points(fk_pool *scratch, const crossing *state, int axis, int wanted,
                               fk_point_set *points) {
    const fk_factors *factors = &state->field->axes[axis];
    const fk_point_set *pivots = &state->pivots[axis];
    int nodes = fk_min(wanted, factors->pieces * FK_PIECE_TERMS);
    FK_TRY(fk_point_set_create(scratch, nodes + pivots->count + state->hint_count, points));

    fk_point_set_add_nodes(points, factors, nodes);
    for (int i = 0; i < pivots->count; i++) {
        fk_point_set_add(points, factors, pivots->positions[i]);
    }
    for (int i = 0; i < state->hint_count; i++) {
        fk_point_set_add(points, factors, state->hints[axis][i]);
    }
    return FK_OK;
}

static int pivot_limit(const fk_tabulation *how) {
    return how->max_rank + how->max_rank / SPARE_RANK_DIVISOR + SPARE_RANK;
}

/* The grid whose fibres along an axis are the candidates to span it. */
static fk_status choose_candidates(fk_pool *scratch, const crossing *state, int axis,
                                   fk_sampling *grid) {
    *grid = empty_grid(state);
    int across = grid->dimension == 2 ? CANDIDATE_NODES_2D : CANDIDATE_NODES_3D;
    for (int other = 0; other < grid->dimension; other++) {
        if (other != axis) {
            FK_TRY(choose_points(scratch, state, other, across, &grid->axes[other]));
        }
    }

    /* However many fibres there are, each needs well more points than there may be pivots. */
    int fibres = fk_sampling_fibre_count(grid, axis);
    FK_ASSUME(fibres > 0);
    int along = fk_max(SAMPLE_LIMIT / fibres, 2 * pivot_limit(state->how));
    return choose_points(scratch, state, axis, along, &grid->axes[axis]);
}

/* The worst accuracy that may be accepted. */
static double loosest_tolerance(const fk_tabulation *how) {
    return fk_greater(how->tolerance, how->setter == FK_SET_BY_USER ? 0 : USEFUL_ACCURACY);
}

/* Called when the rank limit is passed. `point`, which may be NULL, is where more is needed. */
static fk_status loosen(crossing *state, const double *point) {
    const fk_tabulation *how = state->how;
    double loosest = loosest_tolerance(how);
    if (state->tolerance < loosest) {
        state->tolerance = fk_lesser(LOOSENING * state->tolerance, loosest);
        return FK_OK;
    }

    fk_place_name place = fk_name_place(point, point ? (1U << state->field->dimension) - 1 : 0);
    return FK_REFUSE(
        "the formula does not separate, and its low-rank form passes the rank limit "
        "of %d before it is accurate to %g%s%s. "
        "Raise problem.max_rank or problem.tolerance; a jump or a kink that is "
        "oblique to the axes has no low rank, so smooth it: write step(s) as (1 + tanh(s/width))/2",
        how->max_rank, loosest, point ? " near " : "", place.text);
}

static double pivot_tolerance(const crossing *state) {
    double least = fk_greater(LEAST_PIVOT_TOLERANCE, fk_program_coarseness(&state->program));
    return fk_greater(PIVOT_SHARE * state->tolerance, least);
}

/* Elimination has reached its limit. Keeps the pivots that a tolerance within reach needs. */
static fk_status shed_pivots(crossing *state, const fk_sampling *grid, int axis,
                             fk_pivots *pivots) {
    const fk_pivot *items = pivots->items;
    fk_pivot last = items[pivots->count - 1];
    fk_fibre place = fk_sampling_fibre(grid, axis, last.row);
    place.point[axis] = fk_from_reference(grid->box[axis], grid->axes[axis].positions[last.column]);

    do {
        FK_TRY(loosen(state, place.point));
    } while (last.size > pivot_tolerance(state) * items[0].size);

    while (items[pivots->count - 1].size <= pivot_tolerance(state) * items[0].size) {
        pivots->count--;
    }
    return FK_OK;
}

/* Makes the pivots' fibres the factors of the axis, and remembers where on them the pivots lay. */
static fk_status adopt_pivots(fk_pool *scratch, crossing *state, const fk_sampling *grid, int axis,
                              fk_pivots pivots) {
    /* Samples that are all zero give no pivot, but the axis still needs a table. */
    int count = fk_max(pivots.count, 1);
    fk_fibre *fibres = FK_NEW(scratch, fk_fibre, count);
    FK_TRY(fk_pool_status(scratch));
    FK_TRY(fk_point_set_create(state->pool, count, &state->pivots[axis]));

    for (int i = 0; i < count; i++) {
        fk_pivot pivot = pivots.items[i];
        fibres[i] = fk_sampling_fibre(grid, axis, pivot.row);
        fk_point_set_add(&state->pivots[axis], &state->field->axes[axis],
                         grid->axes[axis].positions[pivot.column]);
    }
    return tabulate_fibres(state, axis, fibres, count);
}

static fk_status span_axis(fk_pool *scratch, crossing *state, int axis) {
    fk_sampling grid;
    double *samples = NULL;
    FK_TRY(choose_candidates(scratch, state, axis, &grid));
    FK_TRY(fk_sampling_evaluate(scratch, &grid, &state->program, axis, &samples));
    fk_sampling_weigh(&grid, axis, samples);

    int limit = pivot_limit(state->how);
    fk_pivots pivots;
    FK_TRY(fk_find_pivots(scratch, samples, fk_sampling_fibre_count(&grid, axis),
                          grid.axes[axis].count, pivot_tolerance(state), limit, &pivots));
    if (pivots.count == limit) {
        FK_TRY(shed_pivots(state, &grid, axis, &pivots));
    }

    return adopt_pivots(scratch, state, &grid, axis, pivots);
}

static fk_status recompress(crossing *state) {
    fk_field *field = state->field;
    double norm = fk_field_norm(field);
    FK_TRY(fk_field_truncate(state->pool, field, TRUNCATION_SHARE * state->tolerance * norm));

    while (fk_field_rank(field) > state->how->max_rank) {
        FK_TRY(loosen(state, NULL));
        FK_TRY(fk_field_truncate(state->pool, field, TRUNCATION_SHARE * state->tolerance * norm));
    }
    return FK_OK;
}

static fk_status play_round(fk_pool *scratch, crossing *state) {
    fk_field *field = state->field;
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(span_axis(scratch, state, axis));
        fk_pool_free(scratch); /* the samples are large */
    }

    FK_TRY(fk_interpolate_core(state->pool, scratch, state->how->box, &state->program, field));
    FK_TRY(recompress(state));
    field->accuracy = 0;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    fk_spot_check check;
    FK_TRY(fk_check_at_random(scratch, state->how, &state->program, field, &state->random, &check));
    field->accuracy = fk_greater(check.error / fk_field_norm(field), BEST_ACCURACY);
    add_hint(state, check.worst);
    return FK_OK;
}

static bool meets_singular_point(const fk_field *field) {
    int graded = 0;
    for (int axis = 0; axis < field->dimension; axis++) {
        double narrowest = INFINITY;
        for (int i = 0; i < field->axes[axis].pieces; i++) {
            fk_interval piece = fk_factors_piece(&field->axes[axis], i);
            narrowest = fk_lesser(narrowest, piece.high - piece.low);
        }
        graded += narrowest < SINGULAR_WIDTH;
    }
    return graded >= 2;
}

/* Whether to settle for the accuracy that has been reached. */
static bool has_stalled(const crossing *state) {
    int round = state->round;
    double accuracy = state->accuracies[round];
    if (round == ROUNDS - 1) {
        return true;
    }
    return round >= 2 && accuracy > state->tolerance && accuracy <= loosest_tolerance(state->how) &&
           accuracy > STALLED * state->accuracies[round - 2] &&
           state->accuracies[round - 2] > state->tolerance;
}

static void adopt_certificate(crossing *state, const fk_certificate *certificate) {
    fk_field *field = state->field;
    field->defect = certificate->defect;
    for (int axis = 0; axis < field->dimension; axis++) {
        if (certificate->singular_axes & 1U << axis) {
            field->axes[axis].singular = certificate->singular[axis];
        }
    }

    if (!fk_field_is_zero(field)) {
        field->accuracy = fk_greater(
            field->accuracy, (certificate->unbounded ? certificate->seen : certificate->doubt) /
                                 fk_field_norm(field));
    }
}

/* Makes hints of what a callback has beyond its field. */
static fk_status seek_missed_features(crossing *state, double alarm, bool *missed) {
    _Static_assert((int)FK_MOST_CATCHES < (int)ROUND_HINTS, "a round has a hint of its own too");
    fk_catch caught = {0};
    if (fk_program_uses_callback(&state->program)) {
        FK_TRY(fk_drag_net(state->how, &state->program, state->field, alarm, &caught));
    }

    for (int i = 0; i < caught.count; i++) {
        add_hint(state, caught.positions[i]);
    }
    *missed = caught.count > 0;
    if (*missed) {
        state->field->accuracy = caught.error / fk_field_norm(state->field);
    }
    return FK_OK;
}

/* Either the field is `done`, or the places where it is not become hints. */
static fk_status certify(crossing *state, double accuracy, bool *done) {
    fk_field *field = state->field;
    double norm = fk_field_norm(field);
    fk_inquiry inquiry = {.how = state->how,
                          .goal = CERTIFIED_SHARE * accuracy * norm,
                          .alarm = MISSED * accuracy * norm};
    bool missed = false;
    FK_TRY(seek_missed_features(state, inquiry.alarm, &missed));
    if (missed) {
        *done = false;
        return FK_OK;
    }

    fk_certificate certificate;
    FK_TRY(fk_certify(&inquiry, field, &certificate));

    *done = certificate.seen <= inquiry.alarm;
    if (*done) {
        adopt_certificate(state, &certificate);
        double limit = fk_greater(DOUBTFUL * accuracy, LEAST_DOUBTFUL) * norm;
        return fk_check_certificate(&inquiry, field, &certificate, limit);
    }

    for (int i = 0; i < fk_min(certificate.departure_count, ROUND_HINTS - 1); i++) {
        add_hint(state, certificate.departures[i].position);
    }
    field->accuracy = certificate.seen / norm;
    return FK_OK;
}

/* Only a target's tolerance is loose enough to gain, and a trace counts pointwise. For a callback,
 * and along an oblique kink, a certificate is the better the more cells it has. */
static bool may_coarsen(const crossing *state) {
    const fk_program *program = &state->program;
    for (int step = 0; step < program->count; step++) {
        const fk_node *node = &program->steps[step];
        bool kinks = node->operation == FK_CALL && fk_math_functions[node->index].family == FK_ABS;
        if (kinks || fk_is_stairs(node) || node->operation == FK_CALLBACK) {
            return false;
        }
    }
    return state->how->setter == FK_SET_BY_TARGET && state->how->use != FK_FOR_TRACE &&
           !fk_field_is_zero(state->field);
}

/* As certify, with fewer pieces if that proves as much. Further rounds need all of them. */
static fk_status coarsen_and_certify(crossing *state, double accuracy, bool *done) {
    fk_field *field = state->field;
    if (!may_coarsen(state)) {
        return certify(state, accuracy, done);
    }

    const fk_field fine = *field;
    double norm = fk_field_norm(field);
    double room = sqrt((accuracy - fine.accuracy) * (accuracy + fine.accuracy));
    double change = 0;
    FK_TRY(fk_coarsen(state->pool, state->how->box,
                      fk_lesser(COARSENING_SHARE * accuracy, room) * norm, field, &change));
    field->accuracy = hypot(fine.accuracy, change / norm);

    fk_status status = certify(state, accuracy, done);
    double defect = state->how->use == FK_FOR_LOAD ? field->defect.l43 : field->defect.l2;
    bool loose = status == FK_BAD_INPUT ||
                 (status == FK_OK && *done && !(defect <= MISSED * accuracy * norm));
    if (loose && change > 0) {
        *field = fine;
        return certify(state, accuracy, done);
    }

    if (!*done) {
        double seen = field->accuracy;
        *field = fine;
        field->accuracy = seen;
    }
    return status;
}

static fk_status refuse_accuracy(const crossing *state) {
    const fk_field *field = state->field;
    double point[FK_AXES] = {0};
    for (int axis = 0; axis < field->dimension; axis++) {
        point[axis] =
            fk_from_reference(state->how->box[axis], state->hints[axis][state->hint_count - 1]);
    }
    return FK_REFUSE(
        "the formula does not separate, and at rank %d its low-rank form is accurate "
        "to %.1e only, and worst near %s. Raise problem.tolerance, or smooth the formula there",
        fk_field_rank(field), field->accuracy,
        fk_name_place(point, (1U << field->dimension) - 1).text);
}

fk_status fk_field_by_cross(fk_pool *pool, const fk_tabulation *how, fk_field *field) {
    crossing state = {.pool = pool, .how = how, .field = field, .tolerance = how->tolerance};
    FK_TRY(fk_program_create(pool, how->graph, &field->formula, 1, &state.program));
    if (how->setter != FK_SET_BY_USER) {
        double reach = COARSE_MARGIN * fk_program_coarseness(&state.program);
        state.tolerance = fk_greater(state.tolerance, reach);
    }
    FK_TRY(seed_tables(&state));

    for (state.round = 0; state.round < ROUNDS; state.round++) {
        fk_pool scratch = {0};
        fk_status status = play_round(&scratch, &state);
        fk_pool_free(&scratch);
        FK_TRY(status);

        if (how->setter == FK_SET_BY_DEFAULT && meets_singular_point(field)) {
            state.tolerance = fk_greater(state.tolerance, SINGULAR_ACCURACY);
        }

        state.accuracies[state.round] = field->accuracy;
        double accepted = state.tolerance;
        if (has_stalled(&state)) {
            accepted = fk_clamp(field->accuracy, accepted, loosest_tolerance(how));
        }

        bool done = false;
        if (field->accuracy <= accepted) {
            FK_TRY(coarsen_and_certify(&state, accepted, &done));
        }
        if (done) {
            return FK_OK;
        }
    }
    return refuse_accuracy(&state);
}
