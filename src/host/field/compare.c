#include "host/field/compare.h"

#include "host/field/boxes.h"

enum {
    LEAST_NODES = FK_PIECE_TERMS,
    MOST_NODES = FK_BLOCK,
    BLIND_NODES_3D = 8 /* a callback is dear, and a cube of full nodes would take 4,096 calls */
};

/* Reaches to try, in half widths of the box. Each node divides the error by twice the reach. */
static const double REACHES[] = {4, 2, 1.3, 0.9, 0.65};

/* Interpolation at up to 32 Chebyshev nodes magnifies the largest value by at most this. */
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
static axis_plan plan_with_reach(fk_drift drift, double reach, double allowed) {
    double rough = (1 + LEBESGUE) * drift.wobble;
    double smooth = 2 * drift.drift;
    int nodes = 0;
    while (nodes < LEAST_NODES || (nodes < MOST_NODES && smooth + rough > allowed)) {
        smooth /= 2 * reach;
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

    axis_plan best = {.error = INFINITY};
    for (size_t i = 0; i < sizeof REACHES / sizeof *REACHES && best.error > allowed; i++) {
        fk_drift drift = fk_program_drift(program, axis, REACHES[i] * half_width, pair->drifts);
        axis_plan plan = plan_with_reach(drift, REACHES[i], allowed);
        if (plan.error <= best.error) {
            best = plan;
        }
    }
    return best;
}

static double noise_within(const fk_pair *pair, const fk_interval *open) {
    double point[FK_AXES] = {0};
    for (int axis = 0; axis < fk_min(pair->field->dimension, FK_AXES); axis++) {
        point[axis] = fk_from_reference(open[axis], OFF_CENTRE[axis]);
    }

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

fk_interpolation fk_plan_blindly(const fk_pair *pair) {
    int dimension = pair->field->dimension;
    fk_interpolation plan = {.nodes = {1, 1, 1}, .suffices = true};
    for (int axis = 0; axis < dimension; axis++) {
        plan.nodes[axis] = dimension == 3 ? BLIND_NODES_3D : LEAST_NODES;
    }
    return plan;
}

typedef struct {
    int counts[FK_AXES];
    double positions[FK_AXES][MOST_NODES];
    double x[FK_AXES][MOST_NODES]; /* the same in the user's coordinates */
    const double *field;           /* its values, the last axis fastest; NULL if they are zero */
} node_grid;

static void place_nodes(const fk_pair *pair, int axis, fk_interval side, node_grid *grid) {
    int count = grid->counts[axis];
    double middle = 0.5 * (side.low + side.high);
    double half = 0.5 * (side.high - side.low) - fk_position_rounding(pair->domain[axis]);

    for (int i = 0; 2 * i < count; i++) {
        double offset = fk_greater(half, 0) * cos(M_PI * (i + 0.5) / count);
        grid->positions[axis][i] = middle - offset;
        grid->positions[axis][count - 1 - i] = middle + offset;
    }
    for (int i = 0; i < count; i++) {
        grid->x[axis][i] = fk_from_reference(pair->domain[axis], grid->positions[axis][i]);
    }
}

/* Sums over the nodes. */
typedef struct {
    double squares;
    double largest; /* infinite if a value is not finite */
    int entry;      /* where that is */
    double least_value;
} tally;

static void tally_fibre(const fk_program *program, const node_grid *grid, int first, int count,
                        bool less_noise, tally *sums) {
    const double *values = program->values[program->roots[0]];
    const double *noise = program->noise[program->roots[0]];
    for (int i = 0; i < count; i++) {
        double gap = fabs(values[i] - (grid->field ? grid->field[first + i] : 0));
        if (!fk_within_value_limit(values[i])) {
            gap = INFINITY;
        } else if (less_noise) {
            gap = fk_greater(gap - noise[i], 0);
        }

        sums->squares += gap * gap;
        sums->least_value = fk_lesser(fabs(values[i]), sums->least_value);
        if (gap > sums->largest) {
            sums->largest = gap;
            sums->entry = first + i;
        }
    }
}

static tally tally_nodes(const fk_pair *pair, const node_grid *grid, bool less_noise) {
    int last = pair->field->dimension - 1;
    FK_ASSUME(last >= 0 && last < FK_AXES);
    int count = grid->counts[last];
    int fibres = grid->counts[0] * grid->counts[1] * grid->counts[2] / count;

    tally sums = {.least_value = INFINITY};
    fk_fibre fibre = {.axis = last};
    for (int i = 0; i < fibres; i++) {
        int rest = i;
        for (int axis = last - 1; axis >= 0; axis--) {
            fibre.point[axis] = grid->x[axis][rest % grid->counts[axis]];
            rest /= grid->counts[axis];
        }

        if (i == 0 || less_noise) {
            fk_program_run(&pair->program, &fibre, grid->x[last], count, less_noise);
        } else {
            fk_program_shift(&pair->program, &fibre, grid->x[last], count);
        }
        tally_fibre(&pair->program, grid, i * count, count, less_noise, &sums);
    }
    return sums;
}

static fk_status evaluate_field(fk_pool *scratch, const fk_field *field, node_grid *grid) {
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    fk_list positions[FK_AXES] = {{0}};
    for (int axis = 0; axis < field->dimension; axis++) {
        positions[axis] = (fk_list){.count = grid->counts[axis], .values = grid->positions[axis]};
    }
    fk_tensor values;
    FK_TRY(fk_field_on_grid(scratch, field, positions, &values));
    grid->field = values.values;
    return FK_OK;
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
        largest *= LEBESGUE;
    }

    result.mean = mean + error;
    result.largest = largest + error;
    return result;
}

fk_status fk_compare(const fk_pair *pair, const fk_interval *sides, const fk_interpolation *plan,
                     double allowed, fk_difference *difference) {
    int dimension = pair->field->dimension;
    node_grid grid = {.counts = {plan->nodes[0], plan->nodes[1], plan->nodes[2]}};
    for (int axis = 0; axis < dimension; axis++) {
        place_nodes(pair, axis, sides[axis], &grid);
    }

    fk_pool scratch = {0};
    fk_status status = evaluate_field(&scratch, pair->field, &grid);
    tally sums = tally_nodes(pair, &grid, false);
    bool may_be_noise = sums.largest < NOISE_VARIATION * plan->noise;
    if (may_be_noise && sums.largest > allowed) {
        sums = tally_nodes(pair, &grid, true);
    }
    fk_pool_free(&scratch);

    *difference = bound_difference(&grid, dimension, sums, plan->error);
    if (may_be_noise) {
        difference->sampled = 0;
    }
    FK_TRY(status);
    return isfinite(sums.largest) ? FK_OK : FK_REFUSE("the formula is not finite");
}
