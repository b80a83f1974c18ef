/* A cheap model of the energy's Hessian in the knots.
 *
 * The energy is roughly a sum over cells of a high power of their widths, so its Hessian is near a
 * chain of springs, each as stiff as its cell's error over its width squared. The chain moves
 * clusters together and copes with widths that differ by many orders. */
#ifndef FK_OPTIMIZE_SPRINGS_H
#define FK_OPTIMIZE_SPRINGS_H

#include "host/optimize/iterate.h"
#include "host/space/bounds.h"

/* The tridiagonal matrix, after elimination. */
typedef struct {
    int count;              /* of knots */
    double *stiffness;      /* [knot]: of the spring to the next knot of its vector */
    double *inverse_pivots; /* [knot]; 0 where the knot cannot move */
    double typical_error;   /* of a knot */
} fk_springs;

/* The arrays go into the pool, which the caller must check. */
fk_springs fk_allocate_springs(fk_pool *pool, int knot_count);
/* Sets the matrix up for an iterate of the space. */
void fk_springs_build(fk_springs *springs, const fk_space *space, const fk_iterate *at);
/* Replaces forces [knot] by the displacements that they cause. */
void fk_springs_solve(const fk_springs *springs, double *x);

#endif
