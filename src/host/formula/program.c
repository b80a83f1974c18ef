#include "host/formula/program.h"

#include "host/base/wide.h"
#include "host/formula/arctangent.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum {
    LEAST_LANES = 4, /* one vector */
    CACHE_LINE = 64  /* bytes */
};

/* Cheap operations run on `lanes` >= count points. Nothing reads what they give past the last. */
#ifdef __clang__ /* it needs no hint */
#define EACH_LANE(lanes) for (int lane = 0; lane < (lanes); lane++)
#else
#define EACH_LANE(lanes) _Pragma("omp simd") for (int lane = 0; lane < (lanes); lane++)
#endif

/* The node with its operands given as steps. */
static fk_node as_step(fk_node node, const int *step_of) {
    if (node.left != FK_NONE) {
        node.left = step_of[node.left];
    }
    if (node.right != FK_NONE) {
        node.right = step_of[node.right];
    }
    return node;
}

static void fill(double *values, int lanes, double value) {
    EACH_LANE(lanes) { values[lane] = value; }
}

static fk_status open_stocks(fk_pool *pool, fk_program *program) {
    const fk_graph *graph = program->graph;
    for (int step = 0; step < program->count; step++) {
        const fk_node *node = &program->steps[step];
        if (node->operation != FK_CALLBACK || !node->batched) {
            continue;
        }

        if (!program->stocks) {
            program->stocks = FK_NEW(pool, fk_stock *, program->count);
            FK_TRY(fk_pool_status(pool));
        }
        fk_callback_view view = graph->views[node->index];
        program->stocks[step] = fk_stock_create(pool, &graph->symbols[view.symbol], view);
    }
    return fk_pool_status(pool);
}

fk_status fk_program_create(fk_pool *pool, const fk_graph *graph, const fk_formula *roots,
                            int count, fk_program *program) {
    const bool *used = fk_mark_used(pool, graph, roots, count);
    int *step_of = FK_NEW(pool, int, graph->count);
    FK_TRY(fk_pool_status(pool));

    int steps = 0;
    for (int i = 0; i < graph->count; i++) {
        if (used[i]) {
            step_of[i] = steps++;
        }
    }

    *program = (fk_program){.graph = graph, .count = steps, .root_count = count};
    program->steps = FK_NEW(pool, fk_node, steps);
    program->roots = FK_NEW(pool, int, count);
    char *rows = fk_allocate(pool, (size_t)steps + 1, sizeof *program->values);
    program->noise = fk_allocate(pool, (size_t)steps, sizeof *program->noise);
    program->ranges = FK_NEW(pool, fk_interval, steps);
    FK_TRY(fk_pool_status(pool));

    /* A vector that straddles two cache lines takes twice as long to store. */
    program->values = (void *)(rows + (CACHE_LINE - (uintptr_t)rows % CACHE_LINE));
    for (int i = 0; i < graph->count; i++) {
        if (used[i]) {
            program->steps[step_of[i]] = as_step(graph->nodes[i], step_of);
        }
        if (used[i] && fk_is_constant(graph, i)) { /* no run writes to its row */
            fill(program->values[step_of[i]], FK_BLOCK, graph->nodes[i].value);
        }
    }
    for (int i = 0; i < count; i++) {
        program->roots[i] = step_of[roots[i]];
    }
    return open_stocks(pool, program);
}

/* An operand's row of the values or of the noise. One that is absent reads as zeros. */
static const double *operand_row(double (*rows)[FK_BLOCK], int operand) {
    static const double zeros[FK_BLOCK] = {0};
    return operand == FK_NONE ? zeros : rows[operand];
}

static fk_line_block block_in_graph(const fk_program *program, const fk_fibre *fibre,
                                    const double *x, int count) {
    fk_line_block block = {.axis = fibre->axis + program->first_axis, .x = x, .count = count};
    for (int axis = program->first_axis; axis < FK_AXES; axis++) {
        block.point[axis] = fibre->point[axis - program->first_axis];
    }
    return block;
}

/* A function of single points, and no derivative of it, so this cannot fail. */
static void call_directly(const fk_graph *graph, const fk_callback_view *view, fk_line_block block,
                          double *values, double *noise) {
    double points[FK_BLOCK * FK_AXES];
    double *next = points;
    for (int i = 0; i < block.count; i++) {
        block.point[block.axis] = block.x[i];
        for (int axis = 0; axis < graph->dimension; axis++) {
            *next++ = view->fixed & 1U << axis ? view->point[axis] : block.point[axis];
        }
    }
    (void)fk_evaluate_view(&graph->symbols[view->symbol], view, (size_t)block.count, points, values,
                           noise);
}

