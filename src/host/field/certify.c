#include "host/field/certify.h"

#include "host/base/watch.h"
#include "host/field/boxes.h"
#include "host/field/envelope.h"
#include "host/field/place.h"
#include "host/field/singularity.h"

enum {
    FEW_CELLS = 32, /* a box of so few is cut into them at once; its own bound would save little */
    /* Splits of boxes with infinite intervals. Points take hundreds; an oblique line has no end. */
    UNBOUNDED_SPLITS = 8000
};

/* Work is counted in evaluations of one step at one point. For an ordinary formula the budget is
 * under a second's worth; a longer one gets more. It is for what is rough: reaching the table's
 * cells is free, and so is sampling each some times over. */
static const double BUDGETS[FK_AXES] = {5e7, 1.5e8, 3e8};
static const double ORDINARY_STEPS = 30;
static const double FREE_SAMPLINGS = 16;
static const double WORK_AFTER_ALARM = 5e6; /* to find the feature's peak, and others */
static const double INTERVAL_WORK = 60;     /* of bounding one step on a box */
static const double FLOP_WORK = 0.1;        /* of a multiplication in BLAS */
static const double ENVELOPE_WORK = 0.4;    /* for each entry of the core */

/* Errors count in the mean, so a box below the volume over this number may have a larger one. For
 * a trace, whose largest error counts too, that leeway has a limit. */
static const double LARGE_BOXES = 256;
static const double TRACE_LEEWAY = 1e4;

/* A table inherits some of the noise of its samples, so noise stays in a difference unless that is
 * this many times the allowed error, as where the formula cancels. */
static const double PLAIN_DIFFERENCE = 1e5;

/* A side of this many roundings of a position is not split. Beside such a side, one below the
 * second width belongs to the same singular point. */
static const double THINNEST = 8;
static const double THIN = 1e-7;

/* Intervals that fall below this share of a coefficient's samples are too loose to divide by. */
static const double LOOSE_RANGE = 0.25;
static const double LEAST_LOOSE_WIDTH = 1e-2;

/* Puts boxes with infinite bounds before all others, the largest first. */
static const double FIRST = 1e250;

typedef struct {
    fk_pool *pool;
    const fk_inquiry *inquiry;
    fk_pair pair;
    bool blind; /* the formula has a callback */
    fk_envelope envelope;
    fk_box_queue queue;
    fk_ledger ledger;
    double volume;
    double work_left;
    double free_samplings;
    bool alarmed;
    int unbounded_splits;
} search;

static double width_of(fk_interval side) { return side.high - side.low; }

static double volume_of(const search *state, const fk_box *box) {
    double volume = 1;
    for (int axis = 0; axis < state->pair.field->dimension; axis++) {
        volume *= width_of(box->sides[axis]);
    }
    return volume;
}

/* The number of cells under a box, and the axis with the most pieces. */
static double count_cells(const search *state, const fk_box *box, int *busiest) {
    double cells = 1;
    int most = 0;
    for (int axis = 0; axis < state->pair.field->dimension; axis++) {
        fk_piece_span span = fk_pieces_under(&state->pair.field->axes[axis], box->sides[axis]);
        int pieces = span.last - span.first + 1;
        cells *= pieces;
        if (pieces > most) {
            most = pieces;
            *busiest = axis;
        }
    }
    return cells;
}

static bool is_thinnest(const search *state, const fk_box *box, int axis) {
    return width_of(box->sides[axis]) <= THINNEST * fk_position_rounding(state->pair.domain[axis]);
}

static bool is_at_limit(const search *state, const fk_box *box) {
    for (int axis = 0; axis < state->pair.field->dimension; axis++) {
        if (is_thinnest(state, box, axis)) {
            return true;
        }

        const fk_factors *factors = &state->pair.field->axes[axis];
        fk_piece_span span = fk_pieces_under(factors, box->sides[axis]);
        if (factors->pieces > 1 && span.first == span.last &&
            fk_is_least_piece(state->pair.domain[axis], fk_factors_piece(factors, span.first))) {
            return true;
        }
    }
    return false;
}

static double relative_of(const search *state, double difference, double least_value) {
    double excess = difference - state->inquiry->rounding;
    if (!fk_is_coefficient(state->ledger.use) || excess <= 0) {
        return 0;
    }
    return excess / least_value;
}

