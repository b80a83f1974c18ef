/* Joins pieces that a compressed field does not need. Its fibres were each tabulated far below the
 * tolerance, however little they count, and the certificate and every integral pay for each cell.
 */
#ifndef FK_FIELD_COARSEN_H
#define FK_FIELD_COARSEN_H

#include "host/field/field.h"

/* Of a truncated field on domain[dimension]. It changes by about `allowed` at most, in the L2 norm,
 * and `change` says by how much; nothing is proved. Jumps stay, and so do the pieces of an axis
 * that closes in on a singularity. The old arrays are left as they are; new ones lie in `pool`. */
fk_status fk_coarsen(fk_pool *pool, const fk_interval *domain, double allowed, fk_field *field,
                     double *change);

#endif
