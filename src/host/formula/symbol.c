#include "host/formula/symbol.h"

#include "host/base/guest.h"
#include "host/base/number.h"

#include <math.h>

static void raise_alarm(const fk_symbol *symbol) {
    fk_alarm *alarm = symbol->alarm;
    if (alarm && !atomic_exchange(&alarm->raised, true)) {
        fk_format(alarm->name, sizeof alarm->name, "%s", symbol->name);
        *alarm->stop = true;
    }
}

static bool call_on_array(const fk_symbol *symbol, size_t count, const double *points,
                          double *values) {
    if (symbol->alarm && symbol->alarm->raised) {
        return false;
    }
    int dimension = symbol->territory->dimension;
    FK_IN_PROGRAMS_STATE;
    return count == 0 ||
           symbol->array_function(dimension, count, points, values, symbol->context) == 0;
}

static void call_on_points(const fk_symbol *symbol, size_t count, const double *points,
                           double *values) {
    size_t dimension = (size_t)symbol->territory->dimension;
    FK_IN_PROGRAMS_STATE;
    for (size_t i = 0; i < count; i++) {
        double point[FK_AXES] = {0}; /* it may read all three */
        for (size_t axis = 0; axis < dimension; axis++) {
            point[axis] = points[i * dimension + axis];
        }
        values[i] = symbol->function(point, symbol->context);
    }
}

void fk_call_symbol(const fk_symbol *symbol, size_t count, double *points, double *values) {
    const fk_territory *territory = symbol->territory;
    size_t dimension = (size_t)territory->dimension;
    for (size_t axis = 0; axis < dimension; axis++) {
        fk_interval side = territory->box[axis];
        for (size_t i = axis; i < count * dimension; i += dimension) {
            points[i] = fk_clamp(points[i], side.low, side.high);
        }
    }

    if (symbol->function) {
        call_on_points(symbol, count, points, values);
    } else if (!call_on_array(symbol, count, points, values)) {
        raise_alarm(symbol);
        for (size_t i = 0; i < count; i++) {
            values[i] = NAN;
        }
    }
}
