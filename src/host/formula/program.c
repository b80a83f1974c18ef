#include "host/formula/program.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* The relative error assumed of a callback, which hides a computation of many operations. */
static const double CALLBACK_ROUNDING = 256 * DBL_EPSILON;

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
    program->values = fk_allocate(pool, (size_t)steps, sizeof *program->values);
    program->noise = fk_allocate(pool, (size_t)steps, sizeof *program->noise);
    program->ranges = FK_NEW(pool, fk_interval, steps);
    FK_TRY(fk_pool_status(pool));

    for (int i = 0; i < graph->count; i++) {
        if (used[i]) {
            program->steps[step_of[i]] = as_step(graph->nodes[i], step_of);
        }
    }
    for (int i = 0; i < count; i++) {
        program->roots[i] = step_of[roots[i]];
    }
    return FK_OK;
}

/* An operand's row of the values or of the noise. One that is absent reads as zeros. */
static const double *operand_row(double (*rows)[FK_BLOCK], int operand) {
    static const double zeros[FK_BLOCK] = {0};
    return operand == FK_NONE ? zeros : rows[operand];
}

static void fill(double *values, int count, double value) {
    for (int i = 0; i < count; i++) {
        values[i] = value;
    }
}

static void call_back(const fk_symbol *symbol, fk_fibre fibre, const double *x, int count,
                      double *values) {
    for (int i = 0; i < count; i++) {
        fibre.point[fibre.axis] = x[i];
        values[i] = symbol->function(fibre.point, symbol->context);
    }
}

/* As fk_operate, with the commonest operations in loops of their own, which vectorise. */
static void operate(const fk_node *node, const double *a, const double *b, int count,
                    double *restrict values) {
    if (node->operation == FK_ADD || node->operation == FK_SUBTRACT) {
        double sign = node->operation == FK_ADD ? 1 : -1;
        for (int i = 0; i < count; i++) {
            values[i] = a[i] + sign * b[i];
        }
    } else if (node->operation == FK_MULTIPLY) {
        for (int i = 0; i < count; i++) {
            values[i] = a[i] * b[i];
        }
    } else if (node->operation == FK_CHAIN) {
        for (int i = 0; i < count; i++) {
            values[i] = fk_chain(a[i], b[i]);
        }
    } else if (node->operation == FK_DIVIDE) {
        for (int i = 0; i < count; i++) {
            values[i] = a[i] / b[i];
        }
    } else {
        for (int i = 0; i < count; i++) {
            values[i] = fk_operate(node, a[i], b[i]);
        }
    }
}

static void compute(const fk_program *program, const fk_fibre *fibre, int step, const double *x,
                    int count) {
    const fk_node *node = &program->steps[step];
    const double *a = operand_row(program->values, node->left);
    const double *b = operand_row(program->values, node->right);
    double *values = program->values[step];

    if (node->operation == FK_CALLBACK) {
        call_back(&program->graph->symbols[node->index], *fibre, x, count, values);
    } else if (node->operation == FK_VARIABLE && node->index == fibre->axis) {
        memcpy(values, x, (size_t)count * sizeof(double));
    } else if (node->operation == FK_VARIABLE) {
        fill(values, count, fibre->point[node->index]);
    } else if (!fk_depends_on(node, fibre->axis)) {
        fill(values, count, fk_operate(node, a[0], b[0]));
    } else {
        operate(node, a, b, count, values);
    }
}

/* The step's own rounding, and what the operands' errors do to it, found by moving them. */
static void bound_noise(const fk_program *program, int step, int count) {
    const fk_node *node = &program->steps[step];
    if (node->operation == FK_CONSTANT) {
        return;
    }

    const double *a = operand_row(program->values, node->left);
    const double *b = operand_row(program->values, node->right);
    const double *a_noise = operand_row(program->noise, node->left);
    const double *b_noise = operand_row(program->noise, node->right);
    double rounding = node->operation == FK_CALLBACK ? CALLBACK_ROUNDING : DBL_EPSILON;

    for (int i = 0; i < count; i++) {
        double value = program->values[step][i];
        double noise = rounding * fabs(value);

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
    for (int step = 0; step < program->count; step++) {
        compute(program, fibre, step, x, count);
        if (with_noise) {
            bound_noise(program, step, count);
        }
    }
}

void fk_program_shift(const fk_program *program, const fk_fibre *fibre, const double *x,
                      int count) {
    for (int step = 0; step < program->count; step++) {
        if (program->steps[step].variables & ~(1U << fibre->axis)) {
            compute(program, fibre, step, x, count);
        }
    }
}

void fk_program_lower_axes(const fk_program *program, int first) {
    for (int step = 0; step < program->count; step++) {
        fk_node *node = &program->steps[step];
        node->variables >>= first;
        if (node->operation == FK_VARIABLE) {
            node->index -= first;
        }
    }
}

double fk_program_probe(const fk_program *program, const fk_fibre *fibre, int step, double x) {
    for (int i = 0; i <= step; i++) {
        compute(program, fibre, i, &x, 1);
    }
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

double fk_program_at(const fk_program *program, const double point[FK_AXES], double *noise) {
    fk_fibre fibre = {.axis = 0, .point = {point[0], point[1], point[2]}};
    fk_program_run(program, &fibre, point, 1, noise != NULL);
    if (noise) {
        *noise = program->noise[program->roots[0]][0];
    }
    return program->values[program->roots[0]][0];
}
