#include "host/field/landmarks.h"

#include <stdlib.h>
#include <string.h>

enum { LANDMARK_LIMIT = 4096, WATCHED = 1, ROUGH = 2 };

/* Steps evaluated while refining, past which the scan's own accuracy must do. */
static const double WORK_LIMIT = 4e7;

typedef struct {
    fk_pool *pool;
    const fk_program *program;
    const fk_fibre *fibre;
    fk_landmarks *found;
    double work;
} search;

/* Watches sums and the arguments of non-linear operations. All below a rough operation are rough.
 */
static void classify(const fk_program *program, unsigned char *marks) {
    for (int step = program->count - 1; step >= 0; step--) {
        const fk_node *node = &program->steps[step];
        unsigned char left = marks[step] & ROUGH;
        unsigned char right = left;
        if (node->operation == FK_ADD || node->operation == FK_SUBTRACT) {
            marks[step] |= WATCHED;
        } else if (node->operation == FK_CALL) {
            left |= WATCHED | (fk_math_functions[node->index].rough ? ROUGH : 0);
        } else if (node->operation == FK_POWER) {
            const fk_node *exponent = &program->steps[node->right];
            bool whole = exponent->operation == FK_CONSTANT && exponent->value >= 0 &&
                         exponent->value == floor(exponent->value);
            left |= WATCHED | (whole ? 0 : ROUGH);
            right |= WATCHED;
        } else if (node->operation == FK_DIVIDE || node->operation == FK_ATAN2) {
            left |= node->operation == FK_ATAN2 ? WATCHED | ROUGH : 0;
            right |= WATCHED | ROUGH;
        }
        if (node->left != FK_NONE) {
            marks[node->left] |= left;
        }
        if (node->right != FK_NONE) {
            marks[node->right] |= right;
        }
    }
}

static double probe(search *state, int step, double x) {
    state->work += step + 1;
    return fk_program_probe(state->program, state->fibre, step, x);
}

static double find_zero(search *state, int step, double low, double high, bool rising) {
    if (low < 0 && high > 0 && probe(state, step, 0) == 0) {
        return 0;
    }
    for (int i = 0; i < 64 && state->work < WORK_LIMIT; i++) {
        double middle = 0.5 * (low + high);
        double value = probe(state, step, middle);
        if (value == 0 || middle <= low || middle >= high) {
            return middle;
        }
        *((value < 0) == rising ? &low : &high) = middle;
    }
    return 0.5 * (low + high);
}

static double find_turn(search *state, int step, double low, double high, double direction) {
    for (int i = 0; i < 24 && state->work < WORK_LIMIT; i++) {
        double left = low + 0.49 * (high - low);
        double right = low + 0.51 * (high - low);
        double rise = probe(state, step, right) - probe(state, step, left);
        if (direction * rise > 0) {
            low = left;
        } else {
            high = right;
        }
    }
    return 0.5 * (low + high);
}

static void add(search *state, double x, bool rough) {
    fk_landmarks *found = state->found;
    fk_landmark *items = fk_reserve(state->pool, found->items, &found->capacity,
                                    (size_t)found->count + 1, sizeof *items);
    if (items) {
        found->items = items;
        items[found->count++] = (fk_landmark){x, rough};
    }
}

static void inspect(search *state, int step, bool rough, const double *x, const double *values) {
    for (int i = 1; i + 1 < FK_BLOCK && state->found->count < LANDMARK_LIMIT; i++) {
        double before = values[i] - values[i - 1];
        double after = values[i + 1] - values[i];
        if ((values[i] < 0 && values[i + 1] >= 0) || (values[i] > 0 && values[i + 1] <= 0)) {
            add(state, find_zero(state, step, x[i], x[i + 1], values[i] < 0), rough);
        }
        if (before * after < 0 && fabs(before - after) > 1e-12 * fabs(values[i])) {
            add(state, find_turn(state, step, x[i - 1], x[i + 1], before), false);
        }
    }
}

static int by_position(const void *left, const void *right) {
    const fk_landmark *a = left;
    const fk_landmark *b = right;
    return a->x != b->x ? (a->x > b->x) - (a->x < b->x) : b->rough - a->rough;
}

static void tidy(fk_landmarks *found, fk_interval interval) {
    double close = 1e-13 * (interval.high - interval.low);
    if (found->count > 0) {
        qsort(found->items, (size_t)found->count, sizeof *found->items, by_position);
    }
    int kept = 0;
    for (int i = 0; i < found->count; i++) {
        fk_landmark item = found->items[i];
        fk_landmark *last = &found->items[fk_max(kept - 1, 0)];
        if (kept > 0 && item.x - last->x <= close) {
            *last = item.rough && !last->rough ? item : *last;
        } else if (item.x > interval.low + close && item.x < interval.high - close) {
            found->items[kept++] = item;
        }
    }
    found->count = kept;
}

fk_status fk_find_landmarks(fk_pool *pool, const fk_program *program, const fk_fibre *fibre,
                            fk_interval interval, int scan_blocks, fk_landmarks *found) {
    unsigned char *marks = FK_NEW(pool, unsigned char, program->count);
    double(*scan)[FK_BLOCK] = fk_allocate(pool, (size_t)program->count, sizeof *scan);
    FK_TRY(fk_pool_status(pool));
    classify(program, marks);
    search state = {pool, program, fibre, found, 0};
    int stride = FK_BLOCK - 2; /* blocks overlap, so that every point has both neighbours */
    for (int block = 0; block < scan_blocks; block++) {
        double x[FK_BLOCK];
        for (int i = 0; i < FK_BLOCK; i++) {
            double s = 2.0 * (block * stride + i - 1) / (scan_blocks * stride) - 1;
            x[i] = fk_from_reference(interval, fk_clamp(s + 1e-5 * (1 - s * s), -1, 1));
        }
        fk_program_run(program, fibre, x, FK_BLOCK, false);
        memcpy(scan, program->values, (size_t)program->count * sizeof *scan);
        for (int step = 0; step < program->count; step++) {
            if ((marks[step] & WATCHED) && (program->steps[step].variables & 1U << fibre->axis)) {
                inspect(&state, step, marks[step] & ROUGH, x, scan[step]);
            }
        }
    }
    tidy(found, interval);
    return fk_pool_status(pool);
}
