/* A caller's function in formulas: on the domain or a face of it, or its derivative. */
#ifndef FK_FORMULA_CALLBACK_H
#define FK_FORMULA_CALLBACK_H

#include "host/formula/symbol.h"

/* A callback as a node of a graph sees it. */
typedef struct {
    int symbol;
    int derivative;        /* an axis, or FK_NONE */
    unsigned fixed;        /* bit a: the coordinate of axis a is point[a] */
    double point[FK_AXES]; /* 0 on the other axes */
    double size;           /* of the terms whose rounding it shows; 0 for the function itself */
} fk_callback_view;

/* The size whose rounding a function with an epsilon shows: that of its values on its territory, or
 * more if it is steep. */
double fk_measure_coarse_callback(const fk_symbol *symbol);

/* Both call the function, to find the size. The view must not depend on a fixed axis, and has at
 * most one derivative. */
fk_callback_view fk_fix_view(const fk_symbol *symbol, fk_callback_view view, int axis,
                             double value);
fk_callback_view fk_differentiate_view(const fk_symbol *symbol, fk_callback_view view, int axis);

/* Fills values[count] and noise[count], a bound on their errors, at points[count][dimension], which
 * have the view's fixed coordinates and may be moved. Fails only for memory. */
fk_status fk_evaluate_view(const fk_symbol *symbol, const fk_callback_view *view, size_t count,
                           double *points, double *values, double *noise);

#endif
