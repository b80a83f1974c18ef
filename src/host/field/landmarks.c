#include "host/field/landmarks.h"

#include "host/base/wide.h"
#include "host/formula/edges.h"

#include <stdlib.h>
#include <string.h>

enum {
    LANDMARK_LIMIT = 4096, /* each adds probes that every piece of a table is checked against */
    ZERO_BISECTIONS = 64,  /* reach neighbouring doubles, as a jump must be placed exactly */
    SECANT_STEPS = 12,     /* come first, and get there sooner unless the step is rough */
    TURN_BISECTIONS = 24   /* a turn is flat, so its values place it to half of the digits only */
};

/* Steps evaluated while refining, past which the scan's own accuracy must do. */
static const double WORK_LIMIT = 4e7;

/* The slope in the middle of a bracket is read between these shares of it: close enough for the
 * bracket to almost halve, and apart enough for the values to differ. */
static const double SLOPE_FROM = 0.49;
static const double SLOPE_TO = 0.51;

/* A second difference below this share of the value is rounding, and shows no turn. */
static const double LEAST_BEND = 1e-12;

/* Landmarks within this share of the interval are one point, found twice. */
static const double SAME_POINT = 1e-13;

/* Moves the scan off round numbers, where formulas tend to have their zeros and poles. */
static const double SCAN_WARP = 1e-5;

/* What a step of the program can tell about features. */
typedef struct {
    bool zeros; /* are landmarks */
    bool turns; /* likewise */
    bool rough; /* its zeros are rough ones */
} step_role;

typedef struct {
    fk_pool *pool;
    const fk_program *program;
    const fk_fibre *fibre;
    step_role *roles; /* [step] */
    int last;         /* the last step that is watched */
    double (
        *scan)[FK_BLOCK]; /* [step]: the values on a block, as refining overwrites the program's */
    fk_landmarks *found;
    double work; /* steps evaluated while refining */
} search;

static bool is_natural_number(const fk_node *node) {
    return node->operation == FK_CONSTANT && node->value >= 0 && node->value == floor(node->value);
}

static void watch(step_role *role, bool rough) {
    role->zeros = true;
    role->turns = true;
    if (rough) {
        role->rough = true;
    }
}

/* Watches sums and the arguments of non-linear operations. */
static void watch_step(const fk_program *program, int step, step_role *roles) {
    const fk_node *node = &program->steps[step];
    switch (node->operation) {
    case FK_ADD:
    case FK_SUBTRACT:
        watch(&roles[step], false);
        break;
    case FK_CALL:
        watch(&roles[node->left], fk_math_functions[node->index].rough);
        break;
    case FK_POWER:
        watch(&roles[node->left], !is_natural_number(&program->steps[node->right]));
        watch(&roles[node->right], false);
        break;
    case FK_DIVIDE:
        watch(&roles[node->right], true);
        break;
    case FK_ATAN2:
        watch(&roles[node->left], true);
        watch(&roles[node->right], true);
        break;
    default:
        break;
    }
}

/* Of a function that never turns, or only where its argument is zero. */
static bool turns_with_argument(fk_family family) {
    return family != FK_SINE && family != FK_COSINE && family != FK_GAMMA && family != FK_STAIRS;
}

/* A step with one varying operand often has no zeros or turns but those of that operand, which
 * shows them more clearly. Watching that alone saves finding each of them many times. */
static void pass_down(const fk_program *program, int axis, int step, step_role *roles) {
    const fk_node *node = &program->steps[step];
    bool by_left = node->left != FK_NONE && fk_depends_on(&program->steps[node->left], axis);
    bool by_right = node->right != FK_NONE && fk_depends_on(&program->steps[node->right], axis);
    if (by_left == by_right) {
        return;
    }

    fk_operation operation = node->operation;
    bool scales =
        operation == FK_MULTIPLY || operation == FK_CHAIN || (operation == FK_DIVIDE && by_left);
    bool shifts = operation == FK_ADD || operation == FK_SUBTRACT;
    /* The zeros of a base or an argument are watched in any case. */
    bool maps = operation == FK_CALL ? turns_with_argument(fk_math_functions[node->index].family)
                                     : operation == FK_POWER;

    step_role *role = &roles[step];
    step_role *operand = &roles[by_left ? node->left : node->right];
    if (role->turns && (scales || shifts || maps)) {
        operand->turns = true;
        role->turns = false;
    }
    if (role->zeros && scales) {
        operand->zeros = true;
        role->zeros = false;
    }
}

