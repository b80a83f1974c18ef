#include "host/space/space.h"

#include "host/space/exported.h"
#include "host/space/layout.h"
#include "host/space/patches.h"
#include "host/space/pins.h"

/* Sets the gap along an axis, and refuses what no knots could mend. */
static fk_status prepare_axis(const fk_domain *domain, const fk_space_spec *spec, int axis,
                              fk_space *space) {
    double half = fk_half_length(domain, axis);
    space->gap[axis] = spec->min_gap > 0 ? spec->min_gap / half : FK_DEFAULT_GAP;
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
        if (!both_fixed && distance < gap * (1 - FK_GAP_TOLERANCE)) {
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
        FK_TRY(fk_mend_gaps(pool, domain, spec, space));
    } else {
        FK_TRY(fk_locate(fk_lay_out_patches(pool, domain, spec, space), spec->origin, "space"));
    }

    FK_TRY(fk_locate(check_vectors(domain, space), spec->origin, "space"));
    fk_space_bound(domain, space);
    return FK_OK;
}

/* ---- Pinning jumps ---- */

/* Pins the jumps along each axis that has some in `counts`, and adds a cell for each, so that they
 * cost no free knot. */
static fk_space_spec with_jumps(const fk_space_spec *spec, const int counts[FK_AXES]) {
    fk_space_spec pinned = *spec;
    for (int axis = 0; axis < FK_AXES; axis++) {
        pinned.pins_jumps[axis] = counts[axis] > 0;
        if (counts[axis] > 0 && spec->patch_count == 0) {
            pinned.cells[axis] += (counts[axis] + spec->layout[axis] - 1) / spec->layout[axis];
        }
    }
    return pinned;
}

static fk_status try_space(const fk_domain *domain, const fk_space_spec *spec, int most_dofs,
                           bool *fits) {
    fk_pool scratch = {0};
    fk_space space;
    fk_status status = fk_space_create(&scratch, domain, spec, &space);
    *fits = status == FK_OK && (spec->patch_count > 0 || space.shape.dofs <= most_dofs);
    fk_pool_free(&scratch);
    return status == FK_BAD_INPUT ? FK_OK : status;
}

static int axis_with_most(const int counts[FK_AXES]) {
    int most = 0;
    for (int axis = 1; axis < FK_AXES; axis++) {
        if (counts[axis] > counts[most]) {
            most = axis;
        }
    }
    return most;
}

fk_status fk_pin_jumps(const fk_domain *domain, int most_dofs, fk_space_spec *spec) {
    int counts[FK_AXES] = {0};
    for (int axis = 0; axis < domain->dimension; axis++) {
        FK_TRY(fk_count_unpinned_jumps(domain, spec, axis, &counts[axis]));
    }

    for (int axis = axis_with_most(counts); counts[axis] > 0; axis = axis_with_most(counts)) {
        fk_space_spec pinned = with_jumps(spec, counts);
        bool fits = false;
        FK_TRY(try_space(domain, &pinned, most_dofs, &fits));
        if (fits) {
            *spec = pinned;
            break;
        }

        spec->unpinned_jumps += counts[axis];
        counts[axis] = 0;
    }
    return FK_OK;
}
