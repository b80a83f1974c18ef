#include "host/formula/composite.h"

#include <string.h>

static fk_formula tangent(fk_graph *graph, fk_formula a) {
    fk_formula sine = fk_call(graph, "sin", a);
    fk_formula cosine = fk_call(graph, "cos", a);
    return fk_combine(graph, FK_DIVIDE, sine, cosine);
}

static fk_formula power(fk_graph *graph, fk_formula a, fk_formula b) {
    return fk_combine(graph, FK_POWER, a, b);
}

static fk_formula angle(fk_graph *graph, fk_formula a, fk_formula b) {
    return fk_combine(graph, FK_ATAN2, a, b);
}

static fk_formula hypotenuse(fk_graph *graph, fk_formula a, fk_formula b) {
    fk_formula a_squared = fk_combine(graph, FK_MULTIPLY, a, a);
    fk_formula b_squared = fk_combine(graph, FK_MULTIPLY, b, b);
    return fk_call(graph, "sqrt", fk_combine(graph, FK_ADD, a_squared, b_squared));
}

static fk_formula modulo(fk_graph *graph, fk_formula a, fk_formula b) {
    fk_formula quotient = fk_call(graph, "trunc", fk_combine(graph, FK_DIVIDE, a, b));
    return fk_combine(graph, FK_SUBTRACT, a, fk_combine(graph, FK_MULTIPLY, b, quotient));
}

/* a where the condition is at least zero, else b. */
static fk_formula choose(fk_graph *graph, fk_formula condition, fk_formula a, fk_formula b) {
    fk_formula takes_a = fk_call(graph, "step", condition);
    fk_formula from_a = fk_combine(graph, FK_CHAIN, takes_a, a);

    fk_formula takes_b = fk_combine(graph, FK_SUBTRACT, FK_ONE, takes_a);
    fk_formula from_b = fk_combine(graph, FK_CHAIN, takes_b, b);

    return fk_combine(graph, FK_ADD, from_a, from_b);
}

static fk_formula minimum(fk_graph *graph, fk_formula a, fk_formula b) {
    return choose(graph, fk_combine(graph, FK_SUBTRACT, b, a), a, b);
}

static fk_formula maximum(fk_graph *graph, fk_formula a, fk_formula b) {
    return choose(graph, fk_combine(graph, FK_SUBTRACT, a, b), a, b);
}

const fk_composite fk_composites[] = {
    {.name = "tan", .unary = tangent},
    {.name = "pow", .binary = power},
    {.name = "atan2", .binary = angle},
    {.name = "hypot", .binary = hypotenuse},
    {.name = "fmod", .binary = modulo},
    {.name = "min", .binary = minimum, .variadic = true},
    {.name = "fmin", .binary = minimum, .variadic = true},
    {.name = "max", .binary = maximum, .variadic = true},
    {.name = "fmax", .binary = maximum, .variadic = true},
    {.name = NULL},
};

const fk_composite *fk_find_composite(const char *name) {
    for (const fk_composite *composite = fk_composites; composite->name; composite++) {
        if (strcmp(composite->name, name) == 0) {
            return composite;
        }
    }
    return NULL;
}
