/* The solution file, which docs/reference.md describes. */
#ifndef FK_RESULTS_JSON_H
#define FK_RESULTS_JSON_H

#include "host/results/solution.h"

/* `name` is for messages. The caller destroys the solution; on failure `*result` is NULL. */
fk_status fk_parse_solution(const char *name, const char *json, fk_solution **result);

/* Gives a solution the holes that its problem's stored settings list, if any. Refuses damage. */
fk_status fk_read_stored_holes(const char *settings, fk_solution *solution);

/* Hands `write` the file in pieces. If memory runs out, the text breaks off and the call fails. */
fk_status fk_write_json(const fk_solution *solution, fk_text_callback *write, void *context);

#endif
