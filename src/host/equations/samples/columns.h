/* Which columns of a data file are the coordinates, the values and the weights. */
#ifndef FK_SAMPLES_COLUMNS_H
#define FK_SAMPLES_COLUMNS_H

#include "host/base/csv/table.h"
#include "host/equations/spec.h"

#define FK_ADVICE_ON_COLUMNS "choose the columns with problem.columns, as in {x: 1, value: 2}"

typedef struct {
    int dimension;
    int columns[FK_ROLES]; /* FK_NONE for a role that no column has */
} fk_roles;

/* What the keys of problem.columns tell of the file. It points into the spec. */
fk_csv_hint fk_hint_of_columns(const fk_problem_spec *spec);

/* Follows problem.columns. Without it the columns of values are the coordinates, the value, and in
 * 1D perhaps a weight; a header may name a weight, and coordinates in another order. A refusal
 * names the file and the line, and lists the columns. */
fk_status fk_assign_columns(const fk_csv *csv, const fk_problem_spec *spec, fk_roles *roles);

bool fk_has_role(const fk_roles *roles, int column);
/* As in the keys of problem.columns. */
const char *fk_role_name(fk_role role);

#endif
