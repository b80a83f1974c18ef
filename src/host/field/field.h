/* A function on the reference box as a sum of products of tabulated 1D factors (Tucker form):
 *
 *   f(x, y, z) = sum over i, j, k of core[i][j][k] X_i(x) Y_j(y) Z_k(z)
 *
 * Unless they say otherwise, these functions fail only if memory runs out. */
#ifndef FK_FIELD_FIELD_H
#define FK_FIELD_FIELD_H

#include "host/base/dense.h"
#include "host/field/factors.h"
#include "host/formula/formula.h"
#include "host/space/space.h"

static const fk_interval FK_WHOLE_BOX[FK_AXES] = {
    {.low = -1, .high = 1}, {.low = -1, .high = 1}, {.low = -1, .high = 1}};

/* Upper bounds of the difference d between a formula and its field, on the reference box. Each is
 * infinite if none could be found. They leave out only the rounding of the formula's own values. */
typedef struct {
    double l2;  /* (integral of d^2)^(1/2) */
    double l43; /* (integral of |d|^(4/3))^(3/4), which is finite for stronger singularities; pieces
                   of the least width count by what they can do as a load */
    double largest;  /* of |d| */
    double relative; /* the largest |d / formula|; sought only for coefficients */
} fk_defect;

/* The factors of an axis are orthonormal. A zeroed field is the function 0. The arrays belong to
 * the pool that the field was created in. */
typedef struct {
    int dimension;
    fk_factors axes[FK_AXES];
    fk_tensor core;     /* its extents are the axes' numbers of columns */
    fk_formula formula; /* that it stands for */
    double accuracy;    /* relative, in the mean square, if it was compressed; else 0 */
    fk_defect defect;
} fk_field;

static inline bool fk_field_is_zero(const fk_field *field) {
    return fk_tensor_size(&field->core) == 0;
}

/* The largest extent of the core. */
int fk_field_rank(const fk_field *field);

/* The root of the integral of its square. */
double fk_field_norm(const fk_field *field);

/* The integral of the product. */
fk_status fk_field_inner(const fk_field *a, const fk_field *b, double *result);

/* The values on the grid of positions[dimension], as a tensor in `pool` with the lists' counts as
 * its extents. The field must not be zero. */
fk_status fk_field_on_grid(fk_pool *pool, const fk_field *field, const fk_list *positions,
                           fk_tensor *values);

/* The value at point[dimension] of the reference box. */
fk_status fk_field_at(const fk_field *field, const double *point, double *value);

/* The norm of the jump across an inner breakpoint of an axis, relative to the field's norm. */
double fk_field_jump(const fk_field *field, int axis, int breakpoint);

/* Drops the singular values up to `threshold` along each axis, which may leave the field zero. The
 * new terms and core lie in `pool`. Also fails if a decomposition does; a failure spoils the field.
 */
fk_status fk_field_truncate(fk_pool *pool, fk_field *field, double threshold);

#endif
