#include "host/field/expansion.h"

#include <math.h>
#include <string.h>

/* The highest power of a sum that is multiplied out; the terms of higher ones cancel too much. */
enum { POWER_LIMIT = 16 };

static const fk_product UNIT = {.scale = 1, .factors = {FK_ONE, FK_ONE, FK_ONE}};

/* An expansion in the making. */
typedef struct {
    bool separates;
    int count;
    fk_product products[FK_MAX_PRODUCTS];
} product_sum;

static fk_formula scaled(fk_graph *graph, double scale, fk_formula formula) {
    return fk_combine(graph, FK_MULTIPLY, fk_constant(graph, scale), formula);
}

/* The number of axes along which the factors differ. If there are any, sets `axis` to the last. */
static int count_differences(const fk_product *a, const fk_product *b, int *axis) {
    int count = 0;
    for (int i = 0; i < FK_AXES; i++) {
        if (a->factors[i] != b->factors[i]) {
            *axis = i;
            count++;
        }
    }
    return count;
}

/* Products that differ along one axis at most become one. Returns whether these did. */
static bool merge(fk_graph *graph, fk_product *into, const fk_product *product) {
    int axis = 0;
    int differences = count_differences(into, product, &axis);
    if (differences > 1) {
        return false;
    }

    if (differences == 0) {
        into->scale += product->scale;
    } else {
        fk_formula first = scaled(graph, into->scale, into->factors[axis]);
        fk_formula second = scaled(graph, product->scale, product->factors[axis]);
        into->factors[axis] = fk_combine(graph, FK_ADD, first, second);
        into->scale = 1;
    }
    return true;
}

static void add_product(fk_graph *graph, product_sum *sum, fk_product product) {
    if (!sum->separates) {
        return;
    }

    for (int i = 0; i < sum->count; i++) {
        if (merge(graph, &sum->products[i], &product)) {
            return;
        }
    }

    if (sum->count == FK_MAX_PRODUCTS) {
        sum->separates = false;
    } else {
        sum->products[sum->count++] = product;
    }
}

static void add_multiple(fk_graph *graph, product_sum *sum, double multiple, fk_expansion addend) {
    for (int i = 0; i < addend.count; i++) {
        fk_product product = addend.products[i];
        product.scale *= multiple;
        add_product(graph, sum, product);
    }
}

/* Multiplies or divides, factor by factor. */
static fk_product combine_products(fk_graph *graph, fk_operation operation, const fk_product *a,
                                   const fk_product *b) {
    fk_product result = {.scale =
                             operation == FK_DIVIDE ? a->scale / b->scale : a->scale * b->scale};
    for (int axis = 0; axis < FK_AXES; axis++) {
        result.factors[axis] = fk_combine(graph, operation, a->factors[axis], b->factors[axis]);
    }
    return result;
}

/* Adds each product of a, multiplied or divided by each of b. */
static void add_pairs(fk_graph *graph, product_sum *sum, fk_operation operation, fk_expansion a,
                      fk_expansion b) {
    for (int i = 0; i < a.count; i++) {
        for (int k = 0; k < b.count; k++) {
            if (!sum->separates) {
                return;
            }
            add_product(graph, sum,
                        combine_products(graph, operation, &a.products[i], &b.products[k]));
        }
    }
}

/* Writes a sum as parts[0](x) + parts[1](y) + parts[2](z), if it is one. */
static bool split_by_axis(fk_graph *graph, fk_expansion sum, fk_formula parts[FK_AXES]) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        parts[axis] = FK_ZERO;
    }

    for (int i = 0; i < sum.count; i++) {
        const fk_product *product = &sum.products[i];
        int axis = 0; /* a constant joins the first part */
        if (count_differences(product, &UNIT, &axis) > 1) {
            return false;
        }
        fk_formula addend = scaled(graph, product->scale, product->factors[axis]);
        parts[axis] = fk_combine(graph, FK_ADD, parts[axis], addend);
    }
    return true;
}

/* Adds scale * f(arguments[0]) * f(arguments[1]) * f(arguments[2]). */
static void add_calls(fk_graph *graph, product_sum *sum, double scale, int function,
                      const fk_formula arguments[FK_AXES]) {
    fk_product product = {.scale = scale};
    for (int axis = 0; axis < FK_AXES; axis++) {
        product.factors[axis] = fk_indexed(graph, FK_CALL, function, arguments[axis]);
    }
    add_product(graph, sum, product);
}

/* The real or imaginary part of the product of cos(part) + i sin(part) over the axes. */
static void add_angles(fk_graph *graph, product_sum *sum, const fk_formula parts[FK_AXES],
                       bool imaginary) {
    /* Bit a of a choice: axis a gives its sine, and with it a power of i. */
    for (unsigned choice = 0; choice < 1U << FK_AXES; choice++) {
        int sines = __builtin_popcount(choice);
        fk_product product = {.scale = sines >= 2 ? -1 : 1};

        bool vanishes = false;
        for (int axis = 0; axis < FK_AXES; axis++) {
            const char *function = (choice & 1U << axis) ? "sin" : "cos";
            product.factors[axis] = fk_call(graph, function, parts[axis]);
            if (product.factors[axis] == FK_ZERO) {
                vanishes = true;
            }
        }

        bool is_imaginary = sines % 2 == 1;
        if (is_imaginary == imaginary && !vanishes) {
            add_product(graph, sum, product);
        }
    }
}

