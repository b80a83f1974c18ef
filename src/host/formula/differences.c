#include "host/formula/differences.h"

#include <float.h>
#include <math.h>

enum {
    NODES = 10,
    SIDE = NODES - 1,
    ROW = 2 * SIDE + 1, /* the nodes of all stencils at one step; the point is in the middle */
    STENCILS = 3,
    SHRINKING = 3,   /* halvings of the step from one level to the next */
    LEVELS = 20,     /* reach the rounding of coordinates */
    STAIR_LEVEL = 4, /* its step is about a millionth of the room */
    CHUNK = 1 << 14, /* points at a time, which bounds the memory of their nodes */
    /* So few unsettled points take several levels in one call, which costs more than they do. */
    FEW_POINTS = 512,
    BUNDLE = 4
};

/* In steps. They are uneven, so that no wave looks smooth, and have few bits, so that they add to a
 * coordinate exactly. */
static const double OFFSETS[ROW] = {-9,       -8.515625, -7.671875, -6.578125, -5.359375,
                                    -4.09375, -2.828125, -1.640625, -0.609375, 0,
                                    0.609375, 1.640625,  2.828125,  4.09375,   5.359375,
                                    6.578125, 7.671875,  8.515625,  9};
/* Where in a row the stencils start: around the point, above it and below it. */
static const int FIRST_NODES[STENCILS] = {SIDE - 4, SIDE, 0};

/* The first step's largest share of the room. It suits a function with a wave or two, and leaves
 * every point some stencil. */
static const double FIRST_STEP = 1.0 / 128;

/* A stencil is smooth if it departs from a polynomial by so many roundings of the function. */
static const double SMOOTH = 16;

/* Errors of mixed signs show in a difference only in part. */
static const double NOISE_MARGIN = 4;

/* A point this close to a hole, relative to the coordinates, is on its surface. */
static const double SURFACE_SLACK = 4 * DBL_EPSILON;

/* A step below this share of the coordinate would no longer part the nodes. */
static const double LEAST_STEP = 4 * DBL_EPSILON;

/* Weights for a step of 1. */
typedef struct {
    double slope[NODES];
    double gain; /* of errors: the sum of their sizes */
    /* The highest differences without the last node and without the first, whose weights' sizes add
     * up to 1. One alone would vanish at a centre of symmetry. */
    double roughness[2][NODES];
} stencil;

/* One point's search. */
typedef struct {
    const double *point;
    fk_interval room;
    double first_step;
    double *slope; /* the best so far */
    double *noise;
    bool settled;
} search;

typedef struct {
    const fk_symbol *symbol;
    const fk_callback_view *view;
    stencil stencils[STENCILS];
    search *searches;
    double *nodes; /* [node][dimension] */
    double *values;
} differencer;

/* ---- Stencils ---- */

static void weigh_highest_difference(const double *offsets, int count, double *weights) {
    double total = 0;
    for (int i = 0; i < count; i++) {
        double product = 1;
        for (int k = 0; k < count; k++) {
            product *= k == i ? 1 : offsets[i] - offsets[k];
        }
        weights[i] = 1 / product;
        total += fabs(weights[i]);
    }

    for (int i = 0; i < count; i++) {
        weights[i] /= total;
    }
}

/* The point's own weight stays 0, since its value is taken off all the others. */
static stencil make_stencil(int first) {
    const double *offsets = OFFSETS + first;
    stencil made = {0};
    weigh_highest_difference(offsets, SIDE, made.roughness[0]);
    weigh_highest_difference(offsets + 1, SIDE, made.roughness[1] + 1);

    double barycentric[NODES];
    weigh_highest_difference(offsets, NODES, barycentric);
    int own = SIDE - first;
    double sum = 0;
    for (int i = 0; i < NODES; i++) {
        made.slope[i] = i == own ? 0 : -barycentric[i] / barycentric[own] / offsets[i];
        made.gain += fabs(made.slope[i]);
        sum += made.slope[i];
    }
    made.gain += fabs(sum);
    return made;
}

/* ---- The room: the stretch of a point's line between faces and holes ---- */

static bool line_meets(const fk_territory *territory, const fk_interval *hole, const double *point,
                       int axis) {
    for (int other = 0; other < territory->dimension; other++) {
        if (other != axis && (point[other] < hole[other].low || point[other] > hole[other].high)) {
            return false;
        }
    }
    return true;
}

