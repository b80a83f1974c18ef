#include "host/equations/units.h"

#include "host/space/exported.h"

/* A knot outside the domain, where all evaluators agree on a boundary. */
static const double JUST_BEYOND = 1.001;
/* On the reference box: well above rounding, and below the precision of any data. */
static const double STEP_CLEARANCE = 1e-10;

static fk_status add_constant_patch(fk_pool *pool, double value, fk_spline *spline) {
    enum { KNOTS = FK_MEAN_KNOT_COUNT };
    fk_knot_vector vectors[FK_AXES];
    double knots[FK_AXES * KNOTS];
    double coefficients[1 << FK_AXES];
    for (int axis = 0; axis < FK_AXES; axis++) {
        vectors[axis] = (fk_knot_vector){.degree = 1, .count = KNOTS};
    }
    for (int k = 0; k < FK_AXES * KNOTS; k++) {
        knots[k] = fk_mean_knots[k % KNOTS];
    }
    for (int i = 0; i < 1 << FK_AXES; i++) {
        coefficients[i] = value;
    }

    fk_spline constant = {
        .shape = {.dimension = spline->shape.dimension, .patch_count = 1, .vectors = vectors},
        .knots = knots,
        .coefficients = coefficients};
    FK_TRY(fk_shape_complete(&constant.shape));
    return fk_spline_join(pool, (fk_spline[]){*spline, constant}, 2, spline);
}

/* A step that lies on a sample could pass it in the rounding to the user's coordinates. It is moved
 * off, to the side that leaves the sample in the cell which was fitted to it. */
static double clear_of_samples(fk_list samples, double knot) {
    int next = fk_count_below(samples.values, samples.count, knot, false);
    if (next == 0 || next == samples.count || knot >= 1) {
        return knot;
    }
    fk_interval gap = {.low = samples.values[next - 1], .high = samples.values[next]};
    double margin = fk_lesser(STEP_CLEARANCE, 0.5 * (gap.high - gap.low));
    return fk_clamp(knot, gap.low + margin, gap.high - margin);
}

/* Changes no value at a sample, but makes all evaluators agree there. B-splines are open to the
 * right, so one that ends on the boundary with a jump gets its last knot, which shapes nothing
 * inside the domain, beyond it. */
static fk_status clear_jumps(fk_pool *pool, const fk_grid *grid, fk_spline *spline) {
    const fk_shape *shape = &spline->shape;
    spline->knots = FK_COPY(pool, double, spline->knots, shape->knot_count);
    FK_TRY(fk_pool_status(pool));

    for (int number = 0; number < fk_vector_count(shape); number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        double *knots = spline->knots + vector->first;
        int last = vector->count - 1;
        if (knots[last] == 1 && knots[last - vector->degree] == 1) {
            knots[last] = JUST_BEYOND;
        }
        if (vector->degree == 0 && grid->sample_count > 0) {
            for (int j = 0; j <= last; j++) {
                knots[j] = clear_of_samples(grid->positions[number % shape->dimension], knots[j]);
            }
        }
    }
    return FK_OK;
}

fk_status fk_in_user_units(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                           double level, fk_spline *result) {
    *result = *spline;
    if (problem->grid.sample_count > 0 || problem->domain.room_count > 0) {
        FK_TRY(clear_jumps(pool, &problem->grid, result));
    }
    double shift = problem->value_offset - level;
    if (problem->value_scale == 1 && shift == 0) {
        return FK_OK;
    }
    result->coefficients = FK_NEW(pool, double, spline->shape.dofs);
    FK_TRY(fk_pool_status(pool));

    bool sums_to_one = fk_is_one_whole_patch(&spline->shape, spline->knots);
    double offset = sums_to_one ? shift : 0;
    for (int i = 0; i < spline->shape.dofs; i++) {
        result->coefficients[i] = offset + problem->value_scale * spline->coefficients[i];
    }
    return sums_to_one ? FK_OK : add_constant_patch(pool, shift, result);
}
