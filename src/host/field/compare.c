#include "host/field/compare.h"

#include "host/base/wide.h"
#include "host/field/boxes.h"
#include "host/field/sampling.h"

enum {
    LEAST_NODES = FK_PIECE_TERMS,
    MOST_NODES = FK_BLOCK,
    NODE_STEP_2D = 4,     /* a power of 2; with few counts, more boxes share the nodes of a side */
    SIDES_PER_PIECE = 16, /* its halves and quarters, with those counts */
    BLIND_NODES_3D = 8    /* a callback is dear, and a cube of full nodes would take 4,096 calls */
};

/* Reaches to try, in half widths of the box. Each node divides the error by twice the reach. */
static const double REACHES[] = {4, 2, 1.3, 0.9, 0.65};

/* Interpolation at n Chebyshev nodes magnifies the largest value by at most 1 + (2 / pi) log n, and
 * so for up to 32 by at most this. */
static const double LEBESGUE = 3.21;

/* The noise at one point may be this much below that elsewhere in a smooth box. */
static const double NOISE_VARIATION = 100;

/* Where in a box that point lies: off round numbers, where a jump would count as noise. */
static const double OFF_CENTRE[FK_AXES] = {0.1372, -0.0913, 0.0577};

/* Stands for an infinite error where axes are compared, so that their shares still count. */
static const double VAST = 1e200;

typedef struct {
    int nodes;
    double error;
    double share; /* of the error that splitting this axis would remove, roughly */
    bool rough;
} axis_plan;

/* With n nodes the error is 2 (half width / 2)^n times the n-th Taylor coefficient somewhere. */
static axis_plan plan_with_reach(fk_drift drift, double reach, double allowed, int step) {
    double rough = (1 + LEBESGUE) * drift.wobble;
    double smooth = 2 * drift.drift;
    double shrinking = 1 / (2 * reach);
    int nodes = 0;
    while (nodes < LEAST_NODES || (nodes & (step - 1)) != 0 ||
           (nodes < MOST_NODES && smooth + rough > allowed)) {
        smooth *= shrinking;
        nodes++;
    }
    return (axis_plan){.nodes = nodes,
                       .error = smooth + rough,
                       .share = rough > smooth ? drift.share : 1,
                       .rough = drift.wobble > 0};
}

static axis_plan plan_axis(const fk_pair *pair, int axis, double half_width, double allowed) {
    const fk_program *program = &pair->program;
    if (!fk_depends_on(&program->steps[program->roots[0]], axis)) {
        return (axis_plan){.nodes = 1};
    }

    int step = pair->field->dimension == 2 ? NODE_STEP_2D : 1;
    axis_plan best = {.error = INFINITY};
    for (size_t i = 0; i < sizeof REACHES / sizeof *REACHES && best.error > allowed; i++) {
        fk_drift drift = fk_program_drift(program, axis, REACHES[i] * half_width, pair->drifts);
        axis_plan plan = plan_with_reach(drift, REACHES[i], allowed, step);
        if (plan.error <= best.error) {
            best = plan;
        }
    }
    return best;
}

static void place_off_centre(const fk_pair *pair, const fk_interval *open, double point[FK_AXES]) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        point[axis] =
            axis < pair->field->dimension ? fk_from_reference(open[axis], OFF_CENTRE[axis]) : 0;
    }
}

static double noise_within(const fk_pair *pair, const fk_interval *open) {
    double point[FK_AXES];
    place_off_centre(pair, open, point);

    double noise = 0;
    fk_program_at(&pair->program, point, &noise);
    return noise;
}

/* However rough a formula is, it is nearly a constant where its range is narrow. */
static void plan_as_constant(const fk_pair *pair, const fk_interval *open, double allowed,
                             fk_interpolation *plan) {
    int dimension = pair->field->dimension;
    fk_interval range = fk_program_range(&pair->program, open);
    double error = 0.5 * (range.high - range.low) * (1 + pow(LEBESGUE, dimension));
    if (!(error <= allowed)) {
        return;
    }

    plan->error = error;
    plan->suffices = true;
    for (int axis = 0; axis < dimension; axis++) {
        plan->nodes[axis] = LEAST_NODES;
    }
}

