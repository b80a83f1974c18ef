/* A back end's curvature comes from the roughness of each patch. Windows share a solution among
 * them in no smooth way, so theirs must come from their sum, on the host. */
#ifndef FK_OPTIMIZE_CURVATURE_H
#define FK_OPTIMIZE_CURVATURE_H

#include "host/equations/materials.h"

/* Fills curvature[knot] as an evaluation would, with the stiffness of each B-spline estimated from
 * its widths. Degrees must be at least 1. Fails only for memory. */
fk_status fk_estimate_curvature(const fk_materials *materials, const fk_spline *spline,
                                double *curvature);

#endif