static void cut_at_plane(fk_interval *room, double x, double plane) {
    if (plane < x) {
        room->low = fk_greater(room->low, plane);
    } else if (plane > x) {
        room->high = fk_lesser(room->high, plane);
    }
}

/* A point on a hole's surface looks away from it, and one on a slit upward. A point that then has
 * no room is not in the domain, or only as a corner. */
static fk_interval find_room(const fk_territory *territory, const double *point, int axis) {
    fk_interval box = territory->box[axis];
    double x = fk_clamp(point[axis], box.low, box.high);
    double slack = SURFACE_SLACK * fk_greater(fabs(box.low), fabs(box.high));

    fk_interval room = box;
    for (size_t i = 0; i < (size_t)territory->hole_count; i++) {
        const fk_interval *hole = territory->holes + i * FK_AXES;
        fk_interval span = hole[axis];
        if (!line_meets(territory, hole, point, axis)) {
            continue;
        }

        bool solid = span.low < span.high;
        if (solid && fabs(x - span.low) <= slack) {
            room.high = fk_lesser(room.high, span.low);
        } else if (solid ? fabs(x - span.high) <= slack : x == span.high && x < box.high) {
            room.low = fk_greater(room.low, span.high);
        } else {
            cut_at_plane(&room, x, span.low);
            cut_at_plane(&room, x, span.high);
        }
    }
    return room.low < room.high ? room : box;
}

/* ---- Levels ---- */

/* The nodes from `first` to before `end` of a row. */
typedef struct {
    double x;
    double step;
    int first;
    int end;
} row_plan;

/* Most points are settled by the first central stencil, so its row has no other nodes. */
static row_plan plan_row(const search *one, int axis, int level) {
    row_plan row = {.x = fk_clamp(one->point[axis], one->room.low, one->room.high),
                    .step = ldexp(one->first_step, -SHRINKING * level),
                    .end = ROW};
    if (level > 0 && row.step < LEAST_STEP * fabs(row.x)) {
        return (row_plan){0};
    }

    /* The ends themselves are left out, as the function may have its other side's value there. */
    while (row.first < SIDE && row.x + OFFSETS[row.first] * row.step <= one->room.low) {
        row.first++;
    }
    while (row.end > SIDE + 1 && row.x + OFFSETS[row.end - 1] * row.step >= one->room.high) {
        row.end--;
    }

    int central = FIRST_NODES[0];
    if (level == 0 && row.first <= central && row.end >= central + NODES) {
        row.first = central;
        row.end = central + NODES;
    }
    return row;
}

static double *place_row(const differencer *state, const search *one, row_plan row, double *next) {
    int dimension = state->symbol->territory->dimension;
    for (int node = row.first; node < row.end; node++) {
        for (int axis = 0; axis < dimension; axis++) {
            next[axis] = one->point[axis];
        }
        next[state->view->derivative] = row.x + OFFSETS[node] * row.step;
        next += dimension;
    }
    return next;
}

typedef struct {
    double slope;
    double noise; /* not finite if a value is not */
    bool smooth;
    bool flat;
} estimate;

static estimate apply_stencil(const stencil *weights, const double *values, double own,
                              row_plan row, double size, double epsilon) {
    double rise = 0;
    double roughness[2] = {0, 0};
    double largest = 0;
    bool flat = true;
    for (int i = 0; i < NODES; i++) {
        double change = values[i] - own;
        rise += weights->slope[i] * change;
        roughness[0] += weights->roughness[0][i] * change;
        roughness[1] += weights->roughness[1][i] * change;
        largest = fk_greater(largest, fabs(values[i]));
        flat = flat && change == 0;
    }

    /* The function's own arithmetic rounds its argument too. */
    double slope = rise / row.step;
    double scale = fk_greater(size, largest) + fabs(row.x * slope);
    double rough = fabs(roughness[0]) + fabs(roughness[1]);
    double error = NOISE_MARGIN * rough + epsilon * scale;
    return (estimate){.slope = slope,
                      .noise = error * weights->gain / row.step,
                      .smooth = rough <= SMOOTH * epsilon * scale,
                      .flat = flat};
}

