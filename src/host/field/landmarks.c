#include "host/field/landmarks.h"

#include <stdlib.h>
#include <string.h>

enum {
    LANDMARK_LIMIT = 4096, /* each adds probes that every piece of a table is checked against */
    ZERO_BISECTIONS = 64,  /* reach neighbouring doubles, as a jump must be placed exactly */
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
    bool watched; /* its zeros and turns are landmarks */
    bool rough;   /* its zeros are rough ones */
} step_role;

typedef struct {
    fk_pool *pool;
    const fk_program *program;
    const fk_fibre *fibre;
    step_role *roles; /* [step] */
    fk_landmarks *found;
    double work; /* steps evaluated while refining */
} search;

static bool is_natural_number(const fk_node *node) {
    return node->operation == FK_CONSTANT && node->value >= 0 && node->value == floor(node->value);
}

static void watch(step_role *role, bool rough) {
    role->watched = true;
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

static void assign_roles(const fk_program *program, step_role *roles) {
    for (int step = program->count - 1; step >= 0; step--) {
        watch_step(program, step, roles);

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

static double value_at(search *state, int step, double x) {
    state->work += step + 1;
    return fk_program_probe(state->program, state->fibre, step, x);
}

static double find_zero(search *state, int step, double low, double high, bool rising) {
    /* Doubles are so dense around 0 that bisection would not get there. */
    if (low < 0 && high > 0 && value_at(state, step, 0) == 0) {
        return 0;
    }

    for (int i = 0; i < ZERO_BISECTIONS; i++) {
        if (state->work >= WORK_LIMIT) {
            break;
        }
        double middle = 0.5 * (low + high);
        double value = value_at(state, step, middle);
        if (value == 0 || middle <= low || middle >= high) {
            return middle;
        }

        bool negative = value < 0;
        if (negative == rising) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return 0.5 * (low + high);
}

/* `first_rise` has the sign of the slope before the turn. */
static double find_turn(search *state, int step, double low, double high, double first_rise) {
    for (int i = 0; i < TURN_BISECTIONS; i++) {
        if (state->work >= WORK_LIMIT) {
            break;
        }
        double left = low + SLOPE_FROM * (high - low);
        double right = low + SLOPE_TO * (high - low);
        double rise = value_at(state, step, right) - value_at(state, step, left);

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

/* Adds the zeros and turns that a step's values on one block of the scan bracket. */
static void inspect(search *state, int step, const double *x, const double *values) {
    for (int i = 1; i + 1 < FK_BLOCK; i++) {
        if (state->found->count >= LANDMARK_LIMIT) {
            return;
        }

        bool rises_to_zero = values[i] < 0 && values[i + 1] >= 0;
        bool falls_to_zero = values[i] > 0 && values[i + 1] <= 0;
        if (rises_to_zero || falls_to_zero) {
            double zero = find_zero(state, step, x[i], x[i + 1], rises_to_zero);
            add_landmark(state, (fk_landmark){.x = zero, .rough = state->roles[step].rough});
        }

        double before = values[i] - values[i - 1];
        double after = values[i + 1] - values[i];
        if (before * after < 0 && fabs(before - after) > LEAST_BEND * fabs(values[i])) {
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

fk_status fk_find_landmarks(fk_pool *pool, const fk_program *program, const fk_fibre *fibre,
                            fk_interval interval, int scan_blocks, fk_landmarks *found) {
    step_role *roles = FK_NEW(pool, step_role, program->count);
    double(*scan)[FK_BLOCK] = fk_allocate(pool, (size_t)program->count, sizeof *scan);
    FK_TRY(fk_pool_status(pool));

    assign_roles(program, roles);
    search state = {
        .pool = pool, .program = program, .fibre = fibre, .roles = roles, .found = found};

    for (int block = 0; block < scan_blocks; block++) {
        double x[FK_BLOCK];
        place_block(interval, block, scan_blocks, x);
        fk_program_run(program, fibre, x, FK_BLOCK, false);

        /* Refining a landmark overwrites the program's values. */
        memcpy(scan, program->values, (size_t)program->count * sizeof *scan);
        for (int step = 0; step < program->count; step++) {
            if (roles[step].watched && fk_depends_on(&program->steps[step], fibre->axis)) {
                inspect(&state, step, x, scan[step]);
            }
        }
    }

    sort_and_merge(found, interval);
    return fk_pool_status(pool);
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
        double x = family == FK_STAIRS || family == FK_ABS
                       ? find_switch_of(program, fibre, step, interval)
                       : NAN;
        if (!isnan(x)) {
            return x;
        }
    }
    return NAN;
}
