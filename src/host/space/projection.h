/* The nearest knots that keep their bounds and the minimum gap.
 *
 * Within a patch the gap holds between all neighbours. Across patches it holds between any two
 * free knots of an axis, unless both lie on or beyond the boundary: only those make no sliver. */
#ifndef FK_SPACE_PROJECTION_H
#define FK_SPACE_PROJECTION_H

#include "host/space/ipopt.h"
#include "host/space/space.h"

typedef enum { FK_PROJECT_IPOPT, FK_PROJECT_ISOTONIC, FK_PROJECT_PATCHWISE } fk_projection;

enum { FK_CLUSTERS_PER_CALL = 16 };

typedef struct {
    const fk_space *space;
    fk_projection method;
    int ipopt_calls;
    double credit; /* toward the next call; a new projector has enough for one */
    double *targets;
    fk_bead *beads;
    fk_bead *spare;
    fk_bead_block *blocks;
    int cluster_count;
    fk_cluster *clusters;
} fk_projector;

fk_status fk_projector_create(fk_pool *pool, const fk_space *space, fk_projection method,
                              fk_projector *projector);

/* Replaces proposed knots, which must be finite, by their projection. False if the gaps across
 * patches cannot be met in the order found; the knots then hold those within patches only. */
bool fk_project(fk_projector *projector, double *knots);

#endif
