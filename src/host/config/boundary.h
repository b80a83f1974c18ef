/* The conditions on faces, and holes. They keep pointers into the value and the key. A refusal
 * gives the cause, and the caller adds the place. */
#ifndef FK_CONFIG_BOUNDARY_H
#define FK_CONFIG_BOUNDARY_H

#include "host/config/document.h"
#include "host/equations/spec.h"

/* By fk_face_kind, and ending with NULL. */
extern const char *const fk_face_kinds[];

/* A kind of condition alone, or {kind: data}. */
fk_status fk_parse_face(const char *key, const fk_value *value, fk_face *face);

/* The problem must have its domain and symbols. The holes go into the pool, cut to the domain. */
fk_status fk_parse_holes(fk_pool *pool, const char *key, const fk_value *value,
                         fk_problem_spec *problem);

#endif