static void assign_roles(const fk_program *program, int axis, step_role *roles) {
    for (int step = program->count - 1; step >= 0; step--) {
        watch_step(program, step, roles);
        pass_down(program, axis, step, roles);

        /* All below a rough operation are rough. */
        const fk_node *node = &program->steps[step];
        if (roles[step].rough && node->left != FK_NONE) {
            roles[node->left].rough = true;
        }
        if (roles[step].rough && node->right != FK_NONE) {
            roles[node->right].rough = true;
        }
    }
}

static const double *values_at(search *state, int step, const double *x, int count) {
    state->work += (double)count * (step + 1);
    fk_program_slide(state->program, state->fibre, step, x, count);
    return state->program->values[step];
}

static double value_at(search *state, int step, double x) { return *values_at(state, step, &x, 1); }

/* Where the chord meets zero, but strictly within the bracket. */
static double secant_point(const double ends[2], const double values[2]) {
    double x = ends[0] + (ends[1] - ends[0]) * (values[0] / (values[0] - values[1]));
    return fk_clamp(x, nextafter(ends[0], ends[1]), nextafter(ends[1], ends[0]));
}

/* Between x[0] and x[1], where the step has these values. The first is not zero. */
static double find_zero(search *state, int step, const double *x, const double *at_x) {
    /* Doubles are so dense around 0 that bisection would not get there. */
    if (x[0] < 0 && x[1] > 0 && value_at(state, step, 0) == 0) {
        return 0;
    }

    double ends[2] = {x[0], x[1]};
    double values[2] = {at_x[0], at_x[1]};
    int moved = FK_NONE;
    for (int i = 0; i < SECANT_STEPS + ZERO_BISECTIONS && state->work < WORK_LIMIT; i++) {
        double next = 0.5 * (ends[0] + ends[1]);
        if (next <= ends[0] || next >= ends[1]) {
            break;
        }
        if (i < SECANT_STEPS && at_x[1] != 0) {
            next = secant_point(ends, values);
        }

        double value = value_at(state, step, next);
        if (value == 0) {
            return next;
        }

        /* An end that stays behind counts for less, so that it moves too: the Illinois rule. */
        int end = (value < 0) == (at_x[0] < 0) ? 0 : 1;
        values[1 - end] *= end == moved ? 0.5 : 1;
        values[end] = value;
        ends[end] = next;
        moved = end;
    }
    return 0.5 * (ends[0] + ends[1]);
}

/* `first_rise` has the sign of the slope before the turn. */
static double find_turn(search *state, int step, double low, double high, double first_rise) {
    for (int i = 0; i < TURN_BISECTIONS; i++) {
        if (state->work >= WORK_LIMIT) {
            break;
        }
        double left = low + SLOPE_FROM * (high - low);
        double right = low + SLOPE_TO * (high - low);
        const double *values = values_at(state, step, (const double[]){left, right}, 2);
        double rise = values[1] - values[0];

        if (first_rise * rise > 0) {
            low = left;
        } else {
            high = right;
        }
    }
    return 0.5 * (low + high);
}

/* A failure stays with the pool. */
static void add_landmark(search *state, fk_landmark landmark) {
    fk_landmarks *found = state->found;
    fk_landmark *items = fk_reserve(state->pool, found->items, &found->capacity,
                                    (size_t)found->count + 1, sizeof *items);
    if (items) {
        found->items = items;
        items[found->count++] = landmark;
    }
}

/* Most blocks do not, and this tells so at little cost. */
FK_WIDE static bool may_bracket(step_role role, const double *values) {
    int64_t zeros = 0;
    int64_t turns = 0;
#pragma omp simd reduction(| : zeros, turns)
    for (int i = 1; i < FK_BLOCK - 1; i++) {
        zeros |= values[i] * values[i + 1] > 0 ? 0 : 1;
        turns |= (values[i] - values[i - 1]) * (values[i + 1] - values[i]) < 0 ? 1 : 0;
    }
    return (role.zeros && zeros) || (role.turns && turns);
}

