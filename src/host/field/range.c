#include "host/field/range.h"

#include "host/base/watch.h"
#include "host/field/boxes.h"
#include "host/formula/interval.h"

#include <string.h>

enum {
    /* Boxes that are split for one end: of a range, which is asked for often, and of the domain. */
    RANGE_SPLITS = 200,
    DOMAIN_SPLITS = 4000,
    /* A callback is sampled at about this many points, and at two or more along each piece. */
    CALLBACK_SAMPLES = 256
};

/* An end is tight enough within this share of a value that the formula takes. */
static const double SLACK = 0.2;

/* A search for the least of sign * formula. */
typedef struct {
    fk_pool *pool;
    const fk_interval *domain;
    const fk_field *field;
    fk_program program;
    double sign;
    fk_lowest lowest;
} search;

static void locate(const search *state, const double *position, double *point) {
    for (int axis = 0; axis < state->field->dimension; axis++) {
        point[axis] = fk_from_reference(state->domain[axis], position[axis]);
    }
}

static void expect(search *state, const double *position) {
    double point[FK_AXES] = {0};
    locate(state, position, point);
    fk_program_expect_at(&state->program, point);
}

static void sample(search *state, const double *position) {
    double point[FK_AXES] = {0};
    locate(state, position, point);

    double value = state->sign * fk_program_at(&state->program, point, NULL);
    if (value < state->lowest.value) {
        state->lowest.value = value;
        memcpy(state->lowest.point, point, sizeof point);
    }
}

static void sample_middle(search *state, const fk_box *box) {
    double middle[FK_AXES] = {0};
    for (int axis = 0; axis < state->field->dimension; axis++) {
        middle[axis] = 0.5 * (box->sides[axis].low + box->sides[axis].high);
    }
    sample(state, middle);
}

/* The box with the lowest bound comes first. */
static void bound_box(const search *state, fk_box *box) {
    fk_interval open[FK_AXES];
    fk_open_box(state->domain, box->sides, state->field->dimension, open);
    fk_interval range = fk_program_range(&state->program, open);
    box->bound = state->sign > 0 ? range.low : -range.high;
    box->priority = -box->bound;
}

/* Breaks come first, as jumps lie there, and then the widest side. FK_NONE if all are too thin. */
static int choose_axis(const search *state, const fk_box *box) {
    const fk_node *root = &state->program.steps[state->program.roots[0]];
    int best = FK_NONE;
    double best_score = 0;
    for (int axis = 0; axis < state->field->dimension; axis++) {
        fk_interval side = box->sides[axis];
        double width = side.high - side.low;
        if (!fk_depends_on(root, axis) || width < 4 * fk_position_rounding(state->domain[axis])) {
            continue;
        }

        fk_piece_span span = fk_pieces_under(&state->field->axes[axis], side);
        double score = width + 2 * (span.last - span.first);
        if (score > best_score) {
            best = axis;
            best_score = score;
        }
    }
    return best;
}

static bool is_tight(const search *state, double bound) {
    double value = state->lowest.value;
    return isfinite(value) && bound >= value - SLACK * fabs(value);
}

static fk_status branch_and_bound(search *state, fk_box box, int splits) {
    FK_TRY(fk_poll());
    fk_box_queue queue = {0};
    bound_box(state, &box);
    sample_middle(state, &box);

    for (int split = 0; split < splits && !is_tight(state, box.bound); split++) {
        int axis = choose_axis(state, &box);
        if (axis == FK_NONE) {
            break;
        }

        fk_box halves[2];
        fk_split_box(&box, axis, &state->field->axes[axis], halves);
        for (int half = 0; half < 2; half++) {
            bound_box(state, &halves[half]);
            sample_middle(state, &halves[half]);
            FK_TRY(fk_box_queue_push(state->pool, &queue, &halves[half]));
        }
        box = fk_box_queue_pop(&queue);
    }

    state->lowest.bound = box.bound;
    return FK_OK;
}

