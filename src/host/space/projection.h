/* The nearest knots that keep their bounds and the minimum gap.
 *
 * Within a patch the gap holds between all neighbours. Across patches it holds between any two
 * free knots of an axis, unless both lie on or beyond the boundary: only those make no sliver. */
#ifndef FK_SPACE_PROJECTION_H
#define FK_SPACE_PROJECTION_H

#include "host/space/ipopt.h"
#include "host/space/space.h"

typedef enum { FK_PROJECT_IPOPT, FK_PROJECT_ISOTONIC, FK_PROJECT_PATCHWISE } fk_projection;

/* Clusters share a call of Ipopt, whose cost is mostly fixed. */
enum { FK_CLUSTERS_PER_CALL = 16 };

typedef struct {
    const fk_space *space;
    fk_projection method; /* always patchwise for one patch */
    int ipopt_calls;
    double ipopt_credit; /* in DOFs evaluated; a new projector has enough for one call */

    /* Scratch, each [knot]. */
    double *targets;
    fk_placement *placements;
    fk_placement *spare;
    fk_isotonic_block *blocks;

    int cluster_count;
    fk_cluster *clusters; /* [FK_CLUSTERS_PER_CALL], waiting for Ipopt */
} fk_projector;

/* The scratch goes into the pool. The space must outlive the projector. Fails only for memory. */
fk_status fk_projector_create(fk_pool *pool, const fk_space *space, fk_projection method,
                              fk_projector *projector);

/* Replaces proposed knots [knot], which must be finite, by their projection. False if the gaps
 * across patches cannot be met in the order found; the knots then hold those within patches only.
 */
bool fk_project(fk_projector *projector, double *knots);

#endif
