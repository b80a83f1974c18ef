/* Low-rank approximation of a formula that does not separate. For each axis, elimination with
 * complete pivoting on a matrix of samples picks the fibres that span the function; they are
 * tabulated, and the core interpolates. Rounds repeat, on the finer breakpoints and with the
 * worst point so far among the samples, until random points confirm the accuracy. */
#include "host/field/field.h"

#include <string.h>

enum {
    N = FK_PIECE_TERMS,
    ROUNDS = 8,
    SAMPLE_LIMIT = 1500000,
    CHECK_GRID = 40000,
    SEED_LIMIT = 24
};

/* Positions on an axis, each with the root of its quadrature weight. */
typedef struct {
    int count;
    double *positions;
    double *weights;
} point_set;

typedef struct {
    fk_pool *pool;
    const fk_tabulation *how;
    fk_field *field;
    fk_program program;
    point_set pivots[FK_AXES];
    double worst[ROUNDS + 1][FK_AXES];
    int round;
    uint64_t seed;
} crossing;

static fk_status create_points(fk_pool *pool, int capacity, point_set *points) {
    *points = (point_set){0, FK_NEW(pool, double, capacity), FK_NEW(pool, double, capacity)};
    return fk_pool_status(pool);
}

static void add_point(point_set *points, const fk_factors *factors, double position) {
    int piece = fk_count_below(factors->breaks + 1, factors->pieces - 1, position, true);
    points->weights[points->count] =
        sqrt((factors->breaks[piece + 1] - factors->breaks[piece]) / N);
    points->positions[points->count++] = position;
}

/* About `wanted` of the tables' Gauss nodes, evenly picked, and if asked the pivots so far. */
static fk_status choose_points(fk_pool *pool, const crossing *state, int axis, int wanted,
                               bool with_pivots, point_set *points) {
    const fk_factors *factors = &state->field->axes[axis];
    int nodes = factors->pieces * N;
    wanted = fk_min(wanted, nodes);
    FK_TRY(create_points(pool, wanted + state->pivots[axis].count + ROUNDS, points));
    for (int i = 0; i < wanted; i++) {
        int node = (int)((i + 0.5) * nodes / wanted);
        fk_interval piece = {factors->breaks[node / N], factors->breaks[node / N + 1]};
        add_point(points, factors, fk_from_reference(piece, fk_gauss_rules()[N].nodes[node % N]));
    }
    for (int i = 0; with_pivots && i < state->pivots[axis].count; i++) {
        add_point(points, factors, state->pivots[axis].positions[i]);
    }
    for (int i = 0; with_pivots && i < state->round; i++) {
        add_point(points, factors, state->worst[i][axis]);
    }
    return FK_OK;
}

/* Fibre number `index` along an axis through the grid, and the product of its other weights. */
static fk_fibre grid_fibre(const crossing *state, const point_set *grid, int axis, int index,
                           double *weight) {
    fk_fibre fibre = {.axis = axis};
    *weight = 1;
    for (int other = state->field->dimension - 1; other >= 0; other--) {
        if (other != axis) {
            FK_ASSUME(grid[other].count > 0);
            fibre.point[other] = fk_from_reference(
                state->how->box[other], grid[other].positions[index % grid[other].count]);
            *weight *= grid[other].weights[index % grid[other].count];
            index /= grid[other].count;
        }
    }
    return fibre;
}

static int fibre_count(const crossing *state, const point_set *grid, int axis) {
    int count = 1;
    for (int other = 0; other < state->field->dimension; other++) {
        count *= other == axis ? 1 : grid[other].count;
    }
    return count;
}

