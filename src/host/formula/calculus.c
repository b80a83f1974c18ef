#include "host/formula/calculus.h"

#include "host/formula/parse.h"

typedef struct rewriting rewriting;

/* Gives a node's image, once its operands have theirs. */
typedef fk_status rewriting_rule(const rewriting *state, fk_formula formula, fk_formula *image);

/* Maps each node of a formula to an image, from the operands up. */
struct rewriting {
    fk_graph *graph;
    int axis;
    double value; /* that a substitution gives the variable */
    rewriting_rule *rule;
    fk_formula *images; /* [node] */
};

static fk_status rewrite_nodes(fk_pool *scratch, rewriting *state, fk_formula root,
                               fk_formula *result) {
    const fk_graph *graph = state->graph;
    const bool *used = fk_mark_used(scratch, graph, &root, 1);
    state->images = FK_NEW(scratch, fk_formula, root + 1);
    FK_TRY(fk_pool_status(scratch));

    for (fk_formula formula = 0; formula <= root; formula++) {
        if (!used[formula]) {
            continue;
        }
        FK_TRY(state->rule(state, formula, &state->images[formula]));
    }

    *result = state->images[root];
    return fk_graph_status(graph);
}

static fk_status rewrite(rewriting state, fk_formula root, fk_formula *result) {
    *result = FK_ZERO;

    fk_pool scratch = {0};
    fk_status status = rewrite_nodes(&scratch, &state, root, result);
    fk_pool_free(&scratch);
    return status;
}

/* A node f with operands a and b, and the operands' derivatives. */
typedef struct {
    fk_formula f;
    fk_formula a;
    fk_formula b;
    fk_formula da;
    fk_formula db;
} operands;

/* Where an inner derivative is zero the outer one may overflow, and must not spoil the product. */
static fk_formula chain(fk_graph *graph, fk_formula a, fk_formula b) {
    return fk_combine(graph, FK_CHAIN, a, b);
}

/* (a b)' = a' b + a b' */
static fk_formula product_rule(fk_graph *graph, operands of) {
    fk_formula by_a = chain(graph, of.da, of.b);
    fk_formula by_b = chain(graph, of.a, of.db);
    return fk_combine(graph, FK_ADD, by_a, by_b);
}

/* (a / b)' = (a' - f b') / b */
static fk_formula quotient_rule(fk_graph *graph, operands of) {
    fk_formula numerator = fk_combine(graph, FK_SUBTRACT, of.da, chain(graph, of.f, of.db));
    return fk_combine(graph, FK_DIVIDE, numerator, of.b);
}

/* (a^b)' = b a^(b - 1) a' + f log(a) b' */
static fk_formula power_rule(fk_graph *graph, operands of) {
    fk_formula exponent = fk_combine(graph, FK_SUBTRACT, of.b, FK_ONE);
    fk_formula lowered = fk_combine(graph, FK_POWER, of.a, exponent);
    fk_formula by_a = chain(graph, fk_combine(graph, FK_MULTIPLY, of.b, lowered), of.da);
    if (of.db == FK_ZERO) {
        return by_a;
    }

    fk_formula logarithm = fk_call(graph, "log", of.a);
    fk_formula by_b = chain(graph, chain(graph, of.f, logarithm), of.db);
    return fk_combine(graph, FK_ADD, by_a, by_b);
}

/* atan2(a, b)' = (b a' - a b') / (a^2 + b^2) */
static fk_formula atan2_rule(fk_graph *graph, operands of) {
    fk_formula a_squared = chain(graph, of.a, of.a);
    fk_formula b_squared = chain(graph, of.b, of.b);
    fk_formula denominator = fk_combine(graph, FK_ADD, a_squared, b_squared);

    fk_formula by_a = chain(graph, of.b, of.da);
    fk_formula by_b = chain(graph, of.a, of.db);
    fk_formula numerator = fk_combine(graph, FK_SUBTRACT, by_a, by_b);

    return fk_combine(graph, FK_DIVIDE, numerator, denominator);
}

/* g(a)' = g'(a) a' */
static fk_status chain_rule(fk_graph *graph, const fk_math_function *function, operands of,
                            fk_formula *derivative) {
    if (!function->derivative) {
        return FK_REFUSE("%s has no derivative here", function->name);
    }

    fk_formula outer = FK_ZERO;
    FK_TRY(fk_parse_formula(graph, function->derivative, of.a, &outer));
    *derivative = chain(graph, outer, of.da);
    return FK_OK;
}

static fk_status differentiate_callback(fk_graph *graph, fk_callback_view view, int axis,
                                        fk_formula *derivative) {
    const fk_symbol *symbol = &graph->symbols[view.symbol];
    if (view.derivative != FK_NONE) {
        return FK_REFUSE("the callback '%s' has no second derivative", symbol->name);
    }
    *derivative = fk_callback(graph, fk_differentiate_view(symbol, view, axis));
    return FK_OK;
}

static fk_status differentiate_node(const rewriting *state, fk_formula formula, fk_formula *image) {
    fk_graph *graph = state->graph;
    fk_node node = graph->nodes[formula];
    if (!fk_depends_on(&node, state->axis)) {
        *image = FK_ZERO;
        return FK_OK;
    }

    operands of = {.f = formula,
                   .a = node.left,
                   .b = node.right,
                   .da = node.left == FK_NONE ? FK_ZERO : state->images[node.left],
                   .db = node.right == FK_NONE ? FK_ZERO : state->images[node.right]};
    switch (node.operation) {
    case FK_ADD:
    case FK_SUBTRACT:
        *image = fk_combine(graph, node.operation, of.da, of.db);
        break;
    case FK_MULTIPLY:
    case FK_CHAIN:
        *image = product_rule(graph, of);
        break;
    case FK_DIVIDE:
        *image = quotient_rule(graph, of);
        break;
    case FK_POWER:
        *image = power_rule(graph, of);
        break;
    case FK_ATAN2:
        *image = atan2_rule(graph, of);
        break;
    case FK_CALL:
        return chain_rule(graph, &fk_math_functions[node.index], of, image);
    case FK_CALLBACK:
        return differentiate_callback(graph, graph->views[node.index], state->axis, image);
    default: /* the axis's own variable */
        *image = FK_ONE;
    }
    return FK_OK;
}

fk_status fk_differentiate(fk_graph *graph, fk_formula formula, int axis, fk_formula *result) {
    rewriting state = {.graph = graph, .axis = axis, .rule = differentiate_node};
    return rewrite(state, formula, result);
}

static fk_status substitute_node(const rewriting *state, fk_formula formula, fk_formula *image) {
    fk_graph *graph = state->graph;
    const fk_formula *images = state->images;
    fk_node node = graph->nodes[formula];

    if (!fk_depends_on(&node, state->axis)) {
        *image = formula;
    } else if (node.operation == FK_VARIABLE) {
        *image = fk_constant(graph, state->value);
    } else if (node.operation == FK_CALLBACK) {
        fk_callback_view view = graph->views[node.index];
        *image = fk_callback(
            graph, fk_fix_view(&graph->symbols[view.symbol], view, state->axis, state->value));
    } else if (node.operation == FK_CALL) {
        *image = fk_indexed(graph, FK_CALL, node.index, images[node.left]);
    } else {
        *image = fk_combine(graph, node.operation, images[node.left], images[node.right]);
    }
    return FK_OK;
}

fk_status fk_substitute(fk_graph *graph, fk_formula formula, int axis, double value,
                        fk_formula *result) {
    rewriting state = {.graph = graph, .axis = axis, .value = value, .rule = substitute_node};
    return rewrite(state, formula, result);
}
