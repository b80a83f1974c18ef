#include "host/formula/formula.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum { NODE_LIMIT = 400000 };

static double sech(double x) { return 1 / cosh(x); }
static double sign(double x) { return isnan(x) ? x : (double)((x > 0) - (x < 0)); }
static double step(double x) { return isnan(x) ? x : (double)(x >= 0); }

const fk_math_function fk_math_functions[] = {{"sin", sin, "cos(x)", false},
                                              {"cos", cos, "-sin(x)", false},
                                              {"asin", asin, "1/sqrt(1-x^2)", false},
                                              {"acos", acos, "-1/sqrt(1-x^2)", false},
                                              {"atan", atan, "1/(1+x^2)", false},
                                              {"sinh", sinh, "cosh(x)", false},
                                              {"cosh", cosh, "sinh(x)", false},
                                              {"tanh", tanh, "sech(x)^2", false},
                                              {"sech", sech, "-sech(x)*tanh(x)", false},
                                              {"asinh", asinh, "1/sqrt(x^2+1)", false},
                                              {"acosh", acosh, "1/sqrt(x^2-1)", false},
                                              {"atanh", atanh, "1/(1-x^2)", false},
                                              {"exp", exp, "exp(x)", false},
                                              {"exp2", exp2, "log(2)*exp2(x)", false},
                                              {"expm1", expm1, "exp(x)", false},
                                              {"log", log, "1/x", true},
                                              {"ln", log, "1/x", true},
                                              {"log2", log2, "1/(log(2)*x)", true},
                                              {"log10", log10, "1/(log(10)*x)", true},
                                              {"log1p", log1p, "1/(1+x)", false},
                                              {"sqrt", sqrt, "0.5/sqrt(x)", true},
                                              {"cbrt", cbrt, "1/(3*cbrt(x)^2)", true},
                                              {"erf", erf, "2/sqrt(pi)*exp(-x^2)", false},
                                              {"erfc", erfc, "-2/sqrt(pi)*exp(-x^2)", false},
                                              {"tgamma", tgamma, NULL, true},
                                              {"abs", fabs, "sign(x)", true},
                                              {"fabs", fabs, "sign(x)", true},
                                              {"sign", sign, "0", true},
                                              {"step", step, "0", true},
                                              {"floor", floor, "0", true},
                                              {"ceil", ceil, "0", true},
                                              {"round", round, "0", true},
                                              {"trunc", trunc, "0", true},
                                              {NULL, NULL, NULL, false}};

int fk_find_function(const char *name) {
    for (int i = 0; fk_math_functions[i].name; i++) {
        if (strcmp(fk_math_functions[i].name, name) == 0) {
            return i;
        }
    }
    return FK_NONE;
}

