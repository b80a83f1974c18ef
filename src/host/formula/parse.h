/* Reads formulas from text. */
#ifndef FK_FORMULA_PARSE_H
#define FK_FORMULA_PARSE_H

#include "host/formula/formula.h"

/* In characters. It bounds the work that one input can ask for. */
enum { FK_MAX_FORMULA_LENGTH = 500000 };

/* Adds the formula to the graph, and keeps nothing of the text. The name "x" stands for the formula
 * `x`, or for the first variable if that is FK_NONE. A refusal points at the column; the graph
 * stays usable after a syntax error, but `result` then means nothing. */
fk_status fk_parse_formula(fk_graph *graph, const char *text, fk_formula x, fk_formula *result);

/* Refuses a name for a constant or a callback that is malformed, or that the language has taken. */
fk_status fk_check_symbol_name(const char *name);

#endif
