#include "host/space/bounds.h"

static const double OUTER_BOUND = 3; /* one domain length beyond the boundary */

fk_status fk_space_allocate(fk_pool *pool, fk_space *space) {
    FK_TRY(fk_shape_complete(&space->shape));

    int count = space->shape.knot_count;
    space->shape.fixed = FK_NEW(pool, bool, count);
    space->start = FK_NEW(pool, double, count);
    space->lower = FK_NEW(pool, double, count);
    space->upper = FK_NEW(pool, double, count);
    return fk_pool_status(pool);
}

/* Every B-spline must keep part of its support in the domain, so knot p may not leave it on the
 * left, nor its mirror image on the right. A start beyond a bound widens the bound. */
static void bound_vector(const fk_domain *domain, int axis, const fk_knot_vector *vector,
                         fk_space *space) {
    const double *t = space->start + vector->first;
    const bool *fixed = space->shape.fixed + vector->first;
    double *lower = space->lower + vector->first;
    double *upper = space->upper + vector->first;
    int last = vector->count - 1;

    for (int k = 0; k <= last; k++) {
        bool may_leave = !domain->zero_trace[axis][0] && k < vector->degree;
        double low = may_leave ? -OUTER_BOUND : -1;
        if (k > 0) {
            low = fk_greater(low, lower[k - 1] + space->gap[axis]);
        }
        lower[k] = fixed[k] ? t[k] : fk_lesser(low, t[k]);
    }

    for (int k = last; k >= 0; k--) {
        bool may_leave = !domain->zero_trace[axis][1] && last - k < vector->degree;
        double high = may_leave ? OUTER_BOUND : 1;
        if (k < last) {
            high = fk_lesser(high, upper[k + 1] - space->gap[axis]);
        }
        upper[k] = fixed[k] ? t[k] : fk_greater(high, t[k]);
    }
}

void fk_space_bound(const fk_domain *domain, fk_space *space) {
    const fk_shape *shape = &space->shape;
    for (int number = 0; number < fk_vector_count(shape); number++) {
        bound_vector(domain, number % shape->dimension, &shape->vectors[number], space);
    }

    space->free_knots = 0;
    for (int k = 0; k < shape->knot_count; k++) {
        if (!shape->fixed[k]) {
            space->free_knots++;
        }
    }
}

bool fk_has_pinned_knots(const fk_space *space) {
    for (int k = 0; k < space->shape.knot_count; k++) {
        if (space->shape.fixed[k] && fabs(space->start[k]) < 1) {
            return true;
        }
    }
    return false;
}
