#include "host/space/exported.h"

#include "host/space/gaps.h"

#include <float.h>

const double fk_mean_knots[FK_MEAN_KNOT_COUNT] = {-2, -1, 1, 2};

/* How far a patch of boundary data passes a face, on the reference box. The most has a margin of
 * five over what any release writes. */
static const double LEAST_OVERHANG = 1e-13;
static const double MOST_OVERHANG = 1e-5;

/* The export of a fit moves two steps off their samples by up to this much together. */
static const double STEP_SHIFT = 2e-10;

/* What the way to the user's coordinates and back can change in a distance on the reference box. */
static double rounding_along(const fk_domain *domain, int axis) {
    double largest = fk_greater(fabs(domain->box[axis].low), fabs(domain->box[axis].high));
    return 2 * DBL_EPSILON * largest / fk_half_length(domain, axis);
}

/* ---- Patches of data ---- */

/* How far a patch's knot lies beyond a face. Knots are counted from the end at that face. */
static double beyond_face(const fk_domain *domain, const fk_patch_spec *patch, int axis, int side,
                          int knot) {
    fk_list knots = patch->knots[axis];
    double user = knots.values[side == 0 ? knot : knots.count - 1 - knot];
    double position = fk_to_reference(domain->box[axis], user);
    return side == 0 ? -1 - position : position - 1;
}

/* An overhang may be as small as rounding, or lost in it far from the origin. The sign is then that
 * the patch does not vanish on the face. */
static bool overhangs(const fk_domain *domain, const fk_patch_spec *patch, int axis, int side) {
    double overhang = beyond_face(domain, patch, axis, side, 0);
    if (overhang > FK_SAME_POINT) {
        return true;
    }

    bool may_be_lost = rounding_along(domain, axis) > LEAST_OVERHANG;
    bool has_trace = beyond_face(domain, patch, axis, side, patch->degree[axis]) >= 0;
    return has_trace && (overhang > 0 || may_be_lost);
}

static bool holds_boundary_data(const fk_domain *domain, const fk_patch_spec *patch) {
    bool found = false;
    for (int axis = 0; axis < domain->dimension; axis++) {
        if (patch->knots[axis].count < patch->degree[axis] + 2) {
            return false;
        }

        for (int side = 0; side < 2; side++) {
            if (!domain->zero_trace[axis][side]) {
                continue;
            }
            if (beyond_face(domain, patch, axis, side, 0) > MOST_OVERHANG) {
                return false;
            }
            found = found || overhangs(domain, patch, axis, side);
        }
    }
    return found;
}

static bool holds_mean(const fk_domain *domain, const fk_patch_spec *patch) {
    for (int axis = 0; axis < domain->dimension; axis++) {
        fk_list knots = patch->knots[axis];
        if (patch->degree[axis] != 1 || knots.count != FK_MEAN_KNOT_COUNT) {
            return false;
        }

        for (int k = 0; k < knots.count; k++) {
            if (knots.values[k] != fk_from_reference(domain->box[axis], fk_mean_knots[k])) {
                return false;
            }
        }
    }
    return true;
}

static fk_status check_degrees(const fk_space_spec *spec, int dimension) {
    for (int index = 0; index < spec->patch_count; index++) {
        const fk_patch_spec *patch = &spec->patches[index];
        for (int axis = 0; axis < dimension; axis++) {
            if (patch->degree[axis] > FK_MAX_DEGREE) {
                return FK_REFUSE_AT(patch->origin,
                                    "space.patches: the degree %d is beyond the limit of %d",
                                    patch->degree[axis], FK_MAX_DEGREE);
            }
        }
    }
    return FK_OK;
}

fk_status fk_leave_out_data(fk_pool *pool, const fk_domain *domain, bool is_fit,
                            fk_space_spec *spec) {
    if (spec->patch_count == 0) {
        return FK_OK;
    }
    fk_patch_spec *kept = FK_NEW(pool, fk_patch_spec, spec->patch_count);
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    for (int index = 0; index < spec->patch_count; index++) {
        const fk_patch_spec *patch = &spec->patches[index];
        bool is_mean = is_fit && index == spec->patch_count - 1 && holds_mean(domain, patch);
        if (!is_mean && !holds_boundary_data(domain, patch)) {
            kept[count++] = *patch;
        }
    }

    if (count > 0) {
        spec->left_out = spec->patch_count - count;
        spec->patch_count = count;
        spec->patches = kept;
    }
    return check_degrees(spec, domain->dimension);
}

/* ---- Gaps ---- */

static fk_status mend_axis(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                           int axis, fk_space *space) {
    double gap = space->gap[axis];
    double rounded_gap = gap * (1 - FK_GAP_TOLERANCE) - rounding_along(domain, axis) - STEP_SHIFT;
    double least = fk_least_distance(space, axis, 1);
    if (least >= rounded_gap) {
        return fk_open_gaps(pool, space, axis);
    }
    if (spec->min_gap > 0) {
        return FK_OK;
    }

    if (spec->has_coefficients) {
        space->gap[axis] = fk_greater(least, FK_SAME_POINT);
        return FK_OK;
    }
    /* Release 0.1 could leave a free knot at any distance from a fixed one. */
    if (fk_least_distance(space, axis, 2) >= rounded_gap) {
        return fk_open_gaps(pool, space, axis);
    }
    return FK_OK;
}

fk_status fk_mend_gaps(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                       fk_space *space) {
    for (int axis = 0; axis < domain->dimension; axis++) {
        FK_TRY(mend_axis(pool, domain, spec, axis, space));
    }
    return FK_OK;
}