/* samples[fibre][point of the axis], times their weights if asked. */
static fk_status sample_grid(fk_pool *pool, const crossing *state, const point_set *grid, int axis,
                             bool weighted, double **samples) {
    int fibres = fibre_count(state, grid, axis);
    int length = grid[axis].count;
    double *x = FK_NEW(pool, double, length);
    *samples = FK_NEW(pool, double, ((size_t)fibres * length));
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < length; i++) {
        x[i] = fk_from_reference(state->how->box[axis], grid[axis].positions[i]);
    }
    for (int index = 0; index < fibres; index++) {
        double weight = 1;
        fk_fibre fibre = grid_fibre(state, grid, axis, index, &weight);
        double *row = *samples + (size_t)index * length;
        fk_program_sample(&state->program, &fibre, x, length, row);
        for (int i = 0; i < length; i++) {
            if (!(fabs(row[i]) < 1e150)) {
                fibre.point[axis] = x[i];
                return FK_REFUSE("the formula is not finite near x = %.6g, y = %.6g",
                                 fibre.point[0], fibre.point[1]);
            }
            row[i] *= weighted ? weight * grid[axis].weights[i] : 1;
        }
    }
    return FK_OK;
}

/* Subtracts a multiple of the pivot's row from a row, and returns its largest entry. */
static double eliminate_row(double *row, const double *pivot_row, double multiple, int length) {
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (int i = 0; i < length; i++) {
        row[i] -= multiple * pivot_row[i];
        largest = fk_greater(largest, fabs(row[i]));
    }
    return largest;
}

/* Elimination with complete pivoting, which destroys the matrix. Gives up to `limit` pivots. */
static int find_pivots(double *matrix, int rows, int length, double tolerance, int limit,
                       double *pivot_row, int (*pivots)[2]) {
    double first = 0;
    int count = 0;
    for (int column = 0; count < limit; count++) {
        double largest = 0;
        int best = 0;
        for (int index = 0; index < rows; index++) {
            double *row = matrix + (size_t)index * length;
            double size = eliminate_row(row, pivot_row,
                                        count > 0 ? row[column] / pivot_row[column] : 0, length);
            best = size > largest ? index : best;
            largest = fk_greater(largest, size);
        }
        first = count == 0 ? largest : first;
        if (largest <= tolerance * first) {
            break;
        }
        memcpy(pivot_row, matrix + (size_t)best * length, (size_t)length * sizeof(double));
        for (column = 0; fabs(pivot_row[column]) < largest;) {
            column++;
        }
        pivots[count][0] = best;
        pivots[count][1] = column;
    }
    return count;
}

static fk_status tabulate_fibres(crossing *state, int axis, const fk_fibre *fibres, int count) {
    return fk_tabulate(state->pool, &state->program, fibres, count, state->how->box[axis],
                       fk_greater(0.01 * state->how->tolerance, 1e-13), &state->field->axes[axis]);
}

static fk_status refuse_rank(const fk_tabulation *how) {
    return FK_REFUSE("the formula does not separate, and its low-rank form passes the rank limit "
                     "of %d before it is accurate to %g. "
                     "Raise problem.max_rank or problem.tolerance; a jump or a kink that is "
                     "oblique to the axes has no low rank",
                     how->max_rank, how->tolerance);
}

static fk_status span_axis(fk_pool *pool, crossing *state, int axis) {
    int d = state->field->dimension;
    point_set grid[FK_AXES] = {{0}};
    for (int other = 0; other < d; other++) {
        FK_TRY(other == axis
                   ? FK_OK
                   : choose_points(pool, state, other, d == 2 ? 600 : 16, true, &grid[other]));
    }
    int rows = fibre_count(state, grid, axis);
    FK_ASSUME(rows > 0);
    /* A little more than the limit, as recompression sheds some. */
    int limit = state->how->max_rank + state->how->max_rank / 4 + 4;
    FK_TRY(choose_points(pool, state, axis, fk_max(SAMPLE_LIMIT / rows, 2 * limit), true,
                         &grid[axis]));
    double *samples = NULL;
    FK_TRY(sample_grid(pool, state, grid, axis, true, &samples));
    int(*pivots)[2] = fk_allocate(pool, (size_t)limit, sizeof *pivots);
    double *pivot_row = FK_NEW(pool, double, grid[axis].count);
    fk_fibre *fibres = FK_NEW(pool, fk_fibre, limit);
    FK_TRY(create_points(state->pool, limit, &state->pivots[axis]));
    FK_TRY(fk_pool_status(pool));
    int rank =
        find_pivots(samples, rows, grid[axis].count,
                    fk_greater(0.02 * state->how->tolerance, 2e-14), limit, pivot_row, pivots);
    if (rank == limit) {
        return refuse_rank(state->how);
    }
    for (int i = 0; i < fk_max(rank, 1); i++) {
        double weight = 0;
        fibres[i] = grid_fibre(state, grid, axis, pivots[i][0], &weight);
        add_point(&state->pivots[axis], &state->field->axes[axis],
                  grid[axis].positions[pivots[i][1]]);
    }
    return tabulate_fibres(state, axis, fibres, fk_max(rank, 1));
}