/* `values` are those of the row's nodes. Until a stencil is smooth, the least noisy one stands. */
static void judge_row(const differencer *state, search *one, row_plan row, int level,
                      const double *values) {
    if (one->settled || row.end == 0) {
        one->settled = true;
        return;
    }

    double epsilon = fk_greater(DBL_EPSILON, state->symbol->epsilon);
    for (int kind = 0; kind < STENCILS; kind++) {
        int first = FIRST_NODES[kind];
        if (first < row.first || first + NODES > row.end) {
            continue;
        }
        estimate found = apply_stencil(&state->stencils[kind], values + (first - row.first),
                                       values[SIDE - row.first], row, state->view->size, epsilon);
        if (!isfinite(found.noise)) {
            continue;
        }

        /* A function of few digits is flat on a small enough stencil, whatever its slope. A true
         * plateau has been seen from one side by then, unless it is very narrow. */
        bool is_stair = found.flat && level >= STAIR_LEVEL && isfinite(*one->noise);

        /* Right beside a kink both sides may pass as smooth, and the point's own is more so. */
        bool is_better = found.smooth == one->settled ? found.noise < *one->noise : found.smooth;
        if (is_better && !is_stair) {
            *one->slope = found.slope;
            *one->noise = found.noise;
        }
        one->settled = one->settled || found.smooth;
    }
}

/* Takes the searches through the levels from `first` to before `end`, and returns how many are
 * left, which move to the front. */
static size_t advance(const differencer *state, size_t count, int first, int end) {
    int axis = state->view->derivative;
    double *next = state->nodes;
    for (size_t i = 0; i < count; i++) {
        for (int level = first; level < end; level++) {
            const search *one = &state->searches[i];
            next = place_row(state, one, plan_row(one, axis, level), next);
        }
    }
    size_t nodes = (size_t)(next - state->nodes) / (size_t)state->symbol->territory->dimension;
    fk_call_symbol(state->symbol, nodes, state->nodes, state->values);

    const double *values = state->values;
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        search one = state->searches[i];
        for (int level = first; level < end; level++) {
            row_plan row = plan_row(&one, axis, level);
            judge_row(state, &one, row, level, values);
            values += row.end - row.first;
        }
        if (!one.settled) {
            state->searches[left++] = one;
        }
    }
    return left;
}

static void find_chunk(const differencer *state, size_t count, const double *points, double *slopes,
                       double *noise) {
    const fk_territory *territory = state->symbol->territory;
    for (size_t i = 0; i < count; i++) {
        const double *point = points + i * (size_t)territory->dimension;
        fk_interval room = find_room(territory, point, state->view->derivative);
        slopes[i] = NAN;
        noise[i] = INFINITY;
        state->searches[i] =
            (search){.point = point,
                     .room = room,
                     .first_step = ldexp(1, ilogb(FIRST_STEP * (room.high - room.low))),
                     .slope = &slopes[i],
                     .noise = &noise[i]};
    }

    size_t left = count;
    for (int level = 0; level < LEVELS && left > 0;) {
        int end = fk_min(level + (level > 0 && left <= FEW_POINTS ? BUNDLE : 1), LEVELS);
        left = advance(state, left, level, end);
        level = end;
    }

    for (size_t i = 0; i < count; i++) {
        noise[i] = isfinite(noise[i]) ? noise[i] : 0;
    }
}

fk_status fk_find_slopes(const fk_symbol *symbol, const fk_callback_view *view, size_t count,
                         const double *points, double *slopes, double *noise) {
    _Static_assert(FEW_POINTS * BUNDLE <= CHUNK, "a bundle fits the room of a chunk");
    size_t dimension = (size_t)symbol->territory->dimension;
    size_t chunk = count < CHUNK ? count : CHUNK;
    size_t bundled = BUNDLE * (count < FEW_POINTS ? count : FEW_POINTS);
    size_t nodes = ROW * (chunk > bundled ? chunk : bundled);

    fk_pool scratch = {0};
    differencer state = {.symbol = symbol,
                         .view = view,
                         .searches = FK_NEW(&scratch, search, chunk),
                         .nodes = FK_NEW(&scratch, double, (nodes * dimension)),
                         .values = FK_NEW(&scratch, double, nodes)};
    for (int kind = 0; kind < STENCILS; kind++) {
        state.stencils[kind] = make_stencil(FIRST_NODES[kind]);
    }

    fk_status status = fk_pool_status(&scratch);
    for (size_t first = 0; status == FK_OK && first < count; first += chunk) {
        size_t size = count - first < chunk ? count - first : chunk;
        find_chunk(&state, size, points + first * dimension, slopes + first, noise + first);
    }
    fk_pool_free(&scratch);
    return status;
}