static bool calls(fk_node node, const char *function) {
    return strcmp(fk_math_functions[node.index].name, function) == 0;
}

static void expand_call(fk_graph *graph, fk_node node, fk_expansion argument, product_sum *sum) {
    /* These have f(a b) = f(a) f(b). */
    bool multiplicative = calls(node, "abs") || calls(node, "sqrt") || calls(node, "sign");
    if (multiplicative && argument.count == 1) {
        const fk_product *product = &argument.products[0];
        add_calls(graph, sum, fk_operate(&node, product->scale, 0), node.index, product->factors);
        return;
    }

    /* The others need an addition theorem. */
    fk_formula parts[FK_AXES];
    bool additive = split_by_axis(graph, argument, parts);
    if (additive && calls(node, "exp")) {
        add_calls(graph, sum, 1, node.index, parts);
    } else if (additive && (calls(node, "sin") || calls(node, "cos"))) {
        add_angles(graph, sum, parts, calls(node, "sin"));
    } else {
        sum->separates = false;
    }
}

static void multiply_out(fk_graph *graph, fk_expansion base, int exponent, product_sum *sum) {
    add_product(graph, sum, UNIT);
    for (int i = 0; i < exponent; i++) {
        product_sum lower = *sum;
        fk_expansion lower_power = {
            .separates = lower.separates, .count = lower.count, .products = lower.products};
        sum->count = 0;
        add_pairs(graph, sum, FK_MULTIPLY, lower_power, base);
    }
}

static void expand_power(fk_graph *graph, fk_node node, fk_expansion base, product_sum *sum) {
    if (!fk_is_constant(graph, node.right)) {
        sum->separates = false;
        return;
    }

    double exponent = graph->nodes[node.right].value;
    if (base.count == 1 && isfinite(exponent)) {
        const fk_product *product = &base.products[0];
        fk_product power = {.scale = pow(product->scale, exponent)};
        for (int axis = 0; axis < FK_AXES; axis++) {
            power.factors[axis] = fk_combine(graph, FK_POWER, product->factors[axis], node.right);
        }
        add_product(graph, sum, power);
    } else if (exponent >= 0 && exponent <= POWER_LIMIT && exponent == floor(exponent)) {
        multiply_out(graph, base, (int)exponent, sum);
    } else {
        sum->separates = false;
    }
}

/* A formula in one variable at most is a product as it stands. */
static fk_product as_product(fk_formula formula, fk_node node) {
    fk_product product = UNIT;
    if (node.variables == 0) {
        product.scale = node.value;
    } else {
        product.factors[__builtin_ctz(node.variables)] = formula;
    }
    return product;
}

/* Adds a node to an empty sum, given the expansions known[node] of its operands. */
static void expand_node(fk_graph *graph, fk_formula formula, const fk_expansion *known,
                        product_sum *sum) {
    fk_node node = graph->nodes[formula];
    if (!fk_is_multivariate(&node)) {
        add_product(graph, sum, as_product(formula, node));
        return;
    }

    fk_expansion absent = {.separates = true};
    fk_expansion a = node.left == FK_NONE ? absent : known[node.left];
    fk_expansion b = node.right == FK_NONE ? absent : known[node.right];
    bool divides_by_sum = node.operation == FK_DIVIDE && b.count != 1;
    if (!a.separates || !b.separates || divides_by_sum) {
        sum->separates = false;
        return;
    }

    switch (node.operation) {
    case FK_ADD:
    case FK_SUBTRACT:
        if (node.left != FK_ZERO) { /* a negation is 0 - b, and needs no product for the 0 */
            add_multiple(graph, sum, 1, a);
        }
        add_multiple(graph, sum, node.operation == FK_ADD ? 1 : -1, b);
        break;
    case FK_MULTIPLY:
    case FK_CHAIN:
    case FK_DIVIDE:
        add_pairs(graph, sum, node.operation, a, b);
        break;
    case FK_POWER:
        expand_power(graph, node, a, sum);
        break;
    case FK_CALL:
        expand_call(graph, node, a, sum);
        break;
    default: /* a callback, or atan2 */
        sum->separates = false;
    }
}

fk_status fk_expand(fk_pool *pool, fk_graph *graph, fk_formula root, fk_expansion *result) {
    const bool *used = fk_mark_used(pool, graph, &root, 1);
    fk_expansion *known = FK_NEW(pool, fk_expansion, root + 1);
    FK_TRY(fk_pool_status(pool));

    for (fk_formula formula = 0; formula <= root; formula++) {
        if (!used[formula]) {
            continue;
        }
        product_sum sum = {.separates = true};
        expand_node(graph, formula, known, &sum);

        if (sum.separates) {
            const fk_product *products = FK_COPY(pool, fk_product, sum.products, sum.count);
            FK_TRY(fk_pool_status(pool));
            known[formula] =
                (fk_expansion){.separates = true, .count = sum.count, .products = products};
        }
    }

    *result = known[root];
    return fk_graph_status(graph);
}