/* Fills the step's noise as well. Inlined, it would slow the loop of every formula. */
__attribute__((noinline)) static void call_back(const fk_program *program, const fk_fibre *fibre,
                                                int step, const double *x, int count) {
    const fk_node *node = &program->steps[step];
    fk_line_block block = block_in_graph(program, fibre, x, count);
    if (!node->batched) {
        call_directly(program->graph, &program->graph->views[node->index], block,
                      program->values[step], program->noise[step]);
    } else if (!program->skips_batched) {
        fk_stock_take(program->stocks[step], &block, program->values[step], program->noise[step]);
    }
}

void fk_program_expect(const fk_program *program, const fk_fibre *fibre, const double *x,
                       int count) {
    for (int step = 0; program->stocks && step < program->count; step++) {
        const fk_node *node = &program->steps[step];

        /* A function of single points gains nothing, and not every guess is right. */
        if (!program->stocks[step] ||
            !program->graph->symbols[program->graph->views[node->index].symbol].array_function) {
            continue;
        }
        for (int first = 0; first < count; first += FK_BLOCK) {
            fk_line_block block =
                block_in_graph(program, fibre, x + first, fk_min(FK_BLOCK, count - first));
            fk_stock_order(program->stocks[step], &block);
        }
    }
}

void fk_program_expect_at(const fk_program *program, const double point[FK_AXES]) {
    fk_fibre fibre = {.axis = 0, .point = {point[0], point[1], point[2]}};
    fk_program_expect(program, &fibre, point, 1);
}

static void call(const fk_math_function *function, const double *a, int count, int lanes,
                 double *restrict values) {
    switch (function->family) {
    case FK_SQRT:
        EACH_LANE(lanes) { values[lane] = sqrt(a[lane]); }
        break;
    case FK_ABS:
        EACH_LANE(lanes) { values[lane] = fabs(a[lane]); }
        break;
    case FK_ARCTANGENT:
        EACH_LANE(lanes) { values[lane] = fk_arctangent(a[lane]); }
        break;
    default:
        for (int i = 0; i < count; i++) {
            values[i] = function->evaluate(a[i]);
        }
    }
}

static bool is_square(const fk_program *program, const fk_node *node) {
    return node->operation == FK_POWER && program->steps[node->right].operation == FK_CONSTANT &&
           program->steps[node->right].value == 2;
}

/* As fk_operate, with the commonest operations in loops of their own, which vectorise. */
static void operate(const fk_program *program, const fk_node *node, int count, int lanes,
                    double *restrict values) {
    const double *a = program->values[node->left];
    const double *b = operand_row(program->values, node->right);

    switch (node->operation) {
    case FK_ADD:
        EACH_LANE(lanes) { values[lane] = a[lane] + b[lane]; }
        break;
    case FK_SUBTRACT:
        EACH_LANE(lanes) { values[lane] = a[lane] - b[lane]; }
        break;
    case FK_MULTIPLY:
        EACH_LANE(lanes) { values[lane] = a[lane] * b[lane]; }
        break;
    case FK_CHAIN:
        EACH_LANE(lanes) {
            double product = b[lane] == 0 ? 0 : a[lane] * b[lane];
            values[lane] = a[lane] == 0 ? 0 : product;
        }
        break;
    case FK_DIVIDE:
        EACH_LANE(lanes) { values[lane] = a[lane] / b[lane]; }
        break;
    case FK_CALL:
        call(&fk_math_functions[node->index], a, count, lanes, values);
        break;
    default:
        if (is_square(program, node)) {
            EACH_LANE(lanes) { values[lane] = a[lane] * a[lane]; }
            break;
        }
        for (int i = 0; i < count; i++) {
            values[i] = fk_operate(node, a[i], b[i]);
        }
    }
}

static void compute(const fk_program *program, const fk_fibre *fibre, int step, const double *x,
                    int count, int lanes) {
    const fk_node *node = &program->steps[step];
    double *values = program->values[step];
    bool varies = fk_depends_on(node, fibre->axis);

    if (node->left != FK_NONE && varies) {
        operate(program, node, count, lanes, values);
    } else if (node->left != FK_NONE) {
        double value = 0;
        operate(program, node, 1, 1, &value);
        fill(values, lanes, value);
    } else if (node->operation == FK_CALLBACK) {
        call_back(program, fibre, step, x, count);
    } else if (varies) {
        memcpy(values, x, (size_t)count * sizeof(double));
    } else {
        fill(values, lanes, fibre->point[node->index]);
    }
}

/* Of the steps before `end`, those that depend on one of `axes`. */
typedef struct {
    unsigned axes;
    int end;
} selection;