/* Picks points at which the orthonormal factors interpolate well, and the matrix that does so. */
static fk_status prepare_interpolation(fk_pool *pool, crossing *state, int axis, point_set *points,
                                       double **inverse) {
    fk_factors *factors = &state->field->axes[axis];
    point_set nodes;
    FK_TRY(fk_orthonormalise(state->pool, factors, inverse));
    FK_TRY(choose_points(pool, state, axis, factors->pieces * N, false, &nodes));
    int rank = factors->columns;
    double *values = FK_NEW(pool, double, ((size_t)nodes.count * rank));
    double *pivot_row = FK_NEW(pool, double, rank);
    int(*pivots)[2] = fk_allocate(pool, (size_t)rank, sizeof *pivots);
    *inverse = FK_NEW(pool, double, (rank * rank));
    FK_TRY(create_points(pool, rank, points));
    fk_factors_at(factors, nodes.positions, nodes.count, values);
    for (size_t i = 0; i < (size_t)nodes.count * rank; i++) {
        values[i] *= nodes.weights[i / rank];
    }
    find_pivots(values, nodes.count, rank, 0, rank, pivot_row, pivots);
    for (int i = 0; i < rank; i++) {
        add_point(points, factors, nodes.positions[pivots[i][0]]);
    }
    fk_factors_at(factors, points->positions, rank, *inverse);
    return fk_invert(pool, *inverse, rank);
}

static fk_status interpolate(fk_pool *pool, crossing *state) {
    fk_field *field = state->field;
    point_set grid[FK_AXES] = {{0}};
    double *inverses[FK_AXES] = {NULL};
    field->core = (fk_tensor){{1, 1, 1}, NULL};
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(prepare_interpolation(pool, state, axis, &grid[axis], &inverses[axis]));
        field->core.extents[axis] = grid[axis].count;
    }
    FK_TRY(sample_grid(pool, state, grid, field->dimension - 1, false, &field->core.values));
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(fk_mode_product(state->pool, &field->core, axis, inverses[axis], grid[axis].count));
    }
    return fk_field_truncate(state->pool, field,
                             0.2 * state->how->tolerance * fk_field_norm(field));
}

