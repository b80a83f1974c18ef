/* Formulas, as nodes of one graph in which equal subexpressions are one node. Operands always come
 * before the nodes that use them, so every walk is a loop and no formula can exhaust the stack. */
#ifndef FK_FORMULA_FORMULA_H
#define FK_FORMULA_FORMULA_H

#include "host/base/pool.h"
#include "kernels/form.h"

typedef int fk_formula; /* a node's index */

enum { FK_ZERO, FK_ONE };

typedef enum {
    FK_CONSTANT,
    FK_VARIABLE,
    FK_CALLBACK,
    FK_ADD,
    FK_SUBTRACT,
    FK_MULTIPLY,
    FK_CHAIN, /* a product in which zero cancels even an infinite or undefined factor */
    FK_DIVIDE,
    FK_POWER,
    FK_ATAN2,
    FK_CALL
} fk_operation;

typedef struct {
    fk_operation operation;
    int left; /* FK_NONE if there is none */
    int right;
    int index;          /* of the axis, callback or function */
    unsigned variables; /* bit a: it depends on axis a */
    double value;
} fk_node;

typedef struct {
    const char *name;
    double (*evaluate)(double);
    const char *derivative; /* a formula in x */
    bool rough;             /* it may kink, jump or blow up where its argument is zero */
} fk_math_function;

extern const fk_math_function fk_math_functions[];

/* A name that formulas may use: a constant, or with `function` set a callback. */
typedef struct {
    const char *name;
    double value;
    fk_function *function;
    void *context;
} fk_symbol;

/* Building a node cannot fail: the graph remembers, and gives FK_ZERO from then on. */
typedef struct {
    fk_pool pool;
    int dimension;
    int symbol_count;
    const fk_symbol *symbols;
    int count;
    size_t capacity;
    fk_node *nodes;
    size_t bucket_count;
    int *buckets;
    bool too_large;
} fk_graph;

/* The symbols must outlive the graph. Free its pool when done. */
fk_status fk_graph_create(fk_graph *graph, int dimension, const fk_symbol *symbols,
                          int symbol_count);
fk_status fk_graph_status(const fk_graph *graph);

fk_formula fk_constant(fk_graph *graph, double value);
/* A variable, a callback or a function call; constants are folded. */
fk_formula fk_indexed(fk_graph *graph, fk_operation operation, int index, fk_formula operand);
fk_formula fk_combine(fk_graph *graph, fk_operation operation, fk_formula left, fk_formula right);
fk_formula fk_call(fk_graph *graph, const char *function, fk_formula argument);
/* FK_NONE if there is no such function. */
int fk_find_function(const char *name);
double fk_operate(const fk_node *node, double left, double right);

static inline bool fk_is_constant(const fk_graph *graph, fk_formula formula) {
    return graph->nodes[formula].operation == FK_CONSTANT;
}

/* An array in `pool` that flags the nodes which the roots use, or NULL. It has graph->count
 * entries. */
bool *fk_mark_used(fk_pool *pool, const fk_graph *graph, const fk_formula *roots, int count);

#endif