double fk_operate(const fk_node *node, double left, double right) {
    switch (node->operation) {
    case FK_ADD:
        return left + right;
    case FK_SUBTRACT:
        return left - right;
    case FK_MULTIPLY:
        return left * right;
    case FK_CHAIN:
        return left == 0 || right == 0 ? 0 : left * right;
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

/* The bucket that holds this node's index plus one, or the empty one where it would go. */
static int *find_bucket(const fk_graph *graph, const fk_node *node) {
    uint64_t hash = bits_of(node->value);
    const int parts[] = {(int)node->operation, node->left, node->right, node->index};
    for (int i = 0; i < 4; i++) {
        hash = (hash ^ hash >> 29 ^ (unsigned)parts[i]) * 0x9e3779b97f4a7c15U;
    }
    for (hash >>= 32;; hash++) {
        int *bucket = &graph->buckets[hash % graph->bucket_count];
        const fk_node *other = *bucket ? &graph->nodes[*bucket - 1] : NULL;
        if (!other || (other->operation == node->operation && other->left == node->left &&
                       other->right == node->right && other->index == node->index &&
                       bits_of(other->value) == bits_of(node->value))) {
            return bucket;
        }
    }
}

static bool make_room(fk_graph *graph) {
    graph->too_large = graph->too_large || graph->count >= NODE_LIMIT;
    if (graph->too_large || graph->pool.failed) {
        return false;
    }
    if ((size_t)graph->count < graph->capacity) {
        return true;
    }
    fk_node *nodes = fk_reserve(&graph->pool, graph->nodes, &graph->capacity,
                                (size_t)graph->count + 64, sizeof *nodes);
    graph->nodes = nodes ? nodes : graph->nodes;
    int *buckets = FK_NEW(&graph->pool, int, 2 * graph->capacity + 1);
    if (!nodes || !buckets) {
        return false;
    }
    graph->buckets = buckets;
    graph->bucket_count = 2 * graph->capacity + 1;
    for (int i = 0; i < graph->count; i++) {
        *find_bucket(graph, &nodes[i]) = i + 1;
    }
    return true;
}

static fk_formula intern(fk_graph *graph, fk_node node) {
    if (!make_room(graph)) {
        return FK_ZERO;
    }
    int *bucket = find_bucket(graph, &node);
    if (!*bucket) {
        graph->nodes[graph->count++] = node;
        *bucket = graph->count;
    }
    return *bucket - 1;
}

fk_status fk_graph_create(fk_graph *graph, int dimension, const fk_symbol *symbols,
                          int symbol_count) {
    *graph = (fk_graph){.dimension = dimension, .symbols = symbols, .symbol_count = symbol_count};
    fk_constant(graph, 0);
    fk_constant(graph, 1);
    return fk_graph_status(graph);
}

fk_status fk_graph_status(const fk_graph *graph) {
    return graph->too_large
               ? FK_REFUSE("the formulas expand to more than the limit of %d operations",
                           NODE_LIMIT)
               : fk_pool_status(&graph->pool);
}

fk_formula fk_constant(fk_graph *graph, double value) {
    return intern(graph, (fk_node){FK_CONSTANT, FK_NONE, FK_NONE, 0, 0, value == 0 ? 0 : value});
}

fk_formula fk_indexed(fk_graph *graph, fk_operation operation, int index, fk_formula operand) {
    fk_node node = {operation, operand, FK_NONE, index, 0, 0};
    if (operation != FK_CALL) {
        node.variables = operation == FK_VARIABLE ? 1U << index : (1U << graph->dimension) - 1;
    } else if (fk_is_constant(graph, operand)) {
        return fk_constant(graph, fk_operate(&node, graph->nodes[operand].value, 0));
    } else {
        node.variables = graph->nodes[operand].variables;
    }
    return intern(graph, node);
}

fk_formula fk_call(fk_graph *graph, const char *function, fk_formula argument) {
    return fk_indexed(graph, FK_CALL, fk_find_function(function), argument);
}

fk_formula fk_combine(fk_graph *graph, fk_operation operation, fk_formula left, fk_formula right) {
    fk_node node = {
        operation, left, right, 0, graph->nodes[left].variables | graph->nodes[right].variables, 0};
    if (node.variables == 0) {
        return fk_constant(graph,
                           fk_operate(&node, graph->nodes[left].value, graph->nodes[right].value));
    }
    bool product = operation == FK_MULTIPLY || operation == FK_CHAIN;
    bool sum = operation == FK_ADD || operation == FK_SUBTRACT;
    if ((product && (left == FK_ZERO || right == FK_ZERO)) ||
        (operation == FK_DIVIDE && left == FK_ZERO) ||
        (operation == FK_SUBTRACT && left == right)) {
        return FK_ZERO;
    }
    if (operation == FK_POWER && right == FK_ZERO) {
        return FK_ONE;
    }
    if ((sum && right == FK_ZERO) || (!sum && operation != FK_ATAN2 && right == FK_ONE)) {
        return left;
    }
    if ((operation == FK_ADD && left == FK_ZERO) || (product && left == FK_ONE)) {
        return right;
    }
    return intern(graph, node);
}

bool *fk_mark_used(fk_pool *pool, const fk_graph *graph, const fk_formula *roots, int count) {
    bool *used = FK_NEW(pool, bool, graph->count);
    for (int i = 0; used && i < count; i++) {
        used[roots[i]] = true;
    }
    for (int i = graph->count - 1; used && i >= 0; i--) {
        const fk_node *node = &graph->nodes[i];
        if (used[i] && node->left != FK_NONE) {
            used[node->left] = true;
        }
        if (used[i] && node->right != FK_NONE) {
            used[node->right] = true;
        }
    }
    return used;
}
