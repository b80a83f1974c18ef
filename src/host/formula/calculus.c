/* Derivatives and restrictions of formulas. */
#include "host/formula/calculus.h"
#include "host/formula/parse.h"

/* Rewrites the nodes that depend on one axis, from the operands up. */
typedef struct {
    fk_graph *graph;
    int axis;
    double value;
    fk_formula *images;
} rewriting;

typedef fk_status rule(rewriting *, fk_formula formula, fk_node node, fk_formula *image);

static fk_status rewrite(rewriting *state, fk_formula root, rule *apply, bool keep_others,
                         fk_formula *result) {
    fk_pool pool = {0};
    const bool *used = fk_mark_used(&pool, state->graph, &root, 1);
    state->images = FK_NEW(&pool, fk_formula, root + 1);
    fk_status status = fk_pool_status(&pool);
    for (int i = 0; status == FK_OK && i <= root; i++) {
        fk_node node = state->graph->nodes[i];
        state->images[i] = keep_others ? i : FK_ZERO;
        if (used[i] && node.operation == FK_CALLBACK) {
            status = FK_REFUSE(
                "the callback '%s' cannot be used here, where a derivative or a trace is needed",
                state->graph->symbols[node.index].name);
        } else if (used[i] && (node.variables & 1U << state->axis)) {
            status = apply(state, i, node, &state->images[i]);
        }
    }
    *result = status == FK_OK ? state->images[root] : FK_ZERO;
    fk_pool_free(&pool);
    return status == FK_OK ? fk_graph_status(state->graph) : status;
}

static fk_formula chain(fk_graph *graph, fk_formula a, fk_formula b) {
    return fk_combine(graph, FK_CHAIN, a, b);
}

static fk_formula power_rule(fk_graph *graph, fk_formula power, fk_node node, fk_formula da,
                             fk_formula db) {
    fk_formula lowered =
        fk_combine(graph, FK_POWER, node.left, fk_combine(graph, FK_SUBTRACT, node.right, FK_ONE));
    fk_formula by_base = chain(graph, fk_combine(graph, FK_MULTIPLY, node.right, lowered), da);
    if (db == FK_ZERO) {
        return by_base;
    }
    return fk_combine(graph, FK_ADD, by_base,
                      chain(graph, chain(graph, power, fk_call(graph, "log", node.left)), db));
}

static fk_status derivative_rule(rewriting *state, fk_formula formula, fk_node node,
                                 fk_formula *image) {
    fk_graph *graph = state->graph;
    fk_formula a = node.left;
    fk_formula b = node.right;
    fk_formula da = a == FK_NONE ? FK_ZERO : state->images[a];
    fk_formula db = b == FK_NONE ? FK_ZERO : state->images[b];
    fk_formula outer = FK_ZERO;
    switch (node.operation) {
    case FK_ADD:
    case FK_SUBTRACT:
        *image = fk_combine(graph, node.operation, da, db);
        break;
    case FK_MULTIPLY:
    case FK_CHAIN:
        outer = chain(graph, da, b);
        *image = fk_combine(graph, FK_ADD, outer, chain(graph, a, db));
        break;
    case FK_DIVIDE:
        *image = fk_combine(graph, FK_DIVIDE,
                            fk_combine(graph, FK_SUBTRACT, da, chain(graph, formula, db)), b);
        break;
    case FK_POWER:
        *image = power_rule(graph, formula, node, da, db);
        break;
    case FK_ATAN2:
        outer = chain(graph, a, a);
        outer = fk_combine(graph, FK_ADD, outer, chain(graph, b, b));
        da = chain(graph, b, da);
        *image = fk_combine(graph, FK_DIVIDE,
                            fk_combine(graph, FK_SUBTRACT, da, chain(graph, a, db)), outer);
        break;
    case FK_CALL:
        if (!fk_math_functions[node.index].derivative) {
            return FK_REFUSE("%s has no derivative here", fk_math_functions[node.index].name);
        }
        FK_TRY(fk_parse_formula(graph, fk_math_functions[node.index].derivative, a, &outer));
        *image = chain(graph, outer, da);
        break;
    default:
        *image = FK_ONE;
    }
    return FK_OK;
}

fk_status fk_differentiate(fk_graph *graph, fk_formula formula, int axis, fk_formula *result) {
    rewriting state = {graph, axis, 0, NULL};
    return rewrite(&state, formula, derivative_rule, false, result);
}

static fk_status substitution_rule(rewriting *state, fk_formula formula, fk_node node,
                                   fk_formula *image) {
    (void)formula;
    if (node.operation == FK_VARIABLE) {
        *image = fk_constant(state->graph, state->value);
    } else if (node.operation == FK_CALL) {
        *image = fk_indexed(state->graph, FK_CALL, node.index, state->images[node.left]);
    } else {
        *image = fk_combine(state->graph, node.operation, state->images[node.left],
                            state->images[node.right]);
    }
    return FK_OK;
}

fk_status fk_substitute(fk_graph *graph, fk_formula formula, int axis, double value,
                        fk_formula *result) {
    rewriting state = {graph, axis, value, NULL};
    return rewrite(&state, formula, substitution_rule, true, result);
}