fk_interpolation fk_plan_interpolation(const fk_pair *pair, const fk_interval *sides,
                                       double allowed) {
    int dimension = pair->field->dimension;
    fk_interval open[FK_AXES];
    fk_open_box(pair->domain, sides, dimension, open);
    fk_program_enclose(&pair->program, open);

    fk_interpolation plan = {
        .nodes = {1, 1, 1}, .noise = noise_within(pair, open), .suffices = true};
    double each = fk_greater(allowed, plan.noise) / dimension;
    double worst = -1;

    /* The error along an axis passes through the interpolation along those before it. */
    double magnified = 1;
    for (int axis = 0; axis < dimension; axis++) {
        double half_width = 0.5 * (open[axis].high - open[axis].low);
        axis_plan along = plan_axis(pair, axis, half_width, each / magnified);
        bool suffices = along.error <= each / magnified;
        plan.nodes[axis] = along.nodes;
        plan.error += magnified * along.error;
        plan.suffices = plan.suffices && suffices;
        plan.rough_axes |= along.rough ? 1U << axis : 0;

        double blame = suffices && !along.rough ? 0 : fk_lesser(along.error, VAST) * along.share;
        if (blame > worst ||
            (blame == worst && sides[axis].high - sides[axis].low >
                                   sides[plan.worst_axis].high - sides[plan.worst_axis].low)) {
            worst = blame;
            plan.worst_axis = axis;
        }
        magnified *= LEBESGUE;
    }

    if (!plan.suffices) {
        plan_as_constant(pair, open, allowed, &plan);
    }

    /* What only the noise excuses is the rounding of the formula's own values. */
    if (plan.suffices) {
        plan.error = fk_lesser(plan.error, allowed);
    }
    return plan;
}

static int blind_nodes(const fk_pair *pair, int axis) {
    int dimension = pair->field->dimension;
    if (axis >= dimension) {
        return 1;
    }
    return dimension == 3 ? BLIND_NODES_3D : LEAST_NODES;
}

/* A callback's trace or derivative may be all noise. That of the function itself stays in its
 * difference, as it is only assumed. */
static bool has_derived_view(const fk_program *program) {
    for (int step = 0; step < program->count; step++) {
        const fk_node *node = &program->steps[step];
        if (node->operation == FK_CALLBACK && program->graph->views[node->index].size > 0) {
            return true;
        }
    }
    return false;
}

fk_interpolation fk_plan_blindly(const fk_pair *pair, const fk_interval *sides) {
    fk_interpolation plan = {
        .nodes = {blind_nodes(pair, 0), blind_nodes(pair, 1), blind_nodes(pair, 2)},
        .suffices = true};
    if (has_derived_view(&pair->program)) {
        fk_interval open[FK_AXES];
        fk_open_box(pair->domain, sides, pair->field->dimension, open);
        plan.noise = noise_within(pair, open);
    }
    return plan;
}

/* The numbers that a side holds for each node, after its position and its coordinate. */
static int row_length(const fk_field *field, int axis) {
    if (fk_field_is_zero(field)) {
        return 0;
    }
    const int *extents = field->core.extents;
    return axis == 0 ? extents[1] * extents[2] : extents[axis];
}

fk_status fk_pair_prepare(fk_pool *pool, fk_pair *pair) {
    const fk_field *field = pair->field;
    pair->drifts = FK_NEW(pool, fk_drift, pair->program.count);

    size_t widest = (size_t)fk_max(fk_field_rank(field), MOST_NODES);
    size_t size = widest;
    for (int axis = 0; axis < field->dimension; axis++) {
        pair->sides[axis] = fk_memo_create(pool, MOST_NODES * (2 + (size_t)row_length(field, axis)),
                                           SIDES_PER_PIECE * field->axes[axis].pieces);
        size *= axis + 1 < fk_max(field->dimension, 2) ? MOST_NODES : 1;
    }
    pair->values[0] = FK_NEW(pool, double, size);
    pair->values[1] = FK_NEW(pool, double, size);
    return fk_pool_status(pool);
}

typedef struct {
    int counts[FK_AXES];
    const double *positions[FK_AXES];
    const double *x[FK_AXES]; /* the same in the user's coordinates */
    /* On the first axis [node][the core's other axes], as the factors times the core; on the second
     * of three [node][column]; and on the last of several [column][node]. */
    const double *factors[FK_AXES];
    const double *field; /* its values, the last axis fastest; NULL if they are zero */
} node_grid;

static void place_nodes(fk_interval domain, fk_interval side, int count, double *positions,
                        double *x) {
    double middle = 0.5 * (side.low + side.high);
    double half = 0.5 * (side.high - side.low) - fk_position_rounding(domain);

    for (int i = 0; 2 * i < count; i++) {
        double offset = fk_greater(half, 0) * cos(M_PI * (i + 0.5) / count);
        positions[i] = middle - offset;
        positions[count - 1 - i] = middle + offset;
    }
    for (int i = 0; i < count; i++) {
        x[i] = fk_from_reference(domain, positions[i]);
    }
}

