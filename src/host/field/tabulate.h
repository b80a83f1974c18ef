/* Turns formulas along fibres into piecewise polynomials. */
#ifndef FK_FIELD_TABULATE_H
#define FK_FIELD_TABULATE_H

#include "host/field/factors.h"
#include "host/formula/program.h"

/* What turns formulas into fields. */
typedef struct {
    fk_graph *graph;
    fk_interval box[FK_AXES]; /* the user's domain, which the reference box stands for */
    double tolerance;         /* of the compression of formulas that do not separate */
    int max_rank;             /* of that compression */
} fk_tabulation;

/* Tabulates each root of the program on each of fibres[fibre_count], which run along one axis:
 * column fibre * roots + root. With several fibres, all are parts of one function, and the
 * tolerance is relative to the largest. The factors' arrays lie in `pool`.
 * Refuses values that are not finite, singularities that are not integrable, and a table that grows
 * too large. After a failure the factors must not be used. */
fk_status fk_tabulate(fk_pool *pool, const fk_program *program, const fk_fibre *fibres,
                      int fibre_count, fk_interval interval, double tolerance, fk_factors *factors);

#endif
