#include "host/formula/edges.h"

#include <stddef.h>
#include <string.h>

enum {
    EDGE_LIMIT = 1024, /* each takes a dozen calls */
    LEVELS = 13,       /* of FK_BLOCK points each; they reach neighbouring doubles */
    REACH = 3          /* the points on either side of a cell that it is judged by */
};

/* A step stands out if it is this many times those nearby, and its values' noise. */
static const double PROMINENCE = 8;

/* On closing in, a jump keeps its height within this factor. A front shrinks, and a pole grows. */
static const double STEADINESS = 2;

/* Keeps the scan off round numbers, where a function may be undefined. */
static const double SCAN_PHASE = 0.4142135623731;

typedef struct {
    fk_pool *pool;
    const fk_program *program;
    const fk_fibre *fibre;
    int step; /* of the callback */
    int count;
    double *x; /* [count], as are the next two */
    double *values;
    double *noise;
    fk_edges *found;
} scan;

/* The rise from values[0] to values[1], less what the slopes on either side explain. */
static double excess(const double *values) {
    return fabs(values[1] - values[0] - 0.5 * (values[0] - values[-1] + values[2] - values[1]));
}

/* How much the rise of the cell at `values` differs from that of its neighbour on a side, -1 or 1.
 */
static double bend(const double *values, ptrdiff_t side) {
    return fabs(values[1] - values[0] - (values[side + 1] - values[side]));
}

/* The height of a step that stands out in a cell, or 0. Beside another step, as in a thin layer, or
 * beside an end, only one side can tell. */
static double prominent_step(const scan *state, int cell) {
    const double *values = state->values + cell;
    double noise = state->noise[cell] + state->noise[cell + 1];
    bool has_room[2] = {cell >= REACH, cell + 1 + REACH < state->count};
    if (has_room[0] && has_room[1] &&
        excess(values) > PROMINENCE * (excess(values - 2) + excess(values + 2) + noise)) {
        return excess(values);
    }

    for (ptrdiff_t side = -1; side <= 1; side += 2) {
        if (has_room[side > 0] &&
            bend(values, side) >
                PROMINENCE * (bend(values + side, side) + bend(values + 2 * side, side) + noise)) {
            return bend(values, side);
        }
    }
    return 0;
}

/* Narrows a cell to the part whose rise differs most from the mean, and returns by how much. */
static double narrow(const scan *state, fk_interval *cell) {
    double x[FK_BLOCK];
    for (int i = 0; i < FK_BLOCK; i++) {
        x[i] = fk_lesser(cell->low + (cell->high - cell->low) * i / (FK_BLOCK - 1), cell->high);
    }
    x[FK_BLOCK - 1] = cell->high;
    fk_program_run(state->program, state->fibre, x, FK_BLOCK, false);

    const double *values = state->program->values[state->step];
    double mean = (values[FK_BLOCK - 1] - values[0]) / (FK_BLOCK - 1);
    double height = 0;
    for (int i = 0; i + 1 < FK_BLOCK; i++) {
        double rise = fabs(values[i + 1] - values[i] - mean);
        if (rise > height) {
            height = rise;
            *cell = (fk_interval){.low = x[i], .high = x[i + 1]};
        }
    }
    return height;
}

static bool is_steady(double height, double first) {
    return height * STEADINESS > first && height < STEADINESS * first;
}

/* False if it is no jump. */
static bool close_in(const scan *state, double height, fk_interval *cell) {
    for (int level = 0; level < LEVELS && nextafter(cell->low, INFINITY) < cell->high; level++) {
        if (!is_steady(narrow(state, cell), height)) {
            return false;
        }
    }
    return true;
}

/* Whether it is the first jump that another fibre has in the cell. */
static bool is_known(const scan *state, double height, fk_interval cell) {
    for (int i = 0; i < state->found->count; i++) {
        fk_interval edge = state->found->items[i];
        if (edge.low >= cell.low && edge.high <= cell.high) {
            fk_program_run(state->program, state->fibre, (double[]){edge.low, edge.high}, 2, false);
            const double *values = state->program->values[state->step];
            return is_steady(fabs(values[1] - values[0]), height);
        }
    }
    return false;
}

static void add_edge(const scan *state, fk_interval edge) {
    fk_edges *found = state->found;
    fk_interval *items = fk_reserve(state->pool, found->items, &found->capacity,
                                    (size_t)found->count + 1, sizeof *items);
    if (items) {
        found->items = items;
        items[found->count++] = edge;
    }
}

static void scan_fibre(const scan *state) {
    const fk_program *program = state->program;
    for (int first = 0; first < state->count; first += FK_BLOCK) {
        fk_program_run(program, state->fibre, state->x + first, FK_BLOCK, false);
        memcpy(state->values + first, program->values[state->step], sizeof *program->values);
        memcpy(state->noise + first, program->noise[state->step], sizeof *program->noise);
    }

    for (int i = 0; i + 1 < state->count && state->found->count < EDGE_LIMIT; i++) {
        fk_interval cell = {.low = state->x[i], .high = state->x[i + 1]};
        double height = prominent_step(state, i);
        if (height > 0 && !is_known(state, height, cell) && close_in(state, height, &cell)) {
            add_edge(state, cell);
        }
    }
}

/* A derivative comes from stencils, which blur its jumps. */
static bool may_jump(const fk_program *program, int step, int axis) {
    const fk_node *node = &program->steps[step];
    return node->operation == FK_CALLBACK && fk_depends_on(node, axis) &&
           program->graph->views[node->index].derivative == FK_NONE;
}

static fk_status scan_fibres(scan *state, const fk_fibre *fibres, int count, fk_interval interval) {
    if (!state->x) {
        state->x = FK_NEW(state->pool, double, state->count);
        state->values = FK_NEW(state->pool, double, state->count);
        state->noise = FK_NEW(state->pool, double, state->count);
    }
    FK_TRY(fk_pool_status(state->pool));

    for (int i = 0; i < state->count; i++) {
        state->x[i] = fk_from_reference(interval, 2 * (i + SCAN_PHASE) / state->count - 1);
    }
    for (int fibre = 0; fibre < count; fibre++) {
        fk_program_expect(state->program, &fibres[fibre], state->x, state->count);
    }
    for (state->fibre = fibres; state->fibre < fibres + count; state->fibre++) {
        scan_fibre(state);
    }
    return fk_pool_status(state->pool);
}

fk_status fk_find_edges(fk_pool *pool, const fk_program *program, const fk_fibre *fibres, int count,
                        fk_interval interval, int blocks, fk_edges *found) {
    scan state = {.pool = pool, .program = program, .count = blocks * FK_BLOCK, .found = found};
    for (state.step = 0; state.step < program->count; state.step++) {
        if (may_jump(program, state.step, fibres[0].axis)) {
            FK_TRY(scan_fibres(&state, fibres, count, interval));
        }
    }
    return FK_OK;
}
