/* A sum of tensor-product patches with its coefficients, and its values on the host. */
#ifndef FK_SPACE_SPLINE_H
#define FK_SPACE_SPLINE_H

#include "host/base/numeric.h"
#include "host/base/pool.h"
#include "kernels/backend.h"

enum {
    FK_MAX_SPLINE_DEGREE = FK_PIECE_TERMS - 1, /* boundary data is exported at a table's degree */
    FK_MAX_DOFS = 20000000,
    FK_MAX_PATCHES = 200000
};

/* It owns none of its arrays, and shape.fixed may be NULL. */
typedef struct {
    fk_shape shape;
    double *knots;        /* [knot] */
    double *coefficients; /* [dof]: patch after patch, last axis fastest */
} fk_spline;

static inline int fk_vector_count(const fk_shape *shape) {
    return shape->patch_count * shape->dimension;
}

static inline const fk_knot_vector *fk_vector_at(const fk_shape *shape, int patch, int axis) {
    return &shape->vectors[patch * shape->dimension + axis];
}

/* From the first knot of a patch along an axis to its last. */
static inline fk_interval fk_patch_span(const fk_spline *spline, int patch, int axis) {
    const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
    const double *t = spline->knots + vector->first;
    return (fk_interval){.low = t[0], .high = t[vector->count - 1]};
}

/* The number of its B-splines. */
static inline int fk_vector_size(const fk_knot_vector *vector) {
    return vector->count - vector->degree - 1;
}

int fk_patch_dofs(const fk_shape *shape, int patch);

/* Sets `first` of each vector, and the totals, from the degrees and counts. Refuses a shape with
 * an empty patch or beyond the limits. */
fk_status fk_shape_complete(fk_shape *shape);

/* Whether some patch has degree 1 or more along some axis. */
bool fk_has_slopes(const fk_shape *shape);
/* Whether there is one patch, whose B-splines add up to 1 all over the reference box. */
bool fk_is_one_whole_patch(const fk_shape *shape, const double *knots);

/* Whether there are small patches on one that covers the box; see kernels/nesting.h. */
bool fk_is_nested(const fk_shape *shape, const double *knots);

/* The sum of parts[count], of which all but the first may have no patches. Its arrays are copies,
 * in the pool. Refuses a sum beyond the limits. */
fk_status fk_spline_join(fk_pool *pool, const fk_spline *parts, int count, fk_spline *sum);

/* The B-splines that do not vanish at a point. */
typedef struct {
    int first;
    int count;
    double values[2][FK_MAX_SPLINE_DEGREE + 1]; /* [derivative][function] */
} fk_basis;

/* `knots` are those of the whole space. At a knot it takes the right side, or the left if
 * `from_left` is set. Outside the vector's knots the count is 0. */
void fk_evaluate_basis(const fk_knot_vector *vector, const double *knots, double x, bool from_left,
                       fk_basis *basis);

/* result[0] is the value and result[1 + axis] a derivative. The box supplies the upper ends, where
 * the spline is taken from inside. */
void fk_spline_at(const fk_spline *spline, const fk_interval *box, const double *point,
                  double result[1 + FK_AXES]);
/* Likewise for one patch, whose own coefficients are given, but it adds to the result. */
void fk_add_patch_at(const fk_spline *spline, int patch, const double *coefficients,
                     const fk_interval *box, const double *point, double result[1 + FK_AXES]);

#endif