/* Fills a grid's `factors` of one axis. */
static void evaluate_factors(const fk_pair *pair, int axis, const double *positions, int count,
                             double *result) {
    const fk_field *field = pair->field;
    int columns = field->axes[axis].columns;
    bool as_they_are = axis > 0 && axis < field->dimension - 1;
    double *values = as_they_are ? result : pair->values[0];
    fk_factors_on_piece(&field->axes[axis], positions, count, values);

    if (axis == 0) {
        fk_matrix_product(count, columns, row_length(field, 0), values, field->core.values, result);
    } else if (!as_they_are) {
        for (int column = 0; column < columns; column++) {
            for (int i = 0; i < count; i++) {
                result[column * count + i] = values[i * columns + column];
            }
        }
    }
}

static void recall_side(const fk_pair *pair, int axis, fk_interval side, node_grid *grid) {
    int count = grid->counts[axis];
    size_t length = (size_t)row_length(pair->field, axis);
    bool known = false;
    double *positions = fk_memo_find(pair->sides[axis], side, count * (2 + length), &known);
    double *x = positions + count;
    double *factors = x + count;

    if (!known) {
        place_nodes(pair->domain[axis], side, count, positions, x);
    }
    if (!known && length > 0) {
        evaluate_factors(pair, axis, positions, count, factors);
    }
    grid->positions[axis] = positions;
    grid->x[axis] = x;
    grid->factors[axis] = factors;
}

static const double *evaluate_field(const fk_pair *pair, const node_grid *grid) {
    const fk_field *field = pair->field;
    const int *extents = field->core.extents;
    const int *counts = grid->counts;
    if (fk_field_is_zero(field)) {
        return NULL;
    }
    if (field->dimension == 1) {
        return grid->factors[0];
    }

    const double *rows = grid->factors[0];
    int row_count = counts[0];
    if (field->dimension == 3) {
        for (size_t i = 0; i < (size_t)counts[0]; i++) {
            fk_matrix_product(counts[1], extents[1], extents[2], grid->factors[1],
                              rows + i * extents[1] * extents[2],
                              pair->values[0] + i * counts[1] * extents[2]);
        }
        rows = pair->values[0];
        row_count *= counts[1];
    }

    int last = field->dimension - 1;
    FK_ASSUME(last > 0 && last < FK_AXES);
    fk_matrix_product(row_count, extents[last], counts[last], rows, grid->factors[last],
                      pair->values[1]);
    return pair->values[1];
}

/* Sums over the nodes. */
typedef struct {
    double squares;
    double largest; /* infinite if a value is not finite */
    int entry;      /* where that is */
    double least_value;
} tally;

/* The same for each node of the last axis, so that the sums do not wait for each other. */
typedef struct {
    double squares[MOST_NODES];
    double largest[MOST_NODES];
    double fibre[MOST_NODES]; /* where that is */
    double least_value[MOST_NODES];
} tallies;

FK_WIDE static void tally_fibre(const double *values, const double *field, const double *noise,
                                int fibre, int count, tallies *restrict sums) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        double gap = fk_greater(0, fabs(values[i] - field[i]) - noise[i]);
        gap = fk_within_value_limit(values[i]) ? gap : INFINITY;

        double largest = sums->largest[i];
        double place = sums->fibre[i];
        sums->squares[i] += gap * gap;
        sums->least_value[i] = fk_lesser(fabs(values[i]), sums->least_value[i]);
        sums->fibre[i] = place + (gap > largest ? fibre - place : 0);
        sums->largest[i] = fk_greater(gap, largest);
    }
}

static tally add_up(const tallies *sums, int count) {
    tally total = {.least_value = INFINITY};
    for (int i = 0; i < count; i++) {
        total.squares += sums->squares[i];
        total.least_value = fk_lesser(sums->least_value[i], total.least_value);
        if (sums->largest[i] > total.largest) {
            total.largest = sums->largest[i];
            total.entry = (int)sums->fibre[i] * count + i;
        }
    }
    return total;
}

static void move_to_fibre(const node_grid *grid, int number, fk_fibre *fibre) {
    if (fibre->axis == 2) {
        fibre->point[0] = grid->x[0][number / grid->counts[1]];
        fibre->point[1] = grid->x[1][number % grid->counts[1]];
    } else if (fibre->axis == 1) {
        fibre->point[0] = grid->x[0][number];
    }
}

