#include "host/space/spline.h"

#include "kernels/nesting.h"

#include <string.h>

int fk_patch_dofs(const fk_shape *shape, int patch) {
    int dofs = 1;
    for (int axis = 0; axis < shape->dimension; axis++) {
        dofs *= fk_vector_size(fk_vector_at(shape, patch, axis));
    }
    return dofs;
}

fk_status fk_shape_complete(fk_shape *shape) {
    /* Doubles, since a shape that is refused may overflow an int. */
    double dofs = 0;
    double knots = 0;
    for (int patch = 0; patch < shape->patch_count; patch++) {
        double product = 1;
        for (int axis = 0; axis < shape->dimension; axis++) {
            fk_knot_vector *vector = &shape->vectors[patch * shape->dimension + axis];
            if (vector->degree < 0 || vector->degree > FK_MAX_SPLINE_DEGREE ||
                vector->count < vector->degree + 2) {
                return FK_REFUSE("patch %d has degree %d and %d knots along %c; it needs at least "
                                 "degree + 2, and a degree from 0 to %d",
                                 patch + 1, vector->degree, vector->count, fk_axis_name(axis),
                                 FK_MAX_SPLINE_DEGREE);
            }

            vector->first = (int)knots;
            knots += vector->count;
            product *= fk_vector_size(vector);
            if (dofs + product > FK_MAX_DOFS || knots > FK_MAX_DOFS) {
                return FK_REFUSE("the space has more than the limit of %d DOFs", FK_MAX_DOFS);
            }
        }
        dofs += product;
    }

    shape->dofs = (int)dofs;
    shape->knot_count = (int)knots;
    return FK_OK;
}

static fk_status join_shapes(fk_pool *pool, const fk_spline *parts, int count, fk_shape *shape) {
    *shape = (fk_shape){.dimension = parts[0].shape.dimension};
    for (int i = 0; i < count; i++) {
        shape->patch_count += parts[i].shape.patch_count;
    }
    shape->vectors = FK_NEW(pool, fk_knot_vector, fk_vector_count(shape));
    FK_TRY(fk_pool_status(pool));

    fk_knot_vector *next = shape->vectors;
    for (int i = 0; i < count; i++) {
        for (int number = 0; number < fk_vector_count(&parts[i].shape); number++) {
            *next++ = parts[i].shape.vectors[number];
        }
    }
    return fk_shape_complete(shape);
}

fk_status fk_spline_join(fk_pool *pool, const fk_spline *parts, int count, fk_spline *sum) {
    FK_TRY(join_shapes(pool, parts, count, &sum->shape));
    double *knots = sum->knots = FK_NEW(pool, double, sum->shape.knot_count);
    double *coefficients = sum->coefficients = FK_NEW(pool, double, sum->shape.dofs);
    FK_TRY(fk_pool_status(pool));

    for (const fk_spline *part = parts; part < parts + count; part++) {
        if (part->shape.patch_count > 0) {
            memcpy(knots, part->knots, (size_t)part->shape.knot_count * sizeof(double));
            memcpy(coefficients, part->coefficients, (size_t)part->shape.dofs * sizeof(double));
            knots += part->shape.knot_count;
            coefficients += part->shape.dofs;
        }
    }
    return FK_OK;
}

