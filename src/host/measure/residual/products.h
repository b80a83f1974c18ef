/* A box's share of the residual l(v) - a(u, v) of a spline u, as a sum of tensor products. */
#ifndef FK_RESIDUAL_PRODUCTS_H
#define FK_RESIDUAL_PRODUCTS_H

#include "host/measure/residual/partition.h"

/* A core, contracted along each axis with consecutive columns. */
typedef struct {
    fk_tensor core;
    int first[FK_AXES];
} fk_residual_product;

typedef struct {
    int dimension;
    fk_columns columns[FK_AXES];
    int count;
    fk_residual_product *products;
} fk_box_residual;

/* With the box's outflows taken off. The arrays go into the pool, or are the problem's. Fails only
 * for lack of memory. */
fk_status fk_gather_residual(fk_pool *pool, const fk_problem *problem, const fk_residual_box *box,
                             fk_box_residual *residual);

/* Sums the products with each column replaced by its total, or their squares with each replaced by
 * its squared size. Fails likewise. */
fk_status fk_sum_products(fk_pool *pool, const fk_box_residual *residual, bool squared,
                          double *sum);

#endif
