/* A function on the reference box as a sum of products of tabulated 1D factors (Tucker form). */
#ifndef FK_FIELD_FIELD_H
#define FK_FIELD_FIELD_H

#include "host/base/dense.h"
#include "host/field/tabulate.h"
#include "host/space/space.h"

/* The factors of an axis are orthonormal. A zeroed field is the function 0. */
typedef struct {
    int dimension;
    fk_factors axes[FK_AXES];
    fk_tensor core;
    fk_formula formula;
    double accuracy; /* relative, in the mean square, if it was compressed; else 0 */
} fk_field;

static inline bool fk_field_is_zero(const fk_field *field) {
    return fk_tensor_size(&field->core) == 0;
}
int fk_field_rank(const fk_field *field);
/* The root of the integral of its square. */
double fk_field_norm(const fk_field *field);
/* The integral of the product. */
fk_status fk_field_inner(const fk_field *a, const fk_field *b, double *result);
/* On the grid of the given positions. */
fk_status fk_field_on_grid(fk_pool *pool, const fk_field *field, const fk_list *positions,
                           fk_tensor *values);
fk_status fk_field_at(const fk_field *field, const double *point, double *value);
/* The jump across a breakpoint, relative to the field's size. */
double fk_field_jump(const fk_field *field, int axis, int breakpoint);

/* Makes the factors of an axis orthonormal; `change`[new][old] gives the old ones in their terms.
 */
fk_status fk_orthonormalise(fk_pool *pool, fk_factors *factors, double **change);
/* Drops what is below `threshold` from orthonormal factors and their core. */
fk_status fk_field_truncate(fk_pool *pool, fk_field *field, double threshold);

/* The two ways to a field. The first sets `found` only if the formula expands into a short sum. */
fk_status fk_field_by_separation(fk_pool *pool, const fk_tabulation *how, fk_field *field,
                                 bool *found);
fk_status fk_field_by_cross(fk_pool *pool, const fk_tabulation *how, fk_field *field);

#endif
