#include "host/formula/callback.h"

#include "host/formula/differences.h"

#include <float.h>
#include <math.h>

/* A size is only an order of magnitude, so few points do. Holes may take most of the tries. */
enum { SIZE_POINTS = 64, SIZE_TRIES = 4096, SIZE_SEED = 3 };

/* The relative error assumed of a callback, which hides a computation of many operations. */
static const double CALLBACK_ROUNDING = 256 * DBL_EPSILON;

/* A function that vanishes on a face leaves there the rounding of terms that cancel. Its size at
 * this share of the axis inside stands for theirs; further away it may be of another order. */
static const double FACE_DEPTH = 1.0 / 32;

static bool is_in_hole(const fk_territory *territory, const double *point) {
    for (size_t i = 0; i < (size_t)territory->hole_count; i++) {
        const fk_interval *hole = territory->holes + i * FK_AXES;
        bool inside = true;
        for (int axis = 0; axis < territory->dimension; axis++) {
            inside = inside && point[axis] >= hole[axis].low && point[axis] <= hole[axis].high;
        }
        if (inside) {
            return true;
        }
    }
    return false;
}

/* The largest finite size at scattered points, which along the view's fixed axes lie beside it. */
static double measure_size(const fk_symbol *symbol, const fk_callback_view *view) {
    const fk_territory *territory = symbol->territory;
    double points[SIZE_POINTS * FK_AXES];
    size_t count = 0;
    uint64_t seed = SIZE_SEED;
    for (int tries = 0; tries < SIZE_TRIES && count < SIZE_POINTS; tries++) {
        double *point = points + count * (size_t)territory->dimension;
        for (int axis = 0; axis < territory->dimension; axis++) {
            fk_interval span = territory->box[axis];
            if (view->fixed & 1U << axis) {
                double depth = FACE_DEPTH * (span.high - span.low);
                span.low = fk_greater(span.low, view->point[axis] - depth);
                span.high = fk_lesser(span.high, view->point[axis] + depth);
            }
            point[axis] = fk_from_reference(span, 2 * fk_random(&seed) - 1);
        }
        count += !is_in_hole(territory, point);
    }

    double values[SIZE_POINTS];
    fk_call_symbol(symbol, count, points, values);
    double size = 0;
    for (size_t i = 0; i < count; i++) {
        size = isfinite(values[i]) ? fk_greater(size, fabs(values[i])) : size;
    }
    return size;
}

fk_callback_view fk_fix_view(const fk_symbol *symbol, fk_callback_view view, int axis,
                             double value) {
    view.fixed |= 1U << axis;
    view.point[axis] = value;

    /* A derivative keeps its size, and so its values; a point needs none. */
    bool is_point = view.fixed + 1 == 1U << symbol->territory->dimension;
    if (view.derivative == FK_NONE && !is_point) {
        view.size = measure_size(symbol, &view);
    }
    return view;
}

fk_callback_view fk_differentiate_view(const fk_symbol *symbol, fk_callback_view view, int axis) {
    view.derivative = axis;
    view.size = measure_size(symbol, &view);
    return view;
}

fk_status fk_evaluate_view(const fk_symbol *symbol, const fk_callback_view *view, size_t count,
                           double *points, double *values, double *noise) {
    if (view->derivative != FK_NONE) {
        return fk_find_slopes(symbol, view, count, points, values, noise);
    }

    fk_call_symbol(symbol, count, points, values);
    for (size_t i = 0; i < count; i++) {
        noise[i] = isfinite(values[i]) ? CALLBACK_ROUNDING * (fabs(values[i]) + view->size) : 0;
    }
    return FK_OK;
}
