#include "host/space/space.h"

#include "host/space/layout.h"
#include "host/space/patches.h"

/* On the reference box: close enough to stand in for a repeated knot, yet far above rounding. */
static const double DEFAULT_GAP = 1e-6;
/* Knots that the user wrote exactly a gap apart may round to a little less. */
static const double GAP_TOLERANCE = 1e-6;

/* Sets the gap along an axis, and refuses what no knots could mend. */
static fk_status prepare_axis(const fk_domain *domain, const fk_space_spec *spec, int axis,
                              fk_space *space) {
    double half = fk_half_length(domain, axis);
    space->gap[axis] = spec->min_gap > 0 ? spec->min_gap / half : DEFAULT_GAP;
    if (space->gap[axis] < FK_SAME_POINT) {
        return FK_REFUSE_AT(spec->origin, "space.min_gap must be at least %g on this domain",
                            FK_SAME_POINT * half);
    }

    if (domain->continuous && spec->patch_count == 0 && spec->degree[axis] == 0) {
        return FK_REFUSE_AT(spec->origin, "space: a Poisson problem needs degree 1 or more");
    }
    return FK_OK;
}

/* Adds to `taken` the length of the axis that the vector's gaps take up. */
static fk_status check_gaps(const fk_domain *domain, const fk_space *space,
                            const fk_knot_vector *vector, int axis, double *taken) {
    const fk_shape *shape = &space->shape;
    double gap = space->gap[axis];
    double half = fk_half_length(domain, axis);

    for (int k = vector->first + 1; k < vector->first + vector->count; k++) {
        double distance = space->start[k] - space->start[k - 1];
        bool both_fixed = shape->fixed[k] && shape->fixed[k - 1];
        if (!both_fixed && distance < gap * (1 - GAP_TOLERANCE)) {
            return FK_REFUSE(
                "two starting knots along %c are %g apart, less than space.min_gap = %g",
                fk_axis_name(axis), distance * half, gap * half);
        }
        if (fk_is_interior(shape, space->start, k)) {
            *taken += gap;
        }
    }

    if (*taken > 2) {
        return FK_REFUSE("the knots of all patches along %c cannot be space.min_gap = %g apart",
                         fk_axis_name(axis), gap * half);
    }
    return FK_OK;
}

static fk_status check_vectors(const fk_domain *domain, const fk_space *space) {
    const fk_shape *shape = &space->shape;
    double taken[FK_AXES] = {0};
    for (int number = 0; number < fk_vector_count(shape); number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        int axis = number % shape->dimension;
        if (domain->continuous && vector->degree == 0) {
            return FK_REFUSE("a Poisson problem needs degree 1 or more");
        }
        FK_TRY(check_gaps(domain, space, vector, axis, &taken[axis]));
    }
    return FK_OK;
}

fk_status fk_space_create(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                          fk_space *space) {
    *space = (fk_space){.shape.dimension = domain->dimension};
    for (int axis = 0; axis < domain->dimension; axis++) {
        FK_TRY(prepare_axis(domain, spec, axis, space));
    }

    if (spec->patch_count > 0) {
        FK_TRY(fk_take_patches(pool, domain, spec, space));
    } else {
        FK_TRY(fk_locate(fk_lay_out_patches(pool, domain, spec, space), spec->origin, "space"));
    }

    FK_TRY(fk_locate(check_vectors(domain, space), spec->origin, "space"));
    fk_space_bound(domain, space);
    return FK_OK;
}
