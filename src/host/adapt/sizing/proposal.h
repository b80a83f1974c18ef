/* The next knots that a fit of one patch should try. Each proposal is one mesh for each axis, which
 * lives in the proposer's pool. Every function fails only for lack of memory. */
#ifndef FK_SIZING_PROPOSAL_H
#define FK_SIZING_PROPOSAL_H

#include "host/adapt/sizing/series.h"
#include "host/equations/problem.h"

typedef struct {
    fk_pool *pool;
    const fk_problem *problem;
    const fk_spline *spline;    /* one whole patch */
    const fk_tensor *residuals; /* its own */
    double variance;            /* of the noise, as far as it is known */
} fk_proposer;

/* The spline's own. */
fk_status fk_mesh_of(fk_pool *pool, const fk_spline *spline, int axis, fk_mesh *mesh);

/* With knots where they gain most: several if they clearly pay, or if `eager` is set. An axis gets
 * no more functions than it has samples, and at most `most_knots` knots. */
fk_status fk_propose_more(const fk_proposer *from, bool eager, int most_knots, fk_mesh *meshes);
/* Without the free knots that are worth least. */
fk_status fk_propose_fewer(const fk_proposer *from, fk_mesh *meshes);
/* With a function for each sample. */
fk_status fk_propose_interpolation(const fk_proposer *from, fk_mesh *meshes);

#endif