/* The pointwise error that a box may have, if all are to meet the goal together. */
static double allowed_on(const search *state, const fk_box *box) {
    const fk_inquiry *inquiry = state->inquiry;
    fk_use use = state->ledger.use;
    if (fk_is_coefficient(use)) {
        return fk_greater(inquiry->goal * box->least_value, 0.5 * inquiry->rounding);
    }

    double even = inquiry->goal / fk_size_on_box(use, 1, state->volume);
    double smallness = state->volume / (LARGE_BOXES * volume_of(state, box));
    double leeway = fk_greater(fk_size_on_box(use, 1, smallness), 1);
    return even * (use == FK_FOR_TRACE ? fk_lesser(leeway, TRACE_LEEWAY) : leeway);
}

/* A box with the bound that its intervals give. */
static fk_entry plain_entry(const search *state, const fk_box *box) {
    fk_entry entry = {.volume = volume_of(state, box),
                      .mean_2 = box->bound,
                      .mean_43 = box->bound,
                      .largest = box->bound,
                      .relative = relative_of(state, box->bound, box->least_value),
                      .at_limit = is_at_limit(state, box)};
    for (int axis = 0; axis < state->pair.field->dimension; axis++) {
        entry.position[axis] = 0.5 * (box->sides[axis].low + box->sides[axis].high);
    }
    return entry;
}

/* A pole on a face counts, though a jump there does not. */
static bool may_blow_up(const search *state, const fk_box *box) {
    const fk_pair *pair = &state->pair;
    fk_interval closed[FK_AXES];
    for (int axis = 0; axis < pair->field->dimension; axis++) {
        double margin = fk_position_rounding(pair->domain[axis]);
        closed[axis].low = fk_from_reference(pair->domain[axis], box->sides[axis].low - margin);
        closed[axis].high = fk_from_reference(pair->domain[axis], box->sides[axis].high + margin);
    }
    return !isfinite(fk_magnitude(fk_program_range(&pair->program, closed)));
}

static void bound_box(search *state, fk_box *box) {
    const fk_pair *pair = &state->pair;
    fk_interval open[FK_AXES];
    fk_open_box(pair->domain, box->sides, pair->field->dimension, open);
    fk_interval formula = fk_program_range(&pair->program, open);
    box->least_value = fk_least_magnitude(formula);
    state->work_left -= INTERVAL_WORK * pair->program.count +
                        ENVELOPE_WORK * (double)fk_tensor_size(&pair->field->core);

    /* It still has the bound of a box that holds it. */
    bool within_bounded = isfinite(box->bound);
    box->bound = INFINITY;
    if (within_bounded || !may_blow_up(state, box)) {
        fk_interval field = fk_envelope_on(&state->envelope, box->sides);
        box->bound = fk_greater(formula.high - field.low, field.high - formula.low);
    }

    double volume = volume_of(state, box);
    double difference = box->bound;
    if (fk_is_coefficient(state->ledger.use)) {
        /* Among boxes of which nothing useful is known, the largest come first. */
        difference = fk_lesser(relative_of(state, box->bound, box->least_value), 1 + volume);
    }
    box->priority = isfinite(box->bound) ? fk_size_on_box(state->ledger.use, difference, volume)
                                         : FIRST * volume;
}

static void settle_plainly(search *state, const fk_box *box) {
    fk_entry entry = plain_entry(state, box);
    fk_ledger_add(&state->ledger, &entry);
}

/* Gives back the work of the intervals of one split. */
static void refund_split(search *state) {
    const fk_field *field = state->pair.field;
    double each = INTERVAL_WORK * state->pair.program.count * (1 + field->dimension) +
                  ENVELOPE_WORK * (double)fk_tensor_size(&field->core);
    state->work_left += 2 * each;
}

static fk_status split(search *state, const fk_box *box, int axis);

/* Settles a new box if its intervals allow, and else queues it. */
static fk_status admit(search *state, fk_box box) {
    int busiest = 0;
    double cells = count_cells(state, &box, &busiest);
    if (cells > 1 && cells <= FEW_CELLS) {
        return split(state, &box, busiest);
    }

    bound_box(state, &box);
    if (box.bound <= allowed_on(state, &box)) {
        settle_plainly(state, &box);
        return FK_OK;
    }

    if (cells == 1) {
        fk_expect_blindly(&state->pair, box.sides);
    }
    return fk_box_queue_push(state->pool, &state->queue, &box);
}

static fk_status split(search *state, const fk_box *box, int axis) {
    const fk_field *field = state->pair.field;
    fk_piece_span span = fk_pieces_under(&field->axes[axis], box->sides[axis]);
    if (span.last > span.first && !state->alarmed) {
        refund_split(state);
        state->free_samplings += FREE_SAMPLINGS;
    }

    fk_box halves[2];
    fk_split_box(box, axis, &field->axes[axis], halves);
    FK_TRY(admit(state, halves[0]));
    return admit(state, halves[1]);
}

