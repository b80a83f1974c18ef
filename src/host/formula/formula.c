#include "host/formula/formula.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum {
    NODE_LIMIT = 400000, /* derivatives and expansions multiply nodes; this bounds their memory */
    LEAST_GROWTH = 64    /* nodes; spares a small graph repeated rehashing */
};

double fk_operate(const fk_node *node, double left, double right) {
    switch (node->operation) {
    case FK_ADD:
        return left + right;
    case FK_SUBTRACT:
        return left - right;
    case FK_MULTIPLY:
        return left * right;
    case FK_CHAIN:
        return fk_chain(left, right);
    case FK_DIVIDE:
        return left / right;
    case FK_POWER:
        return right == 2 ? left * left : pow(left, right);
    case FK_ATAN2:
        return atan2(left, right);
    case FK_CALL:
        return fk_math_functions[node->index].evaluate(left);
    default:
        return node->value;
    }
}

static uint64_t bits_of(double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static uint64_t hash_node(const fk_node *node) {
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15U;
    const int parts[] = {(int)node->operation, node->left, node->right, node->index};

    uint64_t hash = bits_of(node->value);
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        hash = (hash ^ hash >> 29 ^ (unsigned)parts[i]) * golden_ratio;
    }
    return hash >> 32; /* a product mixes its high bits best */
}

/* Values are compared by their bits, so that a NaN equals itself. */
static bool same_node(const fk_node *a, const fk_node *b) {
    return a->operation == b->operation && a->left == b->left && a->right == b->right &&
           a->index == b->index && bits_of(a->value) == bits_of(b->value);
}

/* The bucket that holds this node, or the empty one where it would go. Over half of the buckets are
 * empty, so the search ends. */
static int *find_bucket(const fk_graph *graph, const fk_node *node) {
    for (uint64_t place = hash_node(node);; place++) {
        int *bucket = &graph->buckets[place % graph->bucket_count];
        if (*bucket == 0 || same_node(&graph->nodes[*bucket - 1], node)) {
            return bucket;
        }
    }
}

static bool grow(fk_graph *graph) {
    fk_node *nodes = fk_reserve(&graph->pool, graph->nodes, &graph->capacity,
                                (size_t)graph->count + LEAST_GROWTH, sizeof *nodes);
    if (!nodes) {
        return false;
    }
    graph->nodes = nodes;

    size_t bucket_count = 2 * graph->capacity + 1;
    int *buckets = FK_NEW(&graph->pool, int, bucket_count);
    if (!buckets) {
        return false;
    }
    graph->buckets = buckets;
    graph->bucket_count = bucket_count;

    for (int i = 0; i < graph->count; i++) {
        *find_bucket(graph, &nodes[i]) = i + 1;
    }
    return true;
}

static bool make_room(fk_graph *graph) {
    if (graph->count >= NODE_LIMIT) {
        graph->too_large = true;
    }
    if (graph->too_large || graph->pool.failed) {
        return false;
    }
    if ((size_t)graph->count < graph->capacity) {
        return true;
    }
    return grow(graph);
}

/* The node of the graph that equals this one, which is added if it is new. */
static fk_formula intern(fk_graph *graph, fk_node node) {
    if (!make_room(graph)) {
        return FK_ZERO;
    }

    int *bucket = find_bucket(graph, &node);
    if (*bucket == 0) {
        graph->nodes[graph->count++] = node;
        *bucket = graph->count;
    }
    return *bucket - 1;
}

fk_status fk_graph_create(fk_graph *graph, int dimension, const fk_symbol *symbols,
                          int symbol_count) {
    *graph = (fk_graph){.dimension = dimension, .symbols = symbols, .symbol_count = symbol_count};

    /* In this order they become FK_ZERO and FK_ONE. */
    fk_constant(graph, 0);
    fk_constant(graph, 1);
    return fk_graph_status(graph);
}

fk_status fk_graph_status(const fk_graph *graph) {
    if (graph->too_large) {
        return FK_REFUSE("the formulas expand to more than the limit of %d operations", NODE_LIMIT);
    }
    return fk_pool_status(&graph->pool);
}

fk_formula fk_constant(fk_graph *graph, double value) {
    fk_node node = {.operation = FK_CONSTANT, .left = FK_NONE, .right = FK_NONE, .value = value};
    if (value == 0) {
        node.value = 0; /* so that -0 is FK_ZERO too */
    }
    return intern(graph, node);
}

fk_formula fk_indexed(fk_graph *graph, fk_operation operation, int index, fk_formula operand) {
    fk_node node = {.operation = operation, .left = operand, .right = FK_NONE, .index = index};
    if (operation == FK_CALL && fk_is_constant(graph, operand)) {
        return fk_constant(graph, fk_operate(&node, graph->nodes[operand].value, 0));
    }

    if (operation == FK_CALL) {
        node.variables = graph->nodes[operand].variables;
        node.batched = graph->nodes[operand].batched;
    } else {
        node.variables = 1U << index;
    }
    return intern(graph, node);
}