/* Adds the zeros and turns that a step's values on one block of the scan bracket. */
static void inspect(search *state, int step, const double *x, const double *values) {
    step_role role = state->roles[step];
    for (int i = 1; i + 1 < FK_BLOCK; i++) {
        if (state->found->count >= LANDMARK_LIMIT) {
            return;
        }

        bool rises_to_zero = values[i] < 0 && values[i + 1] >= 0;
        bool falls_to_zero = values[i] > 0 && values[i + 1] <= 0;
        if (role.zeros && (rises_to_zero || falls_to_zero)) {
            double zero = find_zero(state, step, x + i, values + i);
            add_landmark(state, (fk_landmark){.x = zero, .rough = role.rough});
        }

        double before = values[i] - values[i - 1];
        double after = values[i + 1] - values[i];
        if (role.turns && before * after < 0 &&
            fabs(before - after) > LEAST_BEND * fabs(values[i])) {
            double turn = find_turn(state, step, x[i - 1], x[i + 1], before);
            add_landmark(state, (fk_landmark){.x = turn, .rough = false});
        }
    }
}

/* Of two at one point, the rough one comes first. */
static int by_coordinate(const void *left, const void *right) {
    const fk_landmark *a = left;
    const fk_landmark *b = right;
    if (a->x != b->x) {
        return a->x < b->x ? -1 : 1;
    }
    if (a->rough != b->rough) {
        return a->rough ? -1 : 1;
    }
    return 0;
}

/* Also drops those at the ends. Where two merge, a rough one keeps its exact place. */
static void sort_and_merge(fk_landmarks *found, fk_interval interval) {
    if (found->count == 0) {
        return;
    }
    fk_landmark *items = found->items;
    qsort(items, (size_t)found->count, sizeof *items, by_coordinate);

    double close = SAME_POINT * (interval.high - interval.low);
    int kept = 0;
    for (int i = 0; i < found->count; i++) {
        fk_landmark item = items[i];
        if (kept > 0 && item.x - items[kept - 1].x <= close) {
            if (item.rough && !items[kept - 1].rough) {
                items[kept - 1] = item;
            }
        } else if (item.x > interval.low + close && item.x < interval.high - close) {
            items[kept++] = item;
        }
    }
    found->count = kept;
}

static void place_block(fk_interval interval, int block, int blocks, double x[FK_BLOCK]) {
    int stride = FK_BLOCK - 2; /* blocks overlap, so that every point has both neighbours */
    for (int i = 0; i < FK_BLOCK; i++) {
        double even = 2.0 * (block * stride + i - 1) / (blocks * stride) - 1;
        double warped = even + SCAN_WARP * (1 - even * even);
        x[i] = fk_from_reference(interval, fk_clamp(warped, -1, 1));
    }
}

static bool is_watched(const search *state, int step) {
    return state->roles[step].zeros || state->roles[step].turns;
}

/* Stops watching the steps that depend on none of these axes. */
static void watch_only(search *state, unsigned axes) {
    state->last = FK_NONE;
    for (int step = 0; step < state->program->count; step++) {
        if (!(state->program->steps[step].variables & axes)) {
            state->roles[step] = (step_role){0};
        }
        state->last = is_watched(state, step) ? step : state->last;
    }
}

/* Refining a landmark takes dozens of single points, which a batched step is worth only for a kink,
 * a jump or a pole. Returns whether any is still watched. */
static bool spare_batched_steps(search *state) {
    bool watched = false;
    for (int step = 0; step < state->program->count; step++) {
        step_role *role = &state->roles[step];
        if (state->program->steps[step].batched) {
            role->zeros = role->zeros && role->rough;
            role->turns = false;
            watched = watched || role->zeros;
        }
    }
    return watched;
}

static void scan_fibre(search *state, const double *x, int blocks) {
    const fk_program *program = state->program;
    if (!program->skips_batched) {
        fk_program_expect(program, state->fibre, x, blocks * FK_BLOCK);
    }
    fk_program_run(program, state->fibre, x, FK_BLOCK, false);

    for (size_t block = 0; block < (size_t)blocks; block++) {
        if (block > 0) {
            fk_program_slide(program, state->fibre, state->last, x + block * FK_BLOCK, FK_BLOCK);
        }
        memcpy(state->scan, program->values, (size_t)(state->last + 1) * sizeof *state->scan);
        for (int step = 0; step <= state->last; step++) {
            if (is_watched(state, step) && may_bracket(state->roles[step], state->scan[step])) {
                inspect(state, step, x + block * FK_BLOCK, state->scan[step]);
            }
        }
    }
}