/* For messages: the middle of a box at 0 is 0. */
static double coordinate_of(fk_interval domain, double position) {
    double x = fk_from_reference(domain, position);
    return fabs(x) < THIN * width_of(domain) ? 0 : x;
}

static fk_place_name name_position(const fk_inquiry *inquiry, const double *position,
                                   unsigned axes) {
    double point[FK_AXES] = {0};
    for (int axis = inquiry->first_axis; axis < FK_AXES; axis++) {
        point[axis] = coordinate_of(inquiry->how->box[axis], position[axis - inquiry->first_axis]);
    }
    return fk_name_place(point, axes << inquiry->first_axis);
}

static fk_status settle_singularity(search *state, const fk_box *box, unsigned rough_axes) {
    const fk_pair *pair = &state->pair;
    fk_entry entry = plain_entry(state, box);
    unsigned thin = 0;
    for (int axis = 0; axis < pair->field->dimension; axis++) {
        bool narrow = width_of(box->sides[axis]) < THIN || is_thinnest(state, box, axis);
        if (narrow && rough_axes & 1U << axis) {
            thin |= 1U << axis;
        }
    }

    fk_singularity found;
    FK_TRY(fk_examine_singularity(pair, box->sides, thin, &found));
    if (!fk_is_integrable(found, 1)) {
        return FK_REFUSE("the formula is not integrable near %s",
                         name_position(state->inquiry, entry.position, thin).text);
    }

    entry.mean_2 = fk_singular_mean(found, 2);
    entry.mean_43 = fk_singular_mean(found, 4.0 / 3);
    entry.largest = found.power < 0 ? INFINITY : found.rest;
    entry.relative = relative_of(state, entry.largest, box->least_value);
    entry.at_limit = true;
    fk_ledger_add(&state->ledger, &entry);

    fk_certificate *sums = &state->ledger.sums;
    if (!fk_is_integrable(found, 2)) {
        sums->singular_axes = thin;
        for (int axis = 0; axis < pair->field->dimension; axis++) {
            sums->singular[axis] = coordinate_of(pair->domain[axis], entry.position[axis]);
        }
    }
    return FK_OK;
}

static int widest_axis(const search *state, const fk_box *box) {
    int widest = 0;
    for (int axis = 1; axis < state->pair.field->dimension; axis++) {
        if (width_of(box->sides[axis]) > width_of(box->sides[widest])) {
            widest = axis;
        }
    }
    return widest;
}

static void charge_sampling(search *state, const fk_interpolation *plan) {
    if (state->free_samplings > 0 && !state->alarmed) {
        state->free_samplings--;
        refund_split(state);
        return;
    }

    const fk_field *field = state->pair.field;
    double nodes = (double)plan->nodes[0] * plan->nodes[1] * plan->nodes[2];
    state->work_left -= nodes * (state->pair.program.count + FLOP_WORK * fk_field_rank(field)) +
                        FLOP_WORK * plan->nodes[0] * (double)fk_tensor_size(&field->core);
}

static fk_status settle_by_samples(search *state, const fk_box *box, const fk_interpolation *plan) {
    const fk_field *field = state->pair.field;
    fk_difference found;
    fk_status status = fk_compare(&state->pair, box->sides, plan,
                                  PLAIN_DIFFERENCE * allowed_on(state, box), &found);
    if (status == FK_BAD_INPUT) {
        unsigned axes = (1U << field->dimension) - 1;
        return FK_REFUSE("%s near %s", fk_last_error(),
                         name_position(state->inquiry, found.position, axes).text);
    }
    FK_TRY(status);

    charge_sampling(state, plan);
    double least_value = state->blind ? found.least_value : box->least_value;
    fk_entry entry = {.volume = volume_of(state, box),
                      .position = {found.position[0], found.position[1], found.position[2]},
                      .is_sampled = true,
                      .sampled = found.sampled,
                      .mean_2 = found.mean,
                      .mean_43 = found.mean,
                      .largest = found.largest,
                      .relative = relative_of(state, found.largest, least_value),
                      .at_limit = is_at_limit(state, box)};

    int widest = widest_axis(state, box);
    if (entry.relative > 0 && least_value < LOOSE_RANGE * found.least_value &&
        width_of(box->sides[widest]) > LEAST_LOOSE_WIDTH) {
        return split(state, box, widest);
    }
    fk_ledger_add(&state->ledger, &entry);
    return FK_OK;
}

