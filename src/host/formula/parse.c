/* The grammar of formulas, by recursive descent:
 *
 *   sum     = product {(+|-) product}
 *   product = unary {(*|/) unary}
 *   unary   = (+|-) unary | power
 *   power   = atom [(^|**) unary]
 *   atom    = number | name | name(arguments) | (sum)
 *
 * After the first error no token is accepted, so the descent unwinds without further checks. */
#include "host/formula/parse.h"

#include "host/base/number.h"
#include "host/base/numeric.h"
#include "host/base/spelling.h"
#include "host/formula/composite.h"

#include <math.h>
#include <string.h>

enum {
    NESTING_LIMIT = 200, /* keeps the recursion well within a thread's stack */
    NAME_SIZE = 64,      /* with its terminator; ample for a name that someone types */
    CONTEXT = 48         /* characters shown on each side of an error, so that they fit a line */
};

typedef struct {
    fk_graph *graph;
    const char *text;
    const char *at; /* the next character to read */
    fk_formula x;   /* what the name "x" stands for, or FK_NONE */
    int depth;
    bool failed;
} parser;

/* The axis of the variable with this name, or FK_NONE. */
static int find_variable(const char *name) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (name[0] == fk_axis_name(axis) && name[1] == '\0') {
            return axis;
        }
    }
    return FK_NONE;
}

/* The value of the mathematical constant with this name, or NaN. */
static double find_constant(const char *name) {
    if (strcmp(name, "pi") == 0) {
        return M_PI;
    }
    if (strcmp(name, "e") == 0) {
        return M_E;
    }
    return NAN;
}

static bool is_function(const char *name) {
    return fk_find_function(name) != FK_NONE || fk_find_composite(name) != NULL;
}

/* Of the name that the text starts with; 0 if there is none. */
static size_t name_length(const char *text) {
    if (*text >= '0' && *text <= '9') {
        return 0;
    }
    return strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789");
}

/* Adds the column, and the formula with a mark under it, to the message already set. */
static fk_formula point_at(parser *in, const char *where) {
    int column = (int)(where - in->text);
    int skipped = fk_max(column - CONTEXT, 0);

    /* A line break or a tab would move the text off its mark. */
    char excerpt[2 * CONTEXT];
    fk_format(excerpt, sizeof excerpt, "%s", in->text + skipped);
    for (char *letter = excerpt; *letter; letter++) {
        if (*letter == '\n' || *letter == '\t') {
            *letter = ' ';
        }
    }

    fk_set_message("%s at column %d\n    %s\n    %*s^", fk_last_error(), column + 1, excerpt,
                   column - skipped, "");
    in->failed = true;
    return FK_ZERO;
}

/* Only the first error is reported, as the others follow from it. */
static fk_formula fail(parser *in, const char *where, const char *cause) {
    if (in->failed) {
        return FK_ZERO;
    }
    fk_set_message("%s", cause);
    return point_at(in, where);
}

/* The first of the candidates that are fewest edits away from a name. */
typedef struct {
    const char *name;
    const char *nearest;
    int distance;
} suggestion;

static void consider(suggestion *best, const char *candidate) {
    int distance = fk_edit_distance(best->name, candidate);
    if (!best->nearest || distance < best->distance) {
        best->nearest = candidate;
        best->distance = distance;
    }
}

static void describe_unknown(const char *kind, const suggestion *best) {
    /* A candidate that differs in over half of the letters is no likely misspelling. */
    if (best->distance > 0 && 2 * (size_t)best->distance <= strlen(best->name)) {
        fk_set_message("unknown %s '%s' (did you mean '%s'?)", kind, best->name, best->nearest);
    } else {
        fk_set_message("unknown %s '%s'", kind, best->name);
    }
}

static fk_formula fail_unknown_function(parser *in, const char *where, const char *name) {
    suggestion best = {.name = name};
    for (const fk_math_function *function = fk_math_functions; function->name; function++) {
        consider(&best, function->name);
    }
    for (const fk_composite *composite = fk_composites; composite->name; composite++) {
        consider(&best, composite->name);
    }
    consider(&best, "pi");

    describe_unknown("function", &best);
    return point_at(in, where);
}

