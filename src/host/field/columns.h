/* Tabulates formulas in one variable to rounding, and certifies each. What the certificates show
 * the table to have missed goes into the next, until nothing is missing. */
#ifndef FK_FIELD_COLUMNS_H
#define FK_FIELD_COLUMNS_H

#include "host/field/field.h"
#include "host/field/tabulate.h"

typedef struct {
    fk_defect size; /* bounds of the tabulated function's own norms */
    fk_defect defect;
} fk_column;

typedef struct {
    fk_factors factors; /* orthonormal */
    double *change;     /* [factor][formula]: gives the formulas in their terms */
    fk_column *columns; /* [formula] */
} fk_columns;

/* Of formulas[count] in the variable of an axis, with arrays in `pool`. Refuses one that cannot be
 * tabulated, or that may have a feature which the table lacks. */
fk_status fk_tabulate_columns(fk_pool *pool, const fk_tabulation *how, int axis,
                              const fk_formula *formulas, int count, fk_columns *result);

#endif
