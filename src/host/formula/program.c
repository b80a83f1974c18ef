#include "host/formula/program.h"

#include <float.h>
#include <math.h>
#include <string.h>

fk_status fk_program_create(fk_pool *pool, const fk_graph *graph, const fk_formula *roots,
                            int count, fk_program *program) {
    const bool *used = fk_mark_used(pool, graph, roots, count);
    int *places = FK_NEW(pool, int, graph->count);
    FK_TRY(fk_pool_status(pool));
    *program = (fk_program){.graph = graph, .root_count = count};
    for (int i = 0; i < graph->count; i++) {
        places[i] = program->count;
        program->count += used[i];
    }
    program->steps = FK_NEW(pool, fk_node, program->count);
    program->roots = FK_NEW(pool, int, count);
    program->values = fk_allocate(pool, (size_t)program->count, sizeof *program->values);
    program->noise = fk_allocate(pool, (size_t)program->count, sizeof *program->noise);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < graph->count; i++) {
        fk_node node = graph->nodes[i];
        node.left = node.left == FK_NONE ? FK_NONE : places[node.left];
        node.right = node.right == FK_NONE ? FK_NONE : places[node.right];
        if (used[i]) {
            program->steps[places[i]] = node;
        }
    }
    for (int i = 0; i < count; i++) {
        program->roots[i] = places[roots[i]];
    }
    return FK_OK;
}

static void compute(const fk_program *program, const fk_fibre *fibre, int step, const double *x,
                    int count) {
    const fk_node *node = &program->steps[step];
    double *out = program->values[step];
    if (node->operation == FK_VARIABLE) {
        for (int i = 0; i < count; i++) {
            out[i] = node->index == fibre->axis ? x[i] : fibre->point[node->index];
        }
    } else if (node->operation == FK_CALLBACK) {
        const fk_symbol *symbol = &program->graph->symbols[node->index];
        fk_fibre moving = *fibre;
        for (int i = 0; i < count; i++) {
            moving.point[fibre->axis] = x[i];
            out[i] = symbol->function(moving.point, symbol->context);
        }
    } else {
        const double *a = program->values[node->left == FK_NONE ? step : node->left];
        const double *b = program->values[node->right == FK_NONE ? step : node->right];
        bool varies = node->variables & 1U << fibre->axis;
        for (int i = 0; i < count; i++) {
            out[i] = varies || i == 0 ? fk_operate(node, a[i], b[i]) : out[0];
        }
    }
}

/* What the operands' errors do to the result, found by moving them. */
static void bound_noise(const fk_program *program, int step, int count) {
    const fk_node *node = &program->steps[step];
    double rounding = node->operation == FK_CALLBACK ? 256 * DBL_EPSILON : DBL_EPSILON;
    for (int i = 0; i < count && node->operation != FK_CONSTANT; i++) {
        double value = program->values[step][i];
        double noise = rounding * fabs(value);
        if (node->left != FK_NONE) {
            double a = program->values[node->left][i];
            double b = node->right == FK_NONE ? 0 : program->values[node->right][i];
            double da = program->noise[node->left][i];
            double db = node->right == FK_NONE ? 0 : program->noise[node->right][i];
            noise += da > 0 ? fabs(fk_operate(node, a + copysign(da, a), b) - value) : 0;
            noise += db > 0 ? fabs(fk_operate(node, a, b + copysign(db, b)) - value) : 0;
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

double fk_program_probe(const fk_program *program, const fk_fibre *fibre, int step, double x) {
    for (int i = 0; i <= step; i++) {
        compute(program, fibre, i, &x, 1);
    }
    return program->values[step][0];
}

void fk_program_sample(const fk_program *program, const fk_fibre *fibre, const double *x, int count,
                       double *values) {
    for (int first = 0; first < count; first += FK_BLOCK) {
        int size = count - first < FK_BLOCK ? count - first : FK_BLOCK;
        fk_program_run(program, fibre, x + first, size, false);
        memcpy(values + first, program->values[program->roots[0]], (size_t)size * sizeof(double));
    }
}
