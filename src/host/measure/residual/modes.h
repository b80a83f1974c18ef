/* The modes of one axis of a box.
 *
 * A measure r along the axis is carried away by a flux: its antiderivative, which may leave only
 * through a Dirichlet end. The modes are an orthonormal basis of the columns' densities whose
 * fluxes are orthogonal too. A mode's stiffness is 1 over the squared norm of its flux. They are
 * Ritz approximations to the eigenfunctions of -v'', made of the residual's own factors.
 *
 * Point masses have no L2 norm. What the modes' fluxes cannot match of theirs is held by "rough"
 * coordinates, in which the flux has the Euclidean norm. */
#ifndef FK_RESIDUAL_MODES_H
#define FK_RESIDUAL_MODES_H

#include "host/measure/residual/columns.h"

typedef struct {
    int count;
    double *stiffness;     /* [count], ascending; without a Dirichlet end the first is 0 */
    fk_matrix coordinates; /* of each column: those in the modes, and then the rough ones */
} fk_modes;

/* The arrays go into the pool. Fails for lack of memory, or if LAPACK does. */
fk_status fk_find_modes(fk_pool *pool, const fk_columns *columns, const fk_extent *extent,
                        fk_modes *modes);

#endif
