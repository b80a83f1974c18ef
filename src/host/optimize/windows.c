#include "host/optimize/windows.h"

#include "host/optimize/curvature.h"

#include <string.h>

/* The first knot of a window's vector, in the shape that it is a window of. */
static int source_of(const fk_shape *shape, const fk_window *window, int axis) {
    return fk_vector_at(shape, window->patch, axis)->first + window->first[axis];
}

static fk_status make_view(const fk_shape *shape, const fk_windows *windows, fk_view *view) {
    fk_pool *pool = &view->pool;
    fk_pool_free(pool);
    int dimension = shape->dimension;
    view->windows = (fk_windows){.count = windows->count,
                                 .items = FK_COPY(pool, fk_window, windows->items, windows->count)};
    fk_shape *own = &view->spline.shape;
    *own = (fk_shape){.dimension = dimension,
                      .patch_count = windows->count,
                      .vectors = FK_NEW(pool, fk_knot_vector, (windows->count * dimension))};
    FK_TRY(fk_pool_status(pool));

    for (int number = 0; number < fk_vector_count(own); number++) {
        const fk_window *window = &windows->items[number / dimension];
        int axis = number % dimension;
        int degree = fk_vector_at(shape, window->patch, axis)->degree;
        own->vectors[number] = (fk_knot_vector){
            .degree = degree, .count = window->end[axis] - window->first[axis] + degree + 1};
    }
    FK_TRY(fk_shape_complete(own));

    own->fixed = FK_NEW(pool, bool, own->knot_count);
    view->spline.knots = FK_NEW(pool, double, own->knot_count);
    view->spline.coefficients = FK_NEW(pool, double, own->dofs);
    view->gradient = FK_NEW(pool, double, own->knot_count);
    view->curvature = FK_NEW(pool, double, own->knot_count);
    view->coefficients = FK_NEW(pool, double, shape->dofs);
    return fk_pool_status(pool);
}

static fk_status renew_view(fk_pool *scratch, const fk_domain *domain, const fk_shape *shape,
                            const double *knots, fk_view *view, bool *changed) {
    fk_windows windows;
    FK_TRY(fk_find_windows(scratch, domain, shape, knots, &windows));
    if (windows.count == 0) {
        return FK_REFUSE("no B-spline of the space fits between the holes; use more cells or a "
                         "higher degree");
    }

    *changed = windows.count != view->windows.count ||
               memcmp(windows.items, view->windows.items, windows.count * sizeof(fk_window)) != 0;
    return *changed ? make_view(shape, &windows, view) : FK_OK;
}

fk_status fk_update_view(const fk_domain *domain, const fk_shape *shape, const double *knots,
                         fk_view *view, bool *changed) {
    fk_pool scratch = {0};
    fk_status status = renew_view(&scratch, domain, shape, knots, view, changed);
    fk_pool_free(&scratch);
    FK_TRY(status);

    const fk_shape *own = &view->spline.shape;
    for (int number = 0; number < fk_vector_count(own); number++) {
        const fk_knot_vector *vector = &own->vectors[number];
        int source = source_of(shape, &view->windows.items[number / own->dimension],
                               number % own->dimension);
        memcpy(view->spline.knots + vector->first, knots + source, vector->count * sizeof(double));
        memcpy(own->fixed + vector->first, shape->fixed + source, vector->count * sizeof(bool));
    }
    return FK_OK;
}

/* Returns the next window's coefficients. */
static const double *add_window(const fk_shape *shape, const fk_window *window, const double *own,
                                double *patch) {
    int sizes[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < shape->dimension; axis++) {
        sizes[axis] = fk_vector_size(fk_vector_at(shape, window->patch, axis));
    }

    for (size_t i = (size_t)window->first[0]; (int)i < window->end[0]; i++) {
        for (int j = window->first[1]; j < window->end[1]; j++) {
            for (int k = window->first[2]; k < window->end[2]; k++) {
                patch[(i * sizes[1] + j) * sizes[2] + k] += *own++;
            }
        }
    }
    return own;
}

fk_status fk_read_view(const fk_problem *problem, const fk_shape *shape, fk_view *view,
                       fk_iterate *iterate) {
    memset(view->coefficients, 0, (size_t)shape->dofs * sizeof(double));
    memset(iterate->gradient, 0, (size_t)shape->knot_count * sizeof(double));
    const double *own = view->spline.coefficients;
    double *target = view->coefficients;
    int patch = 0;

    for (int index = 0; index < view->windows.count; index++) {
        const fk_window *window = &view->windows.items[index];
        for (; patch < window->patch; patch++) {
            target += fk_patch_dofs(shape, patch);
        }
        own = add_window(shape, window, own, target);

        for (int axis = 0; axis < shape->dimension; axis++) {
            const fk_knot_vector *vector = fk_vector_at(&view->spline.shape, index, axis);
            for (int k = 0; k < vector->count; k++) {
                iterate->gradient[source_of(shape, window, axis) + k] +=
                    view->gradient[vector->first + k];
            }
        }
    }

    fk_spline whole = {
        .shape = *shape, .knots = iterate->knots, .coefficients = view->coefficients};
    return fk_estimate_curvature(&problem->materials, &whole, iterate->curvature);
}
