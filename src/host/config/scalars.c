#include "host/config/scalars.h"

#include "host/base/number.h"
#include "host/base/spelling.h"
#include "host/formula/parse.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static fk_status evaluate_formula(const char *text, const fk_symbol *symbols, int symbol_count,
                                  double *number) {
    fk_graph graph;
    fk_formula formula = FK_ZERO;
    fk_status status = fk_graph_create(&graph, 0, symbols, symbol_count);
    if (status == FK_OK) {
        status = fk_parse_formula(&graph, text, FK_NONE, &formula);
    }

    /* Without coordinates, the graph has folded the formula into one number. */
    *number = status == FK_OK ? graph.nodes[formula].value : NAN;
    fk_pool_free(&graph.pool);
    return status;
}

fk_status fk_parse_number(const fk_value *value, const fk_symbol *symbols, int symbol_count,
                          double *number) {
    if (value->kind != FK_SCALAR) {
        return FK_REFUSE("expected one number; to try several, list them under sweep");
    }
    if (fk_parse_real(value->text, number)) {
        return FK_OK;
    }

    fk_status status = evaluate_formula(value->text, symbols, symbol_count, number);
    if (status == FK_BAD_INPUT) {
        fk_prefix_message("expected a number: ");
    }
    FK_TRY(status);

    if (!isfinite(*number)) {
        return FK_REFUSE("'%s' is not finite", value->text);
    }
    return FK_OK;
}

static fk_status refuse_choice(const fk_value *value, const char *const *choices) {
    char all[FK_MESSAGE_SIZE] = "";
    for (int i = 0; choices[i]; i++) {
        size_t length = strlen(all);
        fk_format(all + length, sizeof all - length, "%s%s", i > 0 ? ", " : "", choices[i]);
    }

    if (value->kind != FK_SCALAR) {
        return FK_REFUSE("expected one of %s", all);
    }
    return FK_REFUSE("'%s' is not one of %s (did you mean '%s'?)", value->text, all,
                     fk_nearest_name(value->text, choices));
}

fk_status fk_parse_choice(const fk_value *value, const char *const *choices, int *index) {
    if (value->kind != FK_SCALAR) {
        return refuse_choice(value, choices);
    }

    for (int i = 0; choices[i]; i++) {
        if (strcasecmp(value->text, choices[i]) == 0) {
            *index = i;
            return FK_OK;
        }
    }
    return refuse_choice(value, choices);
}
