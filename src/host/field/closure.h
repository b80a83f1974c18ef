/* A piece that is unresolved at the least width lies at a singularity c d^power + offset, or at a
 * jump that nothing gave away. A line with the function's mean and mean square stands in for it,
 * which keeps both the loads and the norms right. */
#ifndef FK_FIELD_CLOSURE_H
#define FK_FIELD_CLOSURE_H

#include "host/field/probes.h"

typedef struct {
    const fk_table_source *source;
    const fk_table_samples *nodes; /* the Gauss nodes of the piece at hand */
    const double *scales;          /* [column], as of the probes */
    fk_table_samples from_low;     /* at doubling distances from each end */
    fk_table_samples from_high;
    double singular; /* the last point where a square was not integrable, or NaN */
} fk_closure;

/* It borrows its arguments, and its arrays lie in `pool`. Fails only if memory runs out. */
fk_status fk_closure_create(fk_pool *pool, const fk_table_source *source,
                            const fk_table_samples *nodes, const double *scales,
                            fk_closure *closure);

/* Rewrites terms[degree][column] of a piece in the user's coordinates. Refuses a singularity that
 * is not integrable. */
fk_status fk_close_piece(fk_closure *closure, fk_interval piece, double *terms);

#endif
