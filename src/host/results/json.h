/* The solution file, which docs/results.md describes. */
#ifndef FK_RESULTS_JSON_H
#define FK_RESULTS_JSON_H

#include "host/results/solution.h"

/* `name` is for messages. The caller destroys the solution; on failure `*result` is NULL. */
fk_status fk_parse_solution(const char *name, const char *json, fk_solution **result);

/* Hands `write` the file in pieces. If memory runs out, the text breaks off and the call fails. */
fk_status fk_write_json(const fk_solution *solution, fk_text_callback *write, void *context);

#endif
