/* The values of one callback, by blocks of points on a line. A call may cost as much as thousands
 * of points, so blocks are ordered ahead, and the first that is needed brings all that are. Orders
 * only save calls: the values are the same without them. */
#ifndef FK_FORMULA_STOCK_H
#define FK_FORMULA_STOCK_H

#include "host/formula/callback.h"

typedef struct fk_stock fk_stock;

/* The points x[count] along an axis, with the other coordinates of `point`. */
typedef struct {
    int axis;
    double point[FK_AXES];
    const double *x;
    int count;
} fk_line_block;

/* It lies in the pool and draws on it while in use, and a lack of memory stays there. The symbol
 * must outlive it. NULL if memory is short. */
fk_stock *fk_stock_create(fk_pool *pool, const fk_symbol *symbol, fk_callback_view view);

void fk_stock_order(fk_stock *stock, const fk_line_block *block);
/* Fills values[count] and noise[count]. Without memory the values are NaN. */
void fk_stock_take(fk_stock *stock, const fk_line_block *block, double *values, double *noise);

#endif
