/* Expands a formula into a sum of products of formulas in one variable, and tabulates those. */
#include "host/field/field.h"

#include <string.h>

enum { PRODUCT_LIMIT = 96, POWER_LIMIT = 16 };

static const double TABLE_TOLERANCE = 1e-13;

typedef struct {
    double scale;
    fk_formula factors[FK_AXES];
} product;

/* A negative count means that the formula does not separate. */
typedef struct {
    int count;
    product products[PRODUCT_LIMIT];
} sum;

typedef struct {
    int count;
    const product *products;
} expansion;

static expansion view(const sum *terms) { return (expansion){terms->count, terms->products}; }

static fk_formula scaled(fk_graph *graph, double scale, fk_formula formula) {
    return fk_combine(graph, FK_MULTIPLY, fk_constant(graph, scale), formula);
}

/* Products that differ along one axis at most become one. */
static void add_product(fk_graph *graph, sum *terms, product term) {
    for (product *other = terms->products; other < terms->products + terms->count; other++) {
        int differences = 0;
        int axis = 0;
        for (int a = 0; a < FK_AXES; a++) {
            differences += other->factors[a] != term.factors[a];
            axis = other->factors[a] != term.factors[a] ? a : axis;
        }
        if (differences == 0) {
            other->scale += term.scale;
            return;
        }
        if (differences == 1) {
            fk_formula old = scaled(graph, other->scale, other->factors[axis]);
            other->factors[axis] =
                fk_combine(graph, FK_ADD, old, scaled(graph, term.scale, term.factors[axis]));
            other->scale = 1;
            return;
        }
    }
    if (terms->count < 0 || terms->count == PRODUCT_LIMIT) {
        terms->count = -1;
    } else {
        terms->products[terms->count++] = term;
    }
}

static void add_products(fk_graph *graph, sum *terms, fk_operation operation, double sign,
                         expansion a, expansion b) {
    for (int i = 0; i < a.count * b.count && terms->count >= 0; i++) {
        const product *left = &a.products[i / b.count];
        const product *right = &b.products[i % b.count];
        product term = {sign * (operation == FK_DIVIDE ? left->scale / right->scale
                                                       : left->scale * right->scale),
                        {0}};
        for (int axis = 0; axis < FK_AXES; axis++) {
            term.factors[axis] =
                fk_combine(graph, operation, left->factors[axis], right->factors[axis]);
        }
        add_product(graph, terms, term);
    }
    terms->count = a.count < 0 || b.count < 0 ? -1 : terms->count;
}

static const product unit = {1, {FK_ONE, FK_ONE, FK_ONE}};

/* Writes a sum as parts[0](x) + parts[1](y) + parts[2](z), if it is one. */
static bool split_by_axis(fk_graph *graph, expansion terms, fk_formula parts[FK_AXES]) {
    parts[0] = parts[1] = parts[2] = FK_ZERO;
    for (const product *term = terms.products; term < terms.products + terms.count; term++) {
        int used = 0;
        int axis = 0;
        for (int a = 0; a < FK_AXES; a++) {
            used += term->factors[a] != FK_ONE;
            axis = term->factors[a] != FK_ONE ? a : axis;
        }
        if (used > 1) {
            return false;
        }
        parts[axis] =
            fk_combine(graph, FK_ADD, parts[axis], scaled(graph, term->scale, term->factors[axis]));
    }
    return true;
}

/* The real or imaginary part of the product of cos(part) + i sin(part) over the axes. */
static void add_angles(fk_graph *graph, sum *terms, const fk_formula parts[FK_AXES], bool sine) {
    for (unsigned choice = 0; choice < 1U << FK_AXES; choice++) {
        int sines = __builtin_popcount(choice);
        product term = {sines >= 2 ? -1 : 1, {0}};
        bool vanishes = sines % 2 != sine;
        for (int axis = 0; axis < FK_AXES; axis++) {
            term.factors[axis] = fk_call(graph, choice >> axis & 1 ? "sin" : "cos", parts[axis]);
            vanishes = vanishes || term.factors[axis] == FK_ZERO;
        }
        if (!vanishes) {
            add_product(graph, terms, term);
        }
    }
}

static void expand_call(fk_graph *graph, fk_node node, expansion argument, sum *terms) {
    const char *name = fk_math_functions[node.index].name;
    bool multiplicative =
        strcmp(name, "abs") == 0 || strcmp(name, "sqrt") == 0 || strcmp(name, "sign") == 0;
    fk_formula parts[FK_AXES];
    product term = unit;
    if (multiplicative && argument.count == 1) {
        term.scale = fk_operate(&node, argument.products[0].scale, 0);
        memcpy(parts, argument.products[0].factors, sizeof parts);
    } else if (!split_by_axis(graph, argument, parts) ||
               (strcmp(name, "exp") != 0 && strcmp(name, "sin") != 0 && strcmp(name, "cos") != 0)) {
        terms->count = -1;
        return;
    } else if (name[0] != 'e') {
        add_angles(graph, terms, parts, name[0] == 's');
        return;
    }
    for (int axis = 0; axis < FK_AXES; axis++) {
        term.factors[axis] = fk_indexed(graph, FK_CALL, node.index, parts[axis]);
    }
    add_product(graph, terms, term);
}

