/* For each axis, elimination with complete pivoting on a matrix of samples picks the fibres that
 * span the function; they are tabulated, and the core interpolates. Rounds repeat, on the finer
 * breakpoints and with the worst point so far among the samples, until random points confirm the
 * accuracy. */
#include "host/field/cross.h"

#include "host/field/landmarks.h"
#include "host/field/pivots.h"
#include "host/field/sampling.h"

enum {
    ROUNDS = 8,             /* bounds the time spent on a formula that will be refused */
    SAMPLE_LIMIT = 1500000, /* entries of a matrix of samples; each pivot costs a pass over them */
    CHECK_POINTS = 40000,   /* in the random grid: 200 to an axis in 2D, and 34 in 3D */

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

/* Below these tolerances, tables and pivots would follow rounding errors. */
static const double LEAST_TABLE_TOLERANCE = 1e-13;
static const double LEAST_PIVOT_TOLERANCE = 2e-14;

/* Random points stay within this part of a piece, as a breakpoint may be a pole or a jump. */
static const double CHECKED_PART = 0.995;

/* An accuracy of 0 would mean that the field was not compressed. */
static const double BEST_ACCURACY = 1e-16;

typedef struct {
    fk_pool *pool; /* for what outlasts a round */
    const fk_tabulation *how;
    fk_field *field;
    fk_program program;
    fk_point_set pivots[FK_AXES];  /* the latest on each axis; at first the seeds */
    double worst[ROUNDS][FK_AXES]; /* where each finished round had its largest error */
    int round;
    uint64_t random;
} crossing;

static fk_sampling empty_grid(const crossing *state) {
    return (fk_sampling){.dimension = state->field->dimension, .box = state->how->box};
}

static fk_status tabulate_fibres(crossing *state, int axis, const fk_fibre *fibres, int count) {
    double tolerance = fk_greater(TABLE_SHARE * state->how->tolerance, LEAST_TABLE_TOLERANCE);
    return fk_tabulate(state->pool, &state->program, fibres, count, state->how->box[axis],
                       tolerance, &state->field->axes[axis]);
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
    FK_TRY(fk_point_set_create(scratch, nodes + pivots->count + state->round, points));

    fk_point_set_add_nodes(points, factors, nodes);
    for (int i = 0; i < pivots->count; i++) {
        fk_point_set_add(points, factors, pivots->positions[i]);
    }
    for (int round = 0; round < state->round; round++) {
        fk_point_set_add(points, factors, state->worst[round][axis]);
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

static fk_status refuse_rank(const fk_tabulation *how) {
    return FK_REFUSE("the formula does not separate, and its low-rank form passes the rank limit "
                     "of %d before it is accurate to %g. "
                     "Raise problem.max_rank or problem.tolerance; a jump or a kink that is "
                     "oblique to the axes has no low rank",
                     how->max_rank, how->tolerance);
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

    double tolerance = fk_greater(PIVOT_SHARE * state->how->tolerance, LEAST_PIVOT_TOLERANCE);
    int limit = pivot_limit(state->how);
    fk_pivots pivots;
    FK_TRY(fk_find_pivots(scratch, samples, fk_sampling_fibre_count(&grid, axis),
                          grid.axes[axis].count, tolerance, limit, &pivots));
    if (pivots.count == limit) {
        return refuse_rank(state->how);
    }

    return adopt_pivots(scratch, state, &grid, axis, pivots);
}

/* Picks a Gauss node for each of the orthonormal factors, such that they interpolate well there. */
static fk_status choose_interpolation_points(fk_pool *scratch, const fk_factors *factors,
                                             fk_point_set *points) {
    int rank = factors->columns;
    int node_count = factors->pieces * FK_PIECE_TERMS;
    fk_point_set nodes;
    FK_TRY(fk_point_set_create(scratch, node_count, &nodes));
    fk_point_set_add_nodes(&nodes, factors, node_count);

    double *values = fk_factors_values(scratch, factors, nodes.positions, node_count);
    FK_TRY(fk_pool_status(scratch));
    for (int node = 0; node < node_count; node++) {
        for (int column = 0; column < rank; column++) {
            values[(size_t)node * rank + column] *= nodes.weights[node];
        }
    }

    fk_pivots pivots;
    FK_TRY(fk_find_pivots(scratch, values, node_count, rank, 0, rank, &pivots));
    FK_TRY(fk_point_set_create(scratch, rank, points));
    for (int i = 0; i < rank; i++) {
        fk_point_set_add(points, factors, nodes.positions[pivots.items[i].row]);
    }
    return FK_OK;
}

/* inverse[column][point] turns values at the points into the factors' coefficients. */
static fk_status invert_at_points(fk_pool *scratch, const fk_factors *factors,
                                  const fk_point_set *points, double **inverse) {
    *inverse = fk_factors_values(scratch, factors, points->positions, points->count);
    FK_TRY(fk_pool_status(scratch));
    return fk_invert(scratch, *inverse, points->count);
}

/* Makes the factors orthonormal, and finds the core with which they interpolate the formula. */
static fk_status interpolate(fk_pool *scratch, crossing *state) {
    fk_field *field = state->field;
    fk_sampling grid = empty_grid(state);
    double *inverses[FK_AXES] = {NULL};
    fk_tensor core = {.extents = {1, 1, 1}};

    for (int axis = 0; axis < grid.dimension; axis++) {
        fk_factors *factors = &field->axes[axis];
        double *unused_change = NULL;
        FK_TRY(fk_orthonormalise(state->pool, factors, &unused_change));
        FK_TRY(choose_interpolation_points(scratch, factors, &grid.axes[axis]));
        FK_TRY(invert_at_points(scratch, factors, &grid.axes[axis], &inverses[axis]));
        core.extents[axis] = factors->columns;
    }

    FK_TRY(fk_sampling_evaluate(scratch, &grid, &state->program, grid.dimension - 1, &core.values));
    for (int axis = 0; axis < grid.dimension; axis++) {
        FK_TRY(fk_mode_product(state->pool, &core, axis, inverses[axis], core.extents[axis]));
    }

    field->core = core;
    return FK_OK;
}

/* They visit narrow pieces as often as wide ones. */
static fk_status choose_random_points(fk_pool *scratch, crossing *state, int axis, int count,
                                      fk_point_set *points) {
    const fk_factors *factors = &state->field->axes[axis];
    FK_TRY(fk_point_set_create(scratch, count, points));

    /* Each point stands for this many Gauss nodes. */
    double nodes_per_point = (double)FK_PIECE_TERMS * factors->pieces / count;
    for (int i = 0; i < count; i++) {
        int piece = (int)((i + fk_random(&state->random)) / count * factors->pieces);
        double within = 2 * CHECKED_PART * fk_random(&state->random) - CHECKED_PART;
        double position = fk_from_reference(fk_factors_piece(factors, piece), within);

        fk_point_set_add(points, factors, position);
        points->weights[i] *= sqrt(nodes_per_point);
    }
    return FK_OK;
}

/* Which point of each axis an entry of a tensor on the grid lies at. */
static void locate_entry(const fk_sampling *grid, size_t entry, int indices[FK_AXES]) {
    size_t rest = entry;
    for (int axis = grid->dimension - 1; axis >= 0; axis--) {
        size_t count = (size_t)grid->axes[axis].count;
        FK_ASSUME(count > 0);
        indices[axis] = (int)(rest % count);
        rest /= count;
    }
}

/* The norm of the difference of two tensors on the grid, and the position that adds most to it. */
static double error_norm(const fk_sampling *grid, const fk_tensor *values, const double *truth,
                         double worst[FK_AXES]) {
    double sum = 0;
    double largest = -1;
    for (size_t entry = 0; entry < fk_tensor_size(values); entry++) {
        int indices[FK_AXES] = {0};
        locate_entry(grid, entry, indices);

        double error = fabs(values->values[entry] - truth[entry]);
        for (int axis = grid->dimension - 1; axis >= 0; axis--) {
            FK_ASSUME(grid->axes[axis].weights);
            error *= grid->axes[axis].weights[indices[axis]];
        }
        sum += error * error;

        if (error > largest) {
            largest = error;
            for (int axis = 0; axis < grid->dimension; axis++) {
                worst[axis] = grid->axes[axis].positions[indices[axis]];
            }
        }
    }
    return sqrt(sum);
}

/* Sets the field's accuracy and this round's worst point, from a random grid. */
static fk_status measure_accuracy(fk_pool *scratch, crossing *state) {
    fk_field *field = state->field;
    fk_sampling grid = empty_grid(state);
    fk_list positions[FK_AXES] = {{0}};
    int count = (int)pow(CHECK_POINTS, 1.0 / grid.dimension);
    for (int axis = 0; axis < grid.dimension; axis++) {
        FK_TRY(choose_random_points(scratch, state, axis, count, &grid.axes[axis]));
        positions[axis] = (fk_list){.count = count, .values = grid.axes[axis].positions};
    }

    double *truth = NULL;
    fk_tensor values;
    FK_TRY(fk_sampling_evaluate(scratch, &grid, &state->program, grid.dimension - 1, &truth));
    FK_TRY(fk_field_on_grid(scratch, field, positions, &values));

    double error = error_norm(&grid, &values, truth, state->worst[state->round]);
    field->accuracy = fk_greater(error / fk_field_norm(field), BEST_ACCURACY);
    return FK_OK;
}

static fk_status play_round(fk_pool *scratch, crossing *state) {
    fk_field *field = state->field;
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(span_axis(scratch, state, axis));
        fk_pool_free(scratch); /* the samples are large */
    }

    FK_TRY(interpolate(scratch, state));
    double threshold = TRUNCATION_SHARE * state->how->tolerance * fk_field_norm(field);
    FK_TRY(fk_field_truncate(state->pool, field, threshold));

    if (fk_field_is_zero(field)) {
        return FK_OK;
    }
    return measure_accuracy(scratch, state);
}

fk_status fk_field_by_cross(fk_pool *pool, const fk_tabulation *how, fk_field *field) {
    crossing state = {.pool = pool, .how = how, .field = field};
    FK_TRY(fk_program_create(pool, how->graph, &field->formula, 1, &state.program));
    FK_TRY(seed_tables(&state));

    for (state.round = 0; state.round < ROUNDS; state.round++) {
        fk_pool scratch = {0};
        fk_status status = play_round(&scratch, &state);
        fk_pool_free(&scratch);
        FK_TRY(status);

        if (fk_field_rank(field) > how->max_rank) {
            return refuse_rank(how);
        }
        if (fk_field_is_zero(field) || field->accuracy <= how->tolerance) {
            return FK_OK;
        }
    }

    return FK_REFUSE("the formula does not separate, and at rank %d its low-rank form is accurate "
                     "to %.1e only. Raise problem.tolerance",
                     fk_field_rank(field), field->accuracy);
}
