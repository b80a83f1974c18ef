/* The names that a caller gives to formulas, and the calls of those that are functions. */
#ifndef FK_FORMULA_SYMBOL_H
#define FK_FORMULA_SYMBOL_H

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
    double epsilon;  /* of its numbers if they are coarser than doubles, or else 0 */
    double size;     /* whose rounding it shows, if it has an epsilon and a territory */
    fk_alarm *alarm; /* or NULL */
    const fk_territory *territory; /* a callback has one before it enters a graph */
} fk_symbol;

static inline bool fk_is_callback(const fk_symbol *symbol) {
    return symbol->function || symbol->array_function;
}

/* Fills values[count] at points[count][dimension], which it first moves into the box, as rounding
 * may have left them outside. From a failure on, all values are NaN. */
void fk_call_symbol(const fk_symbol *symbol, size_t count, double *points, double *values);

#endif
