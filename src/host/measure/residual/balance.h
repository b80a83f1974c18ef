/* A box can carry its residual away by itself only if that sums to zero, or drains through a
 * Dirichlet face or a reaction. So the boxes first pass their sums on, also through Robin walls, as
 * a network of resistors would. What one loses its neighbour gains, so any fluxes leave the bound
 * valid. */
#ifndef FK_RESIDUAL_BALANCE_H
#define FK_RESIDUAL_BALANCE_H

#include "host/measure/residual/partition.h"

/* Gives the boxes their outflows, in the pool, for the residuals' totals[box], which it destroys.
 * Adds the squared cost of those through Robin walls. Fails only for lack of memory. */
fk_status fk_balance_boxes(fk_pool *pool, int dimension, fk_partition *boxes, double *totals,
                           double *cost);

#endif
