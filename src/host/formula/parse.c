/* The grammar of formulas, by recursive descent:
 *   sum = product {(+|-) product}     product = unary {(*|/) unary}
 *   unary = (+|-) unary | atom [(^|**) unary]     atom = number | name | name(arguments) | (sum) */
#include "host/base/number.h"
#include "host/base/text.h"
#include "host/formula/parse.h"

#include <math.h>
#include <string.h>

enum { NESTING_LIMIT = 200, NAME_SIZE = 64, CONTEXT = 48 };

typedef struct {
    fk_graph *graph;
    const char *text;
    const char *at;
    fk_formula x;
    int depth;
    bool failed;
} parser;

/* Functions that are written out in terms of the others, so that their kinks and poles show. */
typedef enum { TAN, POW, ATAN2, HYPOT, FMOD, MIN, FMIN, MAX, FMAX, COMPOSITES } composite;
static const char *const composite_names[COMPOSITES] = {"tan", "pow",  "atan2", "hypot", "fmod",
                                                        "min", "fmin", "max",   "fmax"};
static const char *const reserved_names[] = {"x", "y", "z", "pi", "e"};

static int find_name(const char *const *names, int count, const char *name) {
    while (count > 0 && strcmp(names[count - 1], name) != 0) {
        count--;
    }
    return count - 1;
}

/* Adds the column, and the formula with a mark under it, to the message already set. */
static fk_formula point_at(parser *in, const char *where) {
    int column = (int)(where - in->text);
    int skipped = column > CONTEXT ? column - CONTEXT : 0;
    char excerpt[2 * CONTEXT];
    fk_format(excerpt, sizeof excerpt, "%s", in->text + skipped);
    for (char *blank = excerpt; (blank = strpbrk(blank, "\n\t"));) {
        *blank = ' ';
    }
    fk_set_message("%s at column %d\n    %s\n    %*s^", fk_last_error(), column + 1, excerpt,
                   column - skipped, "");
    in->failed = true;
    return FK_ZERO;
}

static fk_formula fail(parser *in, const char *where, const char *cause) {
    if (in->failed) {
        return FK_ZERO;
    }
    fk_set_message("%s", cause);
    return point_at(in, where);
}

static bool accept(parser *in, const char *token) {
    in->at += strspn(in->at, " \t\n");
    bool found = !in->failed && strncmp(in->at, token, strlen(token)) == 0;
    in->at += found ? strlen(token) : 0;
    return found;
}

static size_t name_length(const char *text) {
    bool digit = *text >= '0' && *text <= '9';
    return digit ? 0
                 : strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789");
}

static void consider(const char *name, const char *candidate, const char **nearest) {
    if (!*nearest || fk_edit_distance(name, candidate) < fk_edit_distance(name, *nearest)) {
        *nearest = candidate;
    }
}

static fk_formula unknown_name(parser *in, const char *where, const char *name, bool called) {
    const char *nearest = NULL;
    for (int i = 0; called && fk_math_functions[i].name; i++) {
        consider(name, fk_math_functions[i].name, &nearest);
    }
    for (int i = 0; called && i < COMPOSITES; i++) {
        consider(name, composite_names[i], &nearest);
    }
    for (int i = 0; !called && i < in->graph->symbol_count; i++) {
        consider(name, in->graph->symbols[i].name, &nearest);
    }
    consider(name, "pi", &nearest);
    if (!called &&
        (fk_find_function(name) != FK_NONE || find_name(composite_names, COMPOSITES, name) >= 0)) {
        fk_set_message("'%s' needs its argument in parentheses", name);
    } else if (find_name(reserved_names, FK_AXES, name) >= 0 && !called) {
        fk_set_message(in->graph->dimension ? "the domain has no axis for the variable '%s'"
                                            : "a number cannot depend on '%s'",
                       name);
    } else if (2 * (size_t)fk_edit_distance(name, nearest) <= strlen(name) &&
               strcmp(name, nearest) != 0) {
        fk_set_message("unknown %s '%s' (did you mean '%s'?)", called ? "function" : "name", name,
                       nearest);
    } else {
        fk_set_message("unknown %s '%s'", called ? "function" : "name", name);
    }
    return point_at(in, where);
}

static fk_formula look_up(parser *in, const char *where, const char *name) {
    int reserved = find_name(reserved_names, 5, name);
    if (reserved == 0 && in->x != FK_NONE) {
        return in->x;
    }
    if (reserved >= FK_AXES) {
        return fk_constant(in->graph, reserved == FK_AXES ? M_PI : M_E);
    }
    if (reserved >= 0 && reserved < in->graph->dimension) {
        return fk_indexed(in->graph, FK_VARIABLE, reserved, FK_NONE);
    }
    for (int i = 0; i < in->graph->symbol_count; i++) {
        const fk_symbol *symbol = &in->graph->symbols[i];
        if (strcmp(symbol->name, name) == 0 && (!symbol->function || in->graph->dimension > 0)) {
            return symbol->function ? fk_indexed(in->graph, FK_CALLBACK, i, FK_NONE)
                                    : fk_constant(in->graph, symbol->value);
        }
    }
    return unknown_name(in, where, name, false);
}

/* a where the condition is at least zero, else b. */
static fk_formula choose(fk_graph *graph, fk_formula condition, fk_formula a, fk_formula b) {
    fk_formula gate = fk_call(graph, "step", condition);
    fk_formula first = fk_combine(graph, FK_CHAIN, gate, a);
    return fk_combine(graph, FK_ADD, first,
                      fk_combine(graph, FK_CHAIN, fk_combine(graph, FK_SUBTRACT, FK_ONE, gate), b));
}