static fk_status add_edges(search *state, const fk_program *program, const fk_fibre *fibres,
                           int count, fk_interval interval, int scan_blocks) {
    fk_edges edges = {0};
    FK_TRY(fk_find_edges(state->pool, program, fibres, count, interval,
                         FK_CALLBACK_DENSITY * scan_blocks, &edges));
    for (int i = 0; i < edges.count; i++) {
        add_landmark(state, (fk_landmark){.x = edges.items[i].high, .rough = true});
    }
    return FK_OK;
}

fk_status fk_find_all_landmarks(fk_pool *pool, const fk_program *program, const fk_fibre *fibres,
                                int count, fk_interval interval, int scan_blocks,
                                fk_landmarks *found) {
    fk_program own = *program;
    search state = {.pool = pool, .program = &own, .found = found};
    state.roles = FK_NEW(pool, step_role, program->count);
    state.scan = fk_allocate(pool, (size_t)program->count, sizeof *state.scan);
    double *x = FK_NEW(pool, double, ((size_t)scan_blocks * FK_BLOCK));
    FK_TRY(fk_pool_status(pool));

    for (int block = 0; block < scan_blocks; block++) {
        place_block(interval, block, scan_blocks, x + (size_t)block * FK_BLOCK);
    }
    int axis = fibres[0].axis;
    assign_roles(program, axis, state.roles);
    own.skips_batched = !spare_batched_steps(&state);
    watch_only(&state, 1U << axis);

    for (int fibre = 0; fibre < count && state.last != FK_NONE; fibre++) {
        state.fibre = &fibres[fibre];
        state.work = 0;
        scan_fibre(&state, x, scan_blocks);

        /* The other steps are the same on every fibre. */
        watch_only(&state, ~(1U << axis));
        if (found->count > LANDMARK_LIMIT / 4) { /* so that repeats do not use up the limit */
            sort_and_merge(found, interval);
        }
    }

    FK_TRY(add_edges(&state, program, fibres, count, interval, scan_blocks));
    sort_and_merge(found, interval);
    return fk_pool_status(pool);
}

fk_status fk_find_landmarks(fk_pool *pool, const fk_program *program, const fk_fibre *fibre,
                            fk_interval interval, int scan_blocks, fk_landmarks *found) {
    return fk_find_all_landmarks(pool, program, fibre, 1, interval, scan_blocks, found);
}

/* A number that changes where the step jumps or kinks. */
static double case_at(const fk_program *program, const fk_fibre *fibre, int step, double x) {
    const fk_node *node = &program->steps[step];
    if (fk_math_functions[node->index].family == FK_ABS) {
        return fk_program_probe(program, fibre, node->left, x) >= 0;
    }
    return fk_program_probe(program, fibre, step, x);
}

static double find_switch_of(const fk_program *program, const fk_fibre *fibre, int step,
                             fk_interval interval) {
    double at_low = case_at(program, fibre, step, interval.low);
    double at_high = case_at(program, fibre, step, interval.high);
    if (!(fabs(at_high - at_low) > 0)) {
        return NAN;
    }

    /* Of many jumps, the middle one keeps the table's bisection shallow. */
    double level = 0.5 * (at_low + at_high);
    for (int i = 0; i < ZERO_BISECTIONS; i++) {
        double middle = 0.5 * (interval.low + interval.high);
        if ((case_at(program, fibre, step, middle) > level) == (at_low > level)) {
            interval.low = middle;
        } else {
            interval.high = middle;
        }
    }
    return interval.high;
}

double fk_find_switch(const fk_program *program, const fk_fibre *fibre, fk_interval interval) {
    for (int step = 0; step < program->count; step++) {
        const fk_node *node = &program->steps[step];
        if (node->operation != FK_CALL || node->variables != 1U << fibre->axis) {
            continue;
        }

        fk_family family = fk_math_functions[node->index].family;
        fk_program own = *program;
        own.skips_batched = !node->batched;
        double x = family == FK_STAIRS || family == FK_ABS
                       ? find_switch_of(&own, fibre, step, interval)
                       : NAN;
        if (!isnan(x)) {
            return x;
        }
    }
    return NAN;
}
