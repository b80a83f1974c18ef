#include "host/formula/callback.h"

#include "host/formula/differences.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A size is only an order of magnitude, so few points do. Holes may take most of the tries. */
enum { SIZE_POINTS = 64, SIZE_TRIES = 4096, SIZE_SEED = 3 };

/* The relative error assumed of a callback, which hides a computation of many operations. */
static const double CALLBACK_ROUNDING = 256 * DBL_EPSILON;

/* In its epsilons, that of a coarse one. It has few digits to spare, and its size counts too. */
static const double COARSE_ROUNDING = 4;

/* It rounds its arguments too. What that does shows when they move by so many epsilons. */
static const double NUDGE = 16;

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

/* Up to SIZE_POINTS, which along the view's fixed axes lie beside it. Returns their number. */
static size_t scatter(const fk_symbol *symbol, const fk_callback_view *view, double *points) {
    const fk_territory *territory = symbol->territory;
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
    return count;
}

static double largest_finite(const double *values, size_t count) {
    double size = 0;
    for (size_t i = 0; i < count; i++) {
        size = isfinite(values[i]) ? fk_greater(size, fabs(values[i])) : size;
    }
    return size;
}

static double measure_size(const fk_symbol *symbol, const fk_callback_view *view) {
    double points[SIZE_POINTS * FK_AXES];
    double values[SIZE_POINTS];
    size_t count = scatter(symbol, view, points);
    fk_call_symbol(symbol, count, points, values);
    return largest_finite(values, count);
}

double fk_measure_coarse_callback(const fk_symbol *symbol) {
    double points[SIZE_POINTS * FK_AXES];
    double values[SIZE_POINTS];
    size_t count = scatter(symbol, &(fk_callback_view){.derivative = FK_NONE}, points);
    fk_call_symbol(symbol, count, points, values);
    double size = largest_finite(values, count);

    size_t dimension = (size_t)symbol->territory->dimension;
    for (size_t axis = 0; axis < dimension; axis++) {
        double before[SIZE_POINTS];
        memcpy(before, values, count * sizeof *values);
        for (size_t i = 0; i < count; i++) {
            points[i * dimension + axis] *= 1 + NUDGE * symbol->epsilon;
        }
        fk_call_symbol(symbol, count, points, values);
        for (size_t i = 0; i < count; i++) {
            before[i] -= values[i];
        }

        double of_half_a_unit = largest_finite(before, count) / (2 * NUDGE);
        size = fk_greater(size, of_half_a_unit / (COARSE_ROUNDING * symbol->epsilon));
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

    double rounding = fk_greater(CALLBACK_ROUNDING, COARSE_ROUNDING * symbol->epsilon);
    double size = fk_greater(view->size, symbol->size);
    fk_call_symbol(symbol, count, points, values);
    for (size_t i = 0; i < count; i++) {
        noise[i] = isfinite(values[i]) ? rounding * (fabs(values[i]) + size) : 0;
    }
    return FK_OK;
}