static fk_status examine(search *state, const fk_box *box) {
    FK_TRY(fk_poll());
    const fk_pair *pair = &state->pair;
    int busiest = 0;
    if (count_cells(state, box, &busiest) > 1) {
        return split(state, box, busiest);
    }

    bool bounded = isfinite(box->bound);
    fk_expect_blindly(pair, box->sides); /* unless that order was dropped, it is no news */
    fk_interpolation plan = state->blind
                                ? fk_plan_blindly(pair, box->sides)
                                : fk_plan_interpolation(pair, box->sides, allowed_on(state, box));
    state->work_left -= INTERVAL_WORK * pair->program.count * pair->field->dimension;
    if (plan.suffices && (bounded || plan.rough_axes == 0)) {
        return settle_by_samples(state, box, &plan);
    }

    int axis = plan.worst_axis;
    bool thinnest = is_thinnest(state, box, axis);
    if (thinnest && !bounded) {
        return settle_singularity(state, box, plan.rough_axes | 1U << axis);
    }
    if (thinnest || (!bounded && state->unbounded_splits++ >= UNBOUNDED_SPLITS)) {
        settle_plainly(state, box);
        return FK_OK;
    }
    return split(state, box, axis);
}

/* Whether the boxes in the queue could add more than the goal. */
static bool is_open(const search *state) {
    const fk_box_queue *queue = &state->queue;
    if (queue->count == 0) {
        return false;
    }

    fk_use use = state->ledger.use;
    double rest = fk_size_on_box(use, queue->items[0].priority, queue->count);
    return use == FK_FOR_TRACE || rest > state->inquiry->goal;
}

static fk_status run_search(search *state, fk_box whole) {
    state->volume = volume_of(state, &whole);
    FK_TRY(admit(state, whole));

    while (is_open(state) && state->work_left > 0) {
        fk_box box = fk_box_queue_pop(&state->queue);
        FK_TRY(examine(state, &box));

        if (!state->alarmed && fk_ledger_seen(&state->ledger) > state->inquiry->alarm) {
            state->alarmed = true;
            state->work_left = WORK_AFTER_ALARM;
        }
    }

    for (int i = 0; i < state->queue.count; i++) {
        settle_plainly(state, &state->queue.items[i]);
    }
    return FK_OK;
}

static fk_status prepare(search *state) {
    fk_pair *pair = &state->pair;
    const fk_inquiry *inquiry = state->inquiry;
    FK_TRY(fk_program_create(state->pool, inquiry->how->graph, &pair->field->formula, 1,
                             &pair->program));
    fk_program_lower_axes(&pair->program, inquiry->first_axis);
    state->work_left =
        BUDGETS[pair->field->dimension - 1] * fk_greater(pair->program.count / ORDINARY_STEPS, 1);
    state->blind = fk_program_uses_callback(&pair->program);

    FK_TRY(fk_pair_prepare(state->pool, pair));
    return fk_envelope_create(state->pool, pair->field, &state->envelope);
}

fk_status fk_certify(const fk_inquiry *inquiry, const fk_field *field,
                     fk_certificate *certificate) {
    fk_box whole = {.bound = INFINITY};
    for (int axis = 0; axis < field->dimension; axis++) {
        whole.sides[axis] = inquiry->box ? inquiry->box[axis] : (fk_interval){.low = -1, .high = 1};
    }

    fk_pool scratch = {0};
    search state = {.pool = &scratch,
                    .inquiry = inquiry,
                    .pair = {.field = field, .domain = inquiry->how->box + inquiry->first_axis},
                    .ledger = {.use = inquiry->how->use}};
    for (int axis = 0; axis < field->dimension; axis++) {
        double width = fk_least_piece_width(state.pair.domain[axis]);
        state.ledger.limit_share = fk_greater(
            state.ledger.limit_share, fk_limit_share(width, inquiry->how->graph->dimension));
    }
    fk_status status = prepare(&state);
    if (status == FK_OK) {
        status = run_search(&state, whole);
    }

    *certificate = fk_ledger_close(&state.ledger);
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_check_certificate(const fk_inquiry *inquiry, const fk_field *field,
                               const fk_certificate *certificate, double limit) {
    if (certificate->unbounded || certificate->doubt <= limit) {
        return FK_OK;
    }

    unsigned axes = (1U << field->dimension) - 1;
    return FK_REFUSE("the formula may have a feature near %s that is too fine to tabulate. Widen "
                     "it, or smooth its edges: write step(s) as (1 + tanh(s/width))/2. If terms "
                     "cancel there, write it without them, as max(s, 0) for (abs(s) + s)/2",
                     name_position(inquiry, certificate->doubtful.position, axes).text);
}