static bool same_view(const fk_callback_view *a, const fk_callback_view *b) {
    bool same = a->symbol == b->symbol && a->derivative == b->derivative && a->fixed == b->fixed;
    for (int axis = 0; axis < FK_AXES; axis++) {
        same = same && a->point[axis] == b->point[axis];
    }
    return same;
}

/* The view's index, which it is given if it is new. FK_NONE if memory is short. */
static int intern_view(fk_graph *graph, const fk_callback_view *view) {
    for (int i = 0; i < graph->view_count; i++) {
        if (same_view(&graph->views[i], view)) {
            return i;
        }
    }

    fk_callback_view *views = fk_reserve(&graph->pool, graph->views, &graph->view_capacity,
                                         (size_t)graph->view_count + 1, sizeof *views);
    if (!views) {
        return FK_NONE;
    }
    graph->views = views;
    views[graph->view_count] = *view;
    return graph->view_count++;
}

static fk_formula value_of_view(fk_graph *graph, const fk_callback_view *view) {
    double point[FK_AXES] = {view->point[0], view->point[1], view->point[2]};
    double value = 0;
    double noise = 0;
    if (fk_evaluate_view(&graph->symbols[view->symbol], view, 1, point, &value, &noise) != FK_OK) {
        graph->pool.failed = true;
    }
    return fk_constant(graph, value);
}

fk_formula fk_callback(fk_graph *graph, fk_callback_view view) {
    unsigned variables = ((1U << graph->dimension) - 1) & ~view.fixed;
    if (variables == 0) {
        return value_of_view(graph, &view);
    }

    fk_node node = {.operation = FK_CALLBACK,
                    .left = FK_NONE,
                    .right = FK_NONE,
                    .index = intern_view(graph, &view),
                    .variables = variables,
                    .batched =
                        graph->symbols[view.symbol].array_function || view.derivative != FK_NONE};
    return intern(graph, node);
}

fk_formula fk_call(fk_graph *graph, const char *function, fk_formula argument) {
    return fk_indexed(graph, FK_CALL, fk_find_function(function), argument);
}

/* The result if an identity of 0 or 1 gives it without a new node, else FK_NONE. */
static fk_formula simplify(fk_operation operation, fk_formula left, fk_formula right) {
    switch (operation) {
    case FK_ADD:
        if (left == FK_ZERO) {
            return right;
        }
        return right == FK_ZERO ? left : FK_NONE;
    case FK_SUBTRACT:
        if (left == right) {
            return FK_ZERO;
        }
        return right == FK_ZERO ? left : FK_NONE;
    case FK_MULTIPLY:
    case FK_CHAIN:
        if (left == FK_ZERO || right == FK_ZERO) {
            return FK_ZERO;
        }
        if (left == FK_ONE) {
            return right;
        }
        return right == FK_ONE ? left : FK_NONE;
    case FK_DIVIDE:
        if (left == FK_ZERO) {
            return FK_ZERO;
        }
        return right == FK_ONE ? left : FK_NONE;
    case FK_POWER:
        if (right == FK_ZERO) {
            return FK_ONE;
        }
        return right == FK_ONE ? left : FK_NONE;
    default:
        return FK_NONE;
    }
}

fk_formula fk_combine(fk_graph *graph, fk_operation operation, fk_formula left, fk_formula right) {
    fk_node node = {.operation = operation,
                    .left = left,
                    .right = right,
                    .variables = graph->nodes[left].variables | graph->nodes[right].variables,
                    .batched = graph->nodes[left].batched || graph->nodes[right].batched};
    if (node.variables == 0) {
        double value = fk_operate(&node, graph->nodes[left].value, graph->nodes[right].value);
        return fk_constant(graph, value);
    }

    fk_formula simpler = simplify(operation, left, right);
    if (simpler != FK_NONE) {
        return simpler;
    }
    return intern(graph, node);
}

bool *fk_mark_used(fk_pool *pool, const fk_graph *graph, const fk_formula *roots, int count) {
    bool *used = FK_NEW(pool, bool, graph->count);
    if (!used) {
        return NULL;
    }

    for (int i = 0; i < count; i++) {
        used[roots[i]] = true;
    }

    for (int i = graph->count - 1; i >= 0; i--) {
        if (!used[i]) {
            continue;
        }
        const fk_node *node = &graph->nodes[i];
        if (node->left != FK_NONE) {
            used[node->left] = true;
        }
        if (node->right != FK_NONE) {
            used[node->right] = true;
        }
    }
    return used;
}