void fk_evaluate_basis(const fk_knot_vector *vector, const double *knots, double x, bool from_left,
                       fk_basis *basis) {
    const double *t = knots + vector->first;
    int p = vector->degree;
    int last = vector->count - 1;
    int cell = fk_count_below(t, vector->count, x, !from_left) - 1;
    if (cell < 0 || cell >= last) {
        basis->first = 0;
        basis->count = 0;
        return;
    }

    /* The recurrence of Cox and de Boor, for functions cell - p to cell. */
    double values[FK_MAX_SPLINE_DEGREE + 1] = {1};
    double slopes[FK_MAX_SPLINE_DEGREE + 1] = {0};
    for (int level = 1; level <= p; level++) {
        for (int i = level - 1; i >= 0; i--) {
            /* Repeating the end knots affects only functions that the patch does not have. */
            double low = t[fk_max(cell + i + 1 - level, 0)];
            double high = t[fk_min(cell + i + 1, last)];
            double share = values[i] / (high - low);
            values[i + 1] += (x - low) * share;
            values[i] = (high - x) * share;
            if (level == p) {
                slopes[i + 1] += p * share;
                slopes[i] = -p * share;
            }
        }
    }

    basis->first = fk_max(cell - p, 0);
    basis->count = fk_min(cell + 1, fk_vector_size(vector)) - basis->first;
    int absent = basis->first - (cell - p);
    for (int i = 0; i < basis->count; i++) {
        basis->values[0][i] = values[absent + i];
        basis->values[1][i] = slopes[absent + i];
    }
}

static void add_products(const fk_basis *bases, const int *sizes, const double *coefficients,
                         double *result) {
    const fk_basis *x = &bases[0];
    const fk_basis *y = &bases[1];
    const fk_basis *z = &bases[2];

    for (int i = 0; i < x->count; i++) {
        for (int j = 0; j < y->count; j++) {
            const double *fibre = coefficients +
                                  ((size_t)(x->first + i) * sizes[1] + y->first + j) * sizes[2] +
                                  z->first;
            for (int k = 0; k < z->count; k++) {
                result[0] += fibre[k] * x->values[0][i] * y->values[0][j] * z->values[0][k];
                result[1] += fibre[k] * x->values[1][i] * y->values[0][j] * z->values[0][k];
                result[2] += fibre[k] * x->values[0][i] * y->values[1][j] * z->values[0][k];
                result[3] += fibre[k] * x->values[0][i] * y->values[0][j] * z->values[1][k];
            }
        }
    }
}

void fk_add_patch_at(const fk_spline *spline, int patch, const double *coefficients,
                     const fk_interval *box, const double *point, double result[1 + FK_AXES]) {
    fk_basis bases[FK_AXES];
    int sizes[FK_AXES];
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (axis >= spline->shape.dimension) {
            bases[axis] = (fk_basis){.count = 1, .values = {{1}}}; /* the constant 1 */
            sizes[axis] = 1;
            continue;
        }

        const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
        bool from_left = point[axis] >= box[axis].high;
        fk_evaluate_basis(vector, spline->knots, point[axis], from_left, &bases[axis]);
        if (bases[axis].count <= 0) {
            return;
        }
        sizes[axis] = fk_vector_size(vector);
    }

    add_products(bases, sizes, coefficients, result);
}

void fk_spline_at(const fk_spline *spline, const fk_interval *box, const double *point,
                  double result[1 + FK_AXES]) {
    memset(result, 0, (1 + FK_AXES) * sizeof(double));

    const double *coefficients = spline->coefficients;
    for (int patch = 0; patch < spline->shape.patch_count; patch++) {
        fk_add_patch_at(spline, patch, coefficients, box, point, result);
        coefficients += fk_patch_dofs(&spline->shape, patch);
    }
}

bool fk_has_slopes(const fk_shape *shape) {
    for (int number = 0; number < fk_vector_count(shape); number++) {
        if (shape->vectors[number].degree > 0) {
            return true;
        }
    }
    return false;
}

bool fk_is_one_whole_patch(const fk_shape *shape, const double *knots) {
    for (int axis = 0; axis < shape->dimension; axis++) {
        const fk_knot_vector *vector = &shape->vectors[axis];
        const double *t = knots + vector->first;
        if (t[vector->degree] > -1 || t[fk_vector_size(vector)] < 1) {
            return false;
        }
    }
    return shape->patch_count == 1;
}

bool fk_is_nested(const fk_shape *shape, const double *knots) {
    for (int number = 0; number < fk_vector_count(shape); number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        if (!fk_suits_nesting(knots + vector->first, vector->count, number < shape->dimension)) {
            return false;
        }
    }
    return shape->patch_count > 1;
}