static fk_formula fail_unknown_name(parser *in, const char *where, const char *name) {
    const fk_graph *graph = in->graph;
    bool variable = find_variable(name) != FK_NONE;

    if (is_function(name)) {
        fk_set_message("'%s' needs its argument in parentheses", name);
    } else if (variable && graph->dimension == 0) {
        fk_set_message("a number cannot depend on '%s'", name);
    } else if (variable) {
        fk_set_message("the domain has no axis for the variable '%s'", name);
    } else {
        suggestion best = {.name = name};
        for (int i = 0; i < graph->symbol_count; i++) {
            consider(&best, graph->symbols[i].name);
        }
        consider(&best, "pi");
        describe_unknown("name", &best);
    }
    return point_at(in, where);
}

/* Skips blanks, and then the token if it is next. */
static bool accept(parser *in, const char *token) {
    in->at += strspn(in->at, " \t\n");

    size_t length = strlen(token);
    if (in->failed || strncmp(in->at, token, length) != 0) {
        return false;
    }
    in->at += length;
    return true;
}

/* What a name without arguments stands for. */
static fk_formula look_up(parser *in, const char *where, const char *name) {
    fk_graph *graph = in->graph;

    int axis = find_variable(name);
    if (axis == 0 && in->x != FK_NONE) {
        return in->x;
    }
    if (axis != FK_NONE && axis < graph->dimension) {
        return fk_indexed(graph, FK_VARIABLE, axis, FK_NONE);
    }

    double constant = find_constant(name);
    if (!isnan(constant)) {
        return fk_constant(graph, constant);
    }

    for (int i = 0; i < graph->symbol_count; i++) {
        const fk_symbol *symbol = &graph->symbols[i];
        if (strcmp(symbol->name, name) != 0) {
            continue;
        }
        if (!fk_is_callback(symbol)) {
            return fk_constant(graph, symbol->value);
        }
        if (graph->dimension > 0) { /* a callback needs a point */
            return fk_callback(graph, (fk_callback_view){.symbol = i, .derivative = FK_NONE});
        }
    }
    return fail_unknown_name(in, where, name);
}

static fk_formula parse_sum(parser *in);
static fk_formula parse_unary(parser *in);

static fk_formula parse_composite_arguments(parser *in, const fk_composite *composite) {
    fk_formula first = parse_sum(in);
    if (composite->unary) {
        return composite->unary(in->graph, first);
    }

    if (!accept(in, ",")) {
        return fail(in, in->at, "expected ',' and a second argument");
    }
    fk_formula result = composite->binary(in->graph, first, parse_sum(in));

    if (composite->variadic) {
        while (accept(in, ",")) {
            result = composite->binary(in->graph, result, parse_sum(in));
        }
    }
    return result;
}

/* What follows the opening parenthesis of a call. */
static fk_formula parse_call(parser *in, const char *where, const char *name) {
    int function = fk_find_function(name);
    const fk_composite *composite = fk_find_composite(name);

    fk_formula result = FK_ZERO;
    if (composite) {
        result = parse_composite_arguments(in, composite);
    } else if (function != FK_NONE) {
        result = fk_indexed(in->graph, FK_CALL, function, parse_sum(in));
    } else {
        return fail_unknown_function(in, where, name);
    }

    if (accept(in, ")")) {
        return result;
    }
    if (*in->at == ',') {
        return fail(in, in->at, "too many arguments, or a decimal comma,");
    }
    return fail(in, in->at, "expected ')'");
}

static fk_formula parse_name_or_call(parser *in) {
    const char *start = in->at;
    size_t length = name_length(start);
    char name[NAME_SIZE];
    fk_format(name, sizeof name, "%.*s", (int)length, start);
    in->at += length;

    if (accept(in, "(")) {
        return parse_call(in, start, name);
    }
    return look_up(in, start, name);
}