static fk_formula compose(fk_graph *graph, composite which, fk_formula a, fk_formula b) {
    switch (which) {
    case POW:
        return fk_combine(graph, FK_POWER, a, b);
    case ATAN2:
        return fk_combine(graph, FK_ATAN2, a, b);
    case HYPOT:
        a = fk_combine(graph, FK_MULTIPLY, a, a);
        return fk_call(graph, "sqrt",
                       fk_combine(graph, FK_ADD, a, fk_combine(graph, FK_MULTIPLY, b, b)));
    case FMOD:
        return fk_combine(graph, FK_SUBTRACT, a,
                          fk_combine(graph, FK_MULTIPLY, b,
                                     fk_call(graph, "trunc", fk_combine(graph, FK_DIVIDE, a, b))));
    case MIN:
    case FMIN:
        return choose(graph, fk_combine(graph, FK_SUBTRACT, b, a), a, b);
    case MAX:
    case FMAX:
        return choose(graph, fk_combine(graph, FK_SUBTRACT, a, b), a, b);
    default:
        b = fk_call(graph, "sin", a);
        return fk_combine(graph, FK_DIVIDE, b, fk_call(graph, "cos", a));
    }
}

static fk_formula parse_sum(parser *in);

static fk_formula parse_call(parser *in, const char *where, const char *name) {
    int function = fk_find_function(name);
    int which = find_name(composite_names, COMPOSITES, name);
    if (function == FK_NONE && which < 0) {
        return unknown_name(in, where, name, true);
    }
    fk_formula result = parse_sum(in);
    if (which > TAN) {
        result = accept(in, ",") ? compose(in->graph, which, result, parse_sum(in))
                                 : fail(in, in->at, "expected ',' and a second argument");
        while (which >= MIN && accept(in, ",")) {
            result = compose(in->graph, which, result, parse_sum(in));
        }
    } else {
        result = which == TAN ? compose(in->graph, TAN, result, FK_ZERO)
                              : fk_indexed(in->graph, FK_CALL, function, result);
    }
    return accept(in, ")")
               ? result
               : fail(in, in->at,
                      *in->at == ',' ? "too many arguments, or a decimal comma," : "expected ')'");
}

static fk_formula parse_atom(parser *in) {
    if (accept(in, "(")) {
        fk_formula inner = parse_sum(in);
        return accept(in, ")") ? inner : fail(in, in->at, "expected ')' or an operator");
    }
    const char *start = in->at;
    double value = 0;
    in->at = fk_scan_real(start, &value);
    if (in->at > start) {
        return isfinite(value) ? fk_constant(in->graph, value)
                               : fail(in, start, "the number is too large");
    }
    size_t length = name_length(start);
    if (length == 0 || in->failed) {
        return fail(in, start,
                    *start ? "expected a number, a name or '('" : "the formula ends too early");
    }
    char name[NAME_SIZE];
    fk_format(name, sizeof name, "%.*s", (int)length, start);
    in->at += length;
    return accept(in, "(") ? parse_call(in, start, name) : look_up(in, start, name);
}

static fk_formula parse_unary(parser *in) {
    fk_formula result = FK_ZERO;
    if (++in->depth > NESTING_LIMIT) {
        fail(in, in->at, "nested deeper than the limit of 200");
    } else if (accept(in, "-")) {
        result = fk_combine(in->graph, FK_SUBTRACT, FK_ZERO, parse_unary(in));
    } else if (accept(in, "+")) {
        result = parse_unary(in);
    } else {
        result = parse_atom(in);
        if (accept(in, "^") || accept(in, "**")) {
            result = fk_combine(in->graph, FK_POWER, result, parse_unary(in));
        }
    }
    in->depth--;
    return result;
}

static fk_formula parse_product(parser *in) {
    fk_formula result = parse_unary(in);
    while (accept(in, "*") || accept(in, "/")) {
        fk_operation operation = in->at[-1] == '*' ? FK_MULTIPLY : FK_DIVIDE;
        result = fk_combine(in->graph, operation, result, parse_unary(in));
    }
    return result;
}

static fk_formula parse_sum(parser *in) {
    fk_formula result = parse_product(in);
    while (accept(in, "+") || accept(in, "-")) {
        fk_operation operation = in->at[-1] == '+' ? FK_ADD : FK_SUBTRACT;
        result = fk_combine(in->graph, operation, result, parse_product(in));
    }
    return result;
}

fk_status fk_parse_formula(fk_graph *graph, const char *text, fk_formula x, fk_formula *result) {
    if (strlen(text) > FK_MAX_FORMULA_LENGTH) {
        return FK_REFUSE("the formula is longer than the limit of %d characters",
                         FK_MAX_FORMULA_LENGTH);
    }
    parser in = {graph, text, text, x, 0, false};
    *result = parse_sum(&in);
    if (*in.at == ',') {
        fail(&in, in.at, "a comma (the decimal mark is a point)");
    } else if (*in.at) {
        fail(&in, in.at, *in.at == ')' ? "unmatched ')'" : "expected an operator, such as '*',");
    }
    return in.failed ? FK_BAD_INPUT : fk_graph_status(graph);
}

fk_status fk_check_symbol_name(const char *name) {
    size_t length = strlen(name);
    if (length == 0 || length >= NAME_SIZE || name_length(name) != length) {
        return FK_REFUSE("'%s' is no name: use up to %d letters, digits and underscores", name,
                         NAME_SIZE - 1);
    }
    if (find_name(reserved_names, 5, name) >= 0 ||
        find_name(composite_names, COMPOSITES, name) >= 0 || fk_find_function(name) != FK_NONE) {
        return FK_REFUSE("the name '%s' is taken by a variable, a constant or a function", name);
    }
    return FK_OK;
}