void fk_expect_blindly(const fk_pair *pair, const fk_interval *sides) {
    if (!fk_program_is_batched(&pair->program)) {
        return;
    }
    int last = pair->field->dimension - 1;
    FK_ASSUME(last >= 0 && last < FK_AXES);

    double positions[LEAST_NODES] = {0};
    double x[FK_AXES][LEAST_NODES] = {{0}};
    node_grid grid = {.counts = {blind_nodes(pair, 0), blind_nodes(pair, 1), blind_nodes(pair, 2)},
                      .x = {x[0], x[1], x[2]}};
    for (int axis = 0; axis <= last; axis++) {
        place_nodes(pair->domain[axis], sides[axis], grid.counts[axis], positions, x[axis]);
    }

    fk_fibre fibre = {.axis = last};
    for (int i = 0; i < grid.counts[0] * grid.counts[1] * grid.counts[2] / grid.counts[last]; i++) {
        move_to_fibre(&grid, i, &fibre);
        fk_program_expect(&pair->program, &fibre, x[last], grid.counts[last]);
    }

    fk_interval open[FK_AXES];
    double point[FK_AXES];
    fk_open_box(pair->domain, sides, last + 1, open);
    place_off_centre(pair, open, point);
    fk_program_expect_at(&pair->program, point);
}

static tally tally_nodes(const fk_pair *pair, const node_grid *grid, bool less_noise) {
    int last = pair->field->dimension - 1;
    FK_ASSUME(last >= 0 && last < FK_AXES);
    int count = grid->counts[last];
    int fibres = grid->counts[0] * grid->counts[1] * grid->counts[2] / count;

    static const double zeros[MOST_NODES] = {0};
    int root = pair->program.roots[0];
    const double *noise = less_noise ? pair->program.noise[root] : zeros;
    tallies sums = {0};
    for (int i = 0; i < count; i++) {
        sums.least_value[i] = INFINITY;
    }

    fk_fibre fibre = {.axis = last};
    for (int i = 0; i < fibres; i++) {
        move_to_fibre(grid, i, &fibre);
        if (i == 0 || less_noise) {
            fk_program_run(&pair->program, &fibre, grid->x[last], count, less_noise);
        } else {
            fk_program_shift(&pair->program, &fibre, grid->x[last], count);
        }
        const double *field = grid->field ? grid->field + i * count : zeros;
        tally_fibre(pair->program.values[root], field, noise, i, count, &sums);
    }
    return add_up(&sums, count);
}

/* The nodes' mean of a polynomial's square is its mean with Chebyshev's weight, which is at least
 * 2 / pi of the plain one. */
static fk_difference bound_difference(const node_grid *grid, int dimension, tally sums,
                                      double error) {
    int count = grid->counts[0] * grid->counts[1] * grid->counts[2];
    fk_difference result = {.sampled = sqrt(sums.squares / count), .least_value = sums.least_value};

    double mean = result.sampled;
    double largest = sums.largest;
    int rest = sums.entry;
    for (int axis = dimension - 1; axis >= 0; axis--) {
        result.position[axis] = grid->positions[axis][rest % grid->counts[axis]];
        rest /= grid->counts[axis];
        mean *= sqrt(M_PI_2);
        largest *= 1 + M_2_PI * log(grid->counts[axis]);
    }

    result.mean = mean + error;
    result.largest = largest + error;
    return result;
}

fk_status fk_compare(const fk_pair *pair, const fk_interval *sides, const fk_interpolation *plan,
                     double allowed, fk_difference *difference) {
    int dimension = pair->field->dimension;
    FK_ASSUME(dimension <= FK_AXES);
    node_grid grid = {.counts = {plan->nodes[0], plan->nodes[1], plan->nodes[2]}};
    for (int axis = 0; axis < dimension; axis++) {
        recall_side(pair, axis, sides[axis], &grid);
    }

    grid.field = evaluate_field(pair, &grid);
    tally sums = tally_nodes(pair, &grid, false);
    bool may_be_noise = sums.largest < NOISE_VARIATION * plan->noise;
    if (may_be_noise && sums.largest > allowed) {
        sums = tally_nodes(pair, &grid, true);
    }

    *difference = bound_difference(&grid, dimension, sums, plan->error);
    if (may_be_noise) {
        difference->sampled = 0;
    }
    return isfinite(sums.largest) ? FK_OK : FK_REFUSE("the formula is not finite");
}