static fk_formula parse_atom(parser *in) {
    if (in->failed) {
        return FK_ZERO;
    }

    if (accept(in, "(")) {
        fk_formula inner = parse_sum(in);
        if (!accept(in, ")")) {
            return fail(in, in->at, "expected ')' or an operator");
        }
        return inner;
    }

    const char *start = in->at;
    double value = 0;
    in->at = fk_scan_real(start, &value);
    if (in->at > start) {
        if (!isfinite(value)) {
            return fail(in, start, "the number is too large");
        }
        return fk_constant(in->graph, value);
    }

    if (name_length(start) > 0) {
        return parse_name_or_call(in);
    }
    if (*start == '\0') {
        return fail(in, start, "the formula ends too early");
    }
    return fail(in, start, "expected a number, a name or '('");
}

static fk_formula parse_power(parser *in) {
    fk_formula base = parse_atom(in);
    if (accept(in, "^") || accept(in, "**")) {
        return fk_combine(in->graph, FK_POWER, base, parse_unary(in));
    }
    return base;
}

/* Every recursion of the grammar passes through here, so this is where its depth is limited. */
static fk_formula parse_unary(parser *in) {
    if (in->failed) {
        return FK_ZERO;
    }
    if (in->depth >= NESTING_LIMIT) {
        fk_set_message("nested deeper than the limit of %d", NESTING_LIMIT);
        return point_at(in, in->at);
    }

    in->depth++;
    fk_formula result = FK_ZERO;
    if (accept(in, "-")) {
        result = fk_combine(in->graph, FK_SUBTRACT, FK_ZERO, parse_unary(in));
    } else if (accept(in, "+")) {
        result = parse_unary(in);
    } else {
        result = parse_power(in);
    }
    in->depth--;
    return result;
}

static fk_formula parse_product(parser *in) {
    fk_formula result = parse_unary(in);
    while (true) {
        if (accept(in, "*")) {
            result = fk_combine(in->graph, FK_MULTIPLY, result, parse_unary(in));
        } else if (accept(in, "/")) {
            result = fk_combine(in->graph, FK_DIVIDE, result, parse_unary(in));
        } else {
            return result;
        }
    }
}

static fk_formula parse_sum(parser *in) {
    fk_formula result = parse_product(in);
    while (true) {
        if (accept(in, "+")) {
            result = fk_combine(in->graph, FK_ADD, result, parse_product(in));
        } else if (accept(in, "-")) {
            result = fk_combine(in->graph, FK_SUBTRACT, result, parse_product(in));
        } else {
            return result;
        }
    }
}

static void expect_end(parser *in) {
    if (*in->at == ',') {
        fail(in, in->at, "a comma (the decimal mark is a point)");
    } else if (*in->at == ')') {
        fail(in, in->at, "unmatched ')'");
    } else if (*in->at != '\0') {
        fail(in, in->at, "expected an operator, such as '*',");
    }
}

fk_status fk_parse_formula(fk_graph *graph, const char *text, fk_formula x, fk_formula *result) {
    if (strlen(text) > FK_MAX_FORMULA_LENGTH) {
        return FK_REFUSE("the formula is longer than the limit of %d characters",
                         FK_MAX_FORMULA_LENGTH);
    }

    parser in = {.graph = graph, .text = text, .at = text, .x = x};
    *result = parse_sum(&in);
    expect_end(&in);

    if (in.failed) {
        return FK_BAD_INPUT;
    }
    return fk_graph_status(graph);
}

fk_status fk_check_symbol_name(const char *name) {
    size_t length = strlen(name);
    if (length == 0 || length >= NAME_SIZE || name_length(name) != length) {
        return FK_REFUSE("'%s' is no name: use up to %d letters, digits and underscores", name,
                         NAME_SIZE - 1);
    }

    if (find_variable(name) != FK_NONE || !isnan(find_constant(name)) || is_function(name)) {
        return FK_REFUSE("the name '%s' is taken by a variable, a constant or a function", name);
    }
    return FK_OK;
}
