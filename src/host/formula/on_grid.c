/* The values of a formula on a grid, for programs that draw it. */
#include "host/formula/parse.h"
#include "host/formula/program.h"

typedef struct {
    int dimension;
    const size_t *sizes;            /* [dimension] */
    const double *const *positions; /* [dimension][size] */
} grid;

/* Fibres run along the longest axis, which fills the blocks of a program best. */
static void sample_grid(const fk_program *program, const grid *on, double *values) {
    fk_fibre fibre = {0};
    size_t strides[FK_AXES] = {0};
    size_t total = 1;
    for (int axis = on->dimension - 1; axis >= 0; axis--) {
        strides[axis] = total;
        total *= on->sizes[axis];
        if (on->sizes[axis] > on->sizes[fibre.axis]) {
            fibre.axis = axis;
        }
    }

    size_t length = on->sizes[fibre.axis];
    size_t stride = strides[fibre.axis];
    for (size_t first = 0; first < total; first++) {
        size_t place = first / stride % length;
        if (place % FK_BLOCK != 0) {
            continue;
        }
        for (int axis = 0; axis < on->dimension; axis++) {
            fibre.point[axis] = on->positions[axis][first / strides[axis] % on->sizes[axis]];
        }

        double block[FK_BLOCK];
        int count = length - place < FK_BLOCK ? (int)(length - place) : FK_BLOCK;
        fk_program_sample(program, &fibre, on->positions[fibre.axis] + place, count, block);
        for (int i = 0; i < count; i++) {
            values[first + (size_t)i * stride] = block[i];
        }
    }
}

static fk_status evaluate(fk_graph *graph, const char *text, const grid *on, double *values) {
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_parse_formula(graph, text, FK_NONE, &formula));

    fk_program program;
    FK_TRY(fk_program_create(&graph->pool, graph, &formula, 1, &program));
    sample_grid(&program, on, values);
    return FK_OK;
}

static fk_status make_symbols(fk_pool *pool, int count, const char *const *names,
                              const double *numbers, fk_symbol **result) {
    fk_symbol *symbols = FK_NEW(pool, fk_symbol, count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < count; i++) {
        FK_TRY(fk_check_symbol_name(names[i]));
        symbols[i] = (fk_symbol){.name = names[i], .value = numbers[i]};
    }
    *result = symbols;
    return FK_OK;
}

fk_status fk_formula_evaluate(const char *formula, int constant_count, const char *const *names,
                              const double *constants, int dimension, const size_t *sizes,
                              const double *const *positions, double *values) {
    if (dimension < 1 || dimension > FK_AXES || constant_count < 0) {
        return FK_REFUSE("a formula needs 1 to %d axes, and no or more constants", FK_AXES);
    }

    fk_pool pool = {0};
    fk_graph graph = {0};
    fk_symbol *symbols = NULL;
    fk_status status = make_symbols(&pool, constant_count, names, constants, &symbols);
    if (status == FK_OK) {
        status = fk_graph_create(&graph, dimension, symbols, constant_count);
    }
    if (status == FK_OK) {
        grid on = {.dimension = dimension, .sizes = sizes, .positions = positions};
        status = evaluate(&graph, formula, &on, values);
    }

    fk_pool_free(&graph.pool);
    fk_pool_free(&pool);
    return status;
}