static void expand_power(fk_graph *graph, fk_node node, expansion base, sum *terms) {
    double exponent = fk_is_constant(graph, node.right) ? graph->nodes[node.right].value : NAN;
    if (base.count == 1 && isfinite(exponent)) {
        product term = {pow(base.products[0].scale, exponent), {0}};
        for (int axis = 0; axis < FK_AXES; axis++) {
            term.factors[axis] =
                fk_combine(graph, FK_POWER, base.products[0].factors[axis], node.right);
        }
        add_product(graph, terms, term);
    } else if (exponent >= 0 && exponent <= POWER_LIMIT && exponent == floor(exponent)) {
        add_product(graph, terms, unit);
        for (int i = 0; i < exponent && terms->count >= 0; i++) {
            sum before = *terms;
            terms->count = 0;
            add_products(graph, terms, FK_MULTIPLY, 1, view(&before), base);
        }
    } else {
        terms->count = -1;
    }
}

static void expand_node(fk_graph *graph, fk_formula formula, const expansion *known, sum *terms) {
    fk_node node = graph->nodes[formula];
    expansion one = {1, &unit};
    expansion a = node.left == FK_NONE ? one : known[node.left];
    expansion b = node.right == FK_NONE ? one : known[node.right];
    terms->count = 0;
    if ((node.variables & (node.variables - 1)) == 0) {
        product term = unit;
        if (node.variables == 0) {
            term.scale = node.value;
        } else {
            term.factors[__builtin_ctz(node.variables)] = formula;
        }
        add_product(graph, terms, term);
    } else if (a.count < 0 || b.count < 0 || node.operation == FK_CALLBACK ||
               node.operation == FK_ATAN2 || (node.operation == FK_DIVIDE && b.count != 1)) {
        terms->count = -1;
    } else if (node.operation == FK_ADD || node.operation == FK_SUBTRACT) {
        add_products(graph, terms, FK_MULTIPLY, 1, node.left == FK_ZERO ? (expansion){0, NULL} : a,
                     one);
        add_products(graph, terms, FK_MULTIPLY, node.operation == FK_ADD ? 1 : -1, b, one);
    } else if (node.operation == FK_POWER) {
        expand_power(graph, node, a, terms);
    } else if (node.operation == FK_CALL) {
        expand_call(graph, node, a, terms);
    } else {
        add_products(graph, terms, node.operation, 1, a, b);
    }
}

static fk_status expand(fk_pool *pool, fk_graph *graph, fk_formula root, expansion *result) {
    const bool *used = fk_mark_used(pool, graph, &root, 1);
    expansion *known = FK_NEW(pool, expansion, root + 1);
    FK_TRY(fk_pool_status(pool));
    sum terms;
    for (int i = 0; i <= root; i++) {
        if (used[i]) {
            expand_node(graph, i, known, &terms);
            known[i] = (expansion){terms.count,
                                   FK_COPY(pool, product, terms.products, fk_max(terms.count, 0))};
            FK_TRY(fk_pool_status(pool));
        }
    }
    *result = known[root];
    return fk_graph_status(graph);
}

/* Tabulates the distinct factors of an axis, and tells each product's column. */
static fk_status tabulate_axis(fk_pool *pool, const fk_tabulation *how, expansion terms, int axis,
                               int *columns, fk_factors *factors) {
    fk_formula roots[PRODUCT_LIMIT];
    int count = 0;
    for (int i = 0; i < terms.count; i++) {
        roots[count] = terms.products[i].factors[axis];
        for (columns[i] = 0; roots[columns[i]] != roots[count];) {
            columns[i]++;
        }
        count += columns[i] == count;
    }
    fk_program program;
    fk_fibre fibre = {.axis = axis};
    FK_TRY(fk_program_create(pool, how->graph, roots, count, &program));
    return fk_tabulate(pool, &program, &fibre, 1, how->box[axis], TABLE_TOLERANCE, factors);
}

fk_status fk_field_by_separation(fk_pool *pool, const fk_tabulation *how, fk_field *field,
                                 bool *found) {
    expansion terms;
    FK_TRY(expand(pool, how->graph, field->formula, &terms));
    if (terms.count <= 0) {
        return FK_OK;
    }
    int columns[FK_AXES][PRODUCT_LIMIT] = {{0}};
    int extents[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(tabulate_axis(pool, how, terms, axis, columns[axis], &field->axes[axis]));
        extents[axis] = field->axes[axis].columns;
    }
    FK_TRY(fk_tensor_create(pool, extents, &field->core));
    for (int i = 0; i < terms.count; i++) {
        if (!(fabs(terms.products[i].scale) < 1e150)) {
            return FK_REFUSE("the formula is not finite");
        }
        field->core
            .values[(columns[0][i] * extents[1] + columns[1][i]) * extents[2] + columns[2][i]] +=
            terms.products[i].scale;
    }
    for (int axis = 0; axis < field->dimension; axis++) {
        double *change = NULL;
        FK_TRY(fk_orthonormalise(pool, &field->axes[axis], &change));
        FK_TRY(fk_mode_product(pool, &field->core, axis, change, field->axes[axis].columns));
    }
    if (!(fk_field_norm(field) < 1e150)) {
        return FK_REFUSE("the formula exceeds 1e150");
    }
    *found = true;
    return fk_field_truncate(pool, field, 4e-15 * fk_field_norm(field));
}