/* On a random grid that visits narrow pieces as often as wide ones. */
static fk_status measure_accuracy(fk_pool *pool, crossing *state) {
    fk_field *field = state->field;
    int d = field->dimension;
    int size = (int)pow(CHECK_GRID, 1.0 / d);
    point_set grid[FK_AXES] = {{0}};
    fk_list lists[FK_AXES] = {{0}};
    for (int axis = 0; axis < d; axis++) {
        const fk_factors *factors = &field->axes[axis];
        FK_TRY(create_points(pool, size, &grid[axis]));
        for (int i = 0; i < size; i++) {
            int piece = (int)((i + fk_random(&state->seed)) / size * factors->pieces);
            add_point(
                &grid[axis], factors,
                fk_from_reference((fk_interval){factors->breaks[piece], factors->breaks[piece + 1]},
                                  1.99 * fk_random(&state->seed) - 0.995));
            grid[axis].weights[i] *= sqrt((double)N * factors->pieces / size);
        }
        lists[axis] = (fk_list){size, grid[axis].positions};
    }
    double *truth = NULL;
    fk_tensor values;
    FK_TRY(sample_grid(pool, state, grid, d - 1, false, &truth));
    FK_TRY(fk_field_on_grid(pool, field, lists, &values));
    double sum = 0;
    double largest = -1;
    for (size_t i = 0; i < fk_tensor_size(&values); i++) {
        double error = fabs(values.values[i] - truth[i]);
        double point[FK_AXES] = {0};
        for (int axis = d - 1, rest = (int)i; axis >= 0; axis--, rest /= size) {
            FK_ASSUME(grid[axis].weights);
            error *= grid[axis].weights[rest % size];
            point[axis] = grid[axis].positions[rest % size];
        }
        sum += error * error;
        if (error > largest) {
            largest = error;
            memcpy(state->worst[state->round], point, sizeof point);
        }
    }
    field->accuracy = fk_greater(sqrt(sum) / fk_field_norm(field), 1e-16);
    return FK_OK;
}

/* The first breakpoints, from fibres through a few ordinary points and beside the landmarks. */
static fk_status seed_tables(fk_pool *pool, crossing *state) {
    static const double ordinary[] = {-0.9993, -0.6180, 0.0731, 0.5437, 0.9991};
    int d = state->field->dimension;
    point_set grid[FK_AXES] = {{0}};
    for (int axis = 0; axis < d; axis++) {
        fk_landmarks marks = {0};
        fk_fibre fibre = {.axis = axis};
        for (int other = 0; other < d; other++) {
            fibre.point[other] = fk_from_reference(state->how->box[other], ordinary[2]);
        }
        FK_TRY(fk_find_landmarks(pool, &state->program, &fibre, state->how->box[axis], 16, &marks));
        int extra = fk_min(marks.count, d == 2 ? SEED_LIMIT : SEED_LIMIT / 4);
        FK_TRY(create_points(state->pool, 5 + extra, &grid[axis]));
        for (int i = 0; i < 5 + extra; i++) {
            grid[axis].positions[grid[axis].count++] =
                i < 5 ? ordinary[i]
                      : fk_lesser(fk_to_reference(state->how->box[axis],
                                                  marks.items[(i - 5) * marks.count / extra].x) +
                                      1.3e-5,
                                  ordinary[4]);
        }
        state->pivots[axis] = grid[axis];
    }
    for (int axis = 0; axis < d; axis++) {
        int count = fibre_count(state, grid, axis);
        fk_fibre *fibres = FK_NEW(pool, fk_fibre, count);
        FK_TRY(fk_pool_status(pool));
        for (int i = 0; i < count; i++) {
            double weight = 0;
            fibres[i] = grid_fibre(state, grid, axis, i, &weight);
        }
        FK_TRY(tabulate_fibres(state, axis, fibres, count));
    }
    return FK_OK;
}

static fk_status play_round(crossing *state) {
    fk_pool scratch = {0};
    fk_status status = FK_OK;
    for (int axis = 0; status == FK_OK && axis < state->field->dimension; axis++) {
        status = span_axis(&scratch, state, axis);
        fk_pool_free(&scratch);
    }
    status = status == FK_OK ? interpolate(&scratch, state) : status;
    if (status == FK_OK && !fk_field_is_zero(state->field)) {
        status = measure_accuracy(&scratch, state);
    }
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_field_by_cross(fk_pool *pool, const fk_tabulation *how, fk_field *field) {
    crossing state = {.pool = pool, .how = how, .field = field};
    FK_TRY(fk_program_create(pool, how->graph, &field->formula, 1, &state.program));
    FK_TRY(seed_tables(pool, &state));
    for (; state.round < ROUNDS; state.round++) {
        FK_TRY(play_round(&state));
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
