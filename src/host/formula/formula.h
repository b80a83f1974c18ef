/* Formulas, as nodes of one graph in which equal subexpressions are one node. Operands always come
 * before the nodes that use them, so every walk is a loop and no formula can exhaust the stack. */
#ifndef FK_FORMULA_FORMULA_H
#define FK_FORMULA_FORMULA_H

#include "host/base/pool.h"
#include "host/formula/callback.h"
#include "host/formula/functions.h"
#include "kernels/form.h"

typedef int fk_formula; /* a node's index */

/* Every graph starts with these two formulas. */
enum { FK_ZERO, FK_ONE };

typedef enum {
    /* Without operands. */
    FK_CONSTANT,
    FK_VARIABLE,
    FK_CALLBACK,
    /* With two. */
    FK_ADD,
    FK_SUBTRACT,
    FK_MULTIPLY,
    FK_CHAIN, /* a product in which zero cancels even an infinite or undefined operand */
    FK_DIVIDE,
    FK_POWER,
    FK_ATAN2,
    /* With a left one only. */
    FK_CALL
} fk_operation;

typedef struct {
    fk_operation operation;
    int left; /* the operands, or FK_NONE */
    int right;
    int index;          /* a variable's axis, a callback's view, or a call's function */
    unsigned variables; /* bit a: it depends on axis a */
    bool batched;       /* it depends on a callback that is dear to call for few points */
    double value;       /* of a constant */
} fk_node;

typedef struct {
    fk_pool pool;
    int dimension;
    int symbol_count;
    const fk_symbol *symbols; /* [symbol_count] */
    int count;
    size_t capacity;
    fk_node *nodes; /* [count]; it moves as the graph grows, so hold no pointer into it */
    size_t bucket_count;
    int *buckets; /* a hash table of the nodes: an index plus one, or 0 if empty */
    int view_count;
    size_t view_capacity;
    fk_callback_view *views; /* [view_count] */
    bool too_large;
} fk_graph;

/* The symbols must outlive the graph. Free its pool when done, even after a failure. */
fk_status fk_graph_create(fk_graph *graph, int dimension, const fk_symbol *symbols,
                          int symbol_count);

/* Whether the graph has run out of memory or passed its limit of nodes. */
fk_status fk_graph_status(const fk_graph *graph);

/* These five build formulas, and fold constants. They report no failure: the graph remembers it and
 * gives FK_ZERO for every new node from then on, so check fk_graph_status after the last. */
fk_formula fk_constant(fk_graph *graph, double value);
/* With all its axes fixed, it is called at once and becomes a constant. */
fk_formula fk_callback(fk_graph *graph, fk_callback_view view);
/* A variable, whose operand is FK_NONE, or a call. */
fk_formula fk_indexed(fk_graph *graph, fk_operation operation, int index, fk_formula operand);
/* An operation with two operands. */
fk_formula fk_combine(fk_graph *graph, fk_operation operation, fk_formula left, fk_formula right);
/* The function must be one of fk_math_functions. */
fk_formula fk_call(fk_graph *graph, const char *function, fk_formula argument);

/* The product of FK_CHAIN. */
static inline double fk_chain(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

/* A node's value from those of its operands. Not for variables and callbacks. */
double fk_operate(const fk_node *node, double left, double right);

static inline bool fk_is_constant(const fk_graph *graph, fk_formula formula) {
    return graph->nodes[formula].operation == FK_CONSTANT;
}

static inline bool fk_depends_on(const fk_node *node, int axis) {
    return (node->variables & 1U << axis) != 0;
}

static inline bool fk_is_multivariate(const fk_node *node) {
    return __builtin_popcount(node->variables) > 1;
}

/* An array [graph->count] in `pool` that flags the nodes which the roots use, or NULL if memory
 * runs out. */
bool *fk_mark_used(fk_pool *pool, const fk_graph *graph, const fk_formula *roots, int count);

#endif
