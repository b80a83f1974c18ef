/* A caller's function in formulas: on the domain or a face of it, or its derivative. */
#ifndef FK_FORMULA_CALLBACK_H
#define FK_FORMULA_CALLBACK_H

#include "host/base/numeric.h"
#include "host/base/pool.h"

#include <stdatomic.h>

enum { FK_ALARM_NAME_SIZE = 64 };

/* How a job hears that a callback has failed. Any thread may raise it. */
typedef struct {
    atomic_bool raised;
    atomic_bool *stop;             /* is set with it */
    char name[FK_ALARM_NAME_SIZE]; /* of the first to fail; read it once the threads have ended */
} fk_alarm;

/* A problem's domain, in the user's coordinates. */
typedef struct {
    int dimension;
    fk_interval box[FK_AXES];
    int hole_count;
    const fk_interval *holes; /* [hole][FK_AXES] */
} fk_territory;

/* A name that formulas may use: a constant, or with one of the functions set a callback. */
typedef struct {
    const char *name;
    double value;
    fk_function *function;
    fk_array_function *array_function;
    void *context;
    fk_alarm *alarm;               /* or NULL */
    const fk_territory *territory; /* a callback has one before it enters a graph */
} fk_symbol;

static inline bool fk_is_callback(const fk_symbol *symbol) {
    return symbol->function || symbol->array_function;
}

/* Fills values[count] at points[count][dimension], which it first moves into the box, as rounding
 * may have left them outside. From a failure on, all values are NaN. */
void fk_call_symbol(const fk_symbol *symbol, size_t count, double *points, double *values);

/* A callback as a node of a graph sees it. */
typedef struct {
    int symbol;
    int derivative;        /* an axis, or FK_NONE */
    unsigned fixed;        /* bit a: the coordinate of axis a is point[a] */
    double point[FK_AXES]; /* 0 on the other axes */
    double size;           /* of the terms whose rounding it shows; 0 for the function itself */
} fk_callback_view;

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
