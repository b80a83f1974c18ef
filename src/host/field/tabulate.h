/* Turns formulas along fibres into piecewise polynomials. */
#ifndef FK_FIELD_TABULATE_H
#define FK_FIELD_TABULATE_H

#include "host/field/factors.h"
#include "host/field/probes.h"

/* What a field is for, which decides the norm that its defect must be small in. */
typedef enum {
    FK_FOR_TRACE,     /* l2, and `largest` */
    FK_FOR_NORM,      /* l2 */
    FK_FOR_LOAD,      /* l43 */
    FK_FOR_DIFFUSION, /* `relative` */
    FK_FOR_REACTION   /* the same, but it may vanish, and so is exempt from rounding */
} fk_use;

static inline bool fk_is_coefficient(fk_use use) {
    return use == FK_FOR_DIFFUSION || use == FK_FOR_REACTION;
}

/* A tighter compression would follow rounding errors. */
#define FK_LEAST_TOLERANCE 1e-13

/* Who set a tolerance. Only the user's must be met; the others yield to any useful accuracy. */
typedef enum { FK_SET_BY_USER, FK_SET_BY_DEFAULT, FK_SET_BY_TARGET } fk_setter;

/* What turns formulas into fields. */
typedef struct {
    fk_graph *graph;
    fk_interval box[FK_AXES]; /* the user's domain, which the reference box stands for */
    double tolerance;         /* of the compression of formulas that do not separate */
    fk_setter setter;
    int max_rank; /* of that compression */
    bool may_cut; /* the domain into parts, where that rank is too low */
    fk_use use;
} fk_tabulation;

/* Tabulates the source's columns. With several fibres, all are parts of one function: the
 * tolerance is relative to the largest, and a singularity counts only if all of them meet it.
 * The factors' arrays lie in `pool`.
 * Refuses values that are not finite, singularities that are not integrable, and a table that grows
 * too large. After a failure the factors must not be used. */
fk_status fk_tabulate(fk_pool *pool, const fk_table_source *source, double tolerance,
                      fk_factors *factors);

/* Whether a piece of the reference interval is as narrow as those of a table get. */
bool fk_is_least_piece(fk_interval domain, fk_interval piece);

/* The widest that such a piece can be, on the reference axis. */
double fk_least_piece_width(fk_interval domain);

#endif