/* Point `index` of those along a side, of which each piece has `each`. */
static double sample_position(const fk_factors *factors, fk_interval side, int each, int index) {
    if (factors->pieces > 0) {
        int first = fk_pieces_under(factors, side).first;
        fk_interval piece = fk_factors_piece(factors, first + index / each);
        side.low = fk_greater(side.low, piece.low);
        side.high = fk_lesser(side.high, piece.high);
    }
    return fk_from_reference(side, fk_gauss_rules()[each].nodes[index % each]);
}

static void visit_pieces(search *state, const fk_box *box,
                         void (*visit)(search *, const double *)) {
    const fk_field *field = state->field;
    int along = (int)pow(CALLBACK_SAMPLES, 1.0 / field->dimension);
    int each[FK_AXES] = {1, 1, 1};
    int counts[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < field->dimension; axis++) {
        fk_piece_span span = fk_pieces_under(&field->axes[axis], box->sides[axis]);
        int pieces = span.last - span.first + 1;
        each[axis] = fk_min(fk_max(along / pieces, 2), FK_PIECE_TERMS);
        counts[axis] = each[axis] * pieces;
    }

    for (size_t entry = 0; entry < (size_t)counts[0] * counts[1] * counts[2]; entry++) {
        double position[FK_AXES] = {0};
        size_t rest = entry;
        for (int axis = 0; axis < field->dimension; axis++) {
            position[axis] = sample_position(&field->axes[axis], box->sides[axis], each[axis],
                                             (int)(rest % counts[axis]));
            rest /= counts[axis];
        }
        visit(state, position);
    }
}

static fk_status find_end(search *state, const fk_interval *sides, double sign, int splits) {
    fk_box box = {0};
    memcpy(box.sides, sides, (size_t)state->field->dimension * sizeof *sides);
    state->sign = sign;
    state->lowest = (fk_lowest){.value = INFINITY};

    if (fk_program_uses_callback(&state->program)) {
        if (fk_program_is_batched(&state->program)) {
            visit_pieces(state, &box, expect);
        }
        visit_pieces(state, &box, sample);
        state->lowest.bound = state->lowest.value;
        return FK_OK;
    }
    return branch_and_bound(state, box, splits);
}

static fk_status find_range(search *state, const fk_graph *graph, const fk_interval *box,
                            fk_interval *range) {
    FK_TRY(fk_program_create(state->pool, graph, &state->field->formula, 1, &state->program));
    FK_TRY(find_end(state, box, 1, RANGE_SPLITS));
    range->low = state->lowest.bound;

    FK_TRY(find_end(state, box, -1, RANGE_SPLITS));
    range->high = -state->lowest.bound;
    return FK_OK;
}

fk_status fk_field_range(const fk_graph *graph, const fk_interval *domain, const fk_field *field,
                         const fk_interval *box, fk_interval *range) {
    if (fk_is_constant(graph, field->formula)) {
        double value = graph->nodes[field->formula].value;
        *range = (fk_interval){.low = value, .high = value};
        return FK_OK;
    }

    fk_pool scratch = {0};
    search state = {.pool = &scratch, .domain = domain, .field = field};
    fk_status status = find_range(&state, graph, box, range);
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_field_lowest(const fk_graph *graph, const fk_interval *domain, const fk_field *field,
                          fk_lowest *lowest) {
    const fk_interval side = {.low = -1, .high = 1};
    const fk_interval whole[FK_AXES] = {side, side, side};
    fk_pool scratch = {0};
    search state = {.pool = &scratch, .domain = domain, .field = field};

    fk_status status = fk_program_create(&scratch, graph, &field->formula, 1, &state.program);
    if (status == FK_OK) {
        status = find_end(&state, whole, 1, DOMAIN_SPLITS);
        fk_program_at(&state.program, state.lowest.point, &state.lowest.noise);
    }
    *lowest = state.lowest;
    fk_pool_free(&scratch);
    return status;
}