static void compute_on_lanes(fk_program program, const fk_fibre *fibre, selection steps,
                             const double *x, int count, int lanes) {
    for (int step = 0; step < steps.end; step++) {
        if (program.steps[step].variables & steps.axes) {
            compute(&program, fibre, step, x, count, lanes);
        }
    }
}

/* Loops this short cost twice as much unless the compiler knows their length. */
FK_WIDE static void compute_steps(const fk_program *program, const fk_fibre *fibre, unsigned axes,
                                  int end, const double *x, int count) {
    selection steps = {.axes = axes, .end = end};
    if (count <= LEAST_LANES) {
        compute_on_lanes(*program, fibre, steps, x, count, LEAST_LANES);
    } else if (count <= FK_BLOCK / 2) {
        compute_on_lanes(*program, fibre, steps, x, count, FK_BLOCK / 2);
    } else if (count <= 3 * FK_BLOCK / 4) {
        compute_on_lanes(*program, fibre, steps, x, count, 3 * FK_BLOCK / 4);
    } else {
        compute_on_lanes(*program, fibre, steps, x, count, FK_BLOCK);
    }
}

/* The step's own rounding, and what the operands' errors do to it, found by moving them. */
static void bound_noise(const fk_program *program, int step, int count) {
    const fk_node *node = &program->steps[step];
    if (node->operation == FK_CONSTANT || node->operation == FK_CALLBACK) {
        return;
    }

    const double *a = operand_row(program->values, node->left);
    const double *b = operand_row(program->values, node->right);
    const double *a_noise = operand_row(program->noise, node->left);
    const double *b_noise = operand_row(program->noise, node->right);

    for (int i = 0; i < count; i++) {
        double value = program->values[step][i];
        double noise = DBL_EPSILON * fabs(value);

        /* Operands move away from zero, where a function may jump or be undefined. */
        if (a_noise[i] > 0) {
            noise += fabs(fk_operate(node, a[i] + copysign(a_noise[i], a[i]), b[i]) - value);
        }
        if (b_noise[i] > 0) {
            noise += fabs(fk_operate(node, a[i], b[i] + copysign(b_noise[i], b[i])) - value);
        }
        program->noise[step][i] = isfinite(noise) ? noise : 0;
    }
}

void fk_program_run(const fk_program *program, const fk_fibre *fibre, const double *x, int count,
                    bool with_noise) {
    compute_steps(program, fibre, ~0U, program->count, x, count);
    for (int step = 0; with_noise && step < program->count; step++) {
        bound_noise(program, step, count);
    }
}

void fk_program_shift(const fk_program *program, const fk_fibre *fibre, const double *x,
                      int count) {
    compute_steps(program, fibre, ~(1U << fibre->axis), program->count, x, count);
}

void fk_program_slide(const fk_program *program, const fk_fibre *fibre, int last, const double *x,
                      int count) {
    compute_steps(program, fibre, 1U << fibre->axis, last + 1, x, count);
}

void fk_program_lower_axes(fk_program *program, int first) {
    program->first_axis += first;
    for (int step = 0; step < program->count; step++) {
        fk_node *node = &program->steps[step];
        node->variables >>= first;
        if (node->operation == FK_VARIABLE) {
            node->index -= first;
        }
    }
}

double fk_program_probe(const fk_program *program, const fk_fibre *fibre, int step, double x) {
    compute_steps(program, fibre, ~0U, step + 1, &x, 1);
    return program->values[step][0];
}

void fk_program_sample(const fk_program *program, const fk_fibre *fibre, const double *x, int count,
                       double *values) {
    for (int first = 0; first < count; first += FK_BLOCK) {
        int size = fk_min(FK_BLOCK, count - first);
        fk_program_run(program, fibre, x + first, size, false);
        memcpy(values + first, program->values[program->roots[0]], (size_t)size * sizeof(double));
    }
}

bool fk_program_uses_callback(const fk_program *program) {
    for (int step = 0; step < program->count; step++) {
        if (program->steps[step].operation == FK_CALLBACK) {
            return true;
        }
    }
    return false;
}

double fk_program_coarseness(const fk_program *program) {
    const fk_graph *graph = program->graph;
    double epsilon = 0;
    for (const fk_node *node = program->steps; node < program->steps + program->count; node++) {
        if (node->operation == FK_CALLBACK) {
            epsilon = fk_greater(epsilon, graph->symbols[graph->views[node->index].symbol].epsilon);
        }
    }
    return epsilon;
}

double fk_program_at(const fk_program *program, const double point[FK_AXES], double *noise) {
    fk_fibre fibre = {.axis = 0, .point = {point[0], point[1], point[2]}};
    fk_program_run(program, &fibre, point, 1, noise != NULL);
    if (noise) {
        *noise = program->noise[program->roots[0]][0];
    }
    return program->values[program->roots[0]][0];
}
