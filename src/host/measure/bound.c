#include "host/measure/bound.h"

#include "host/measure/distance.h"
#include "host/measure/residual.h"

/* The load l(v) - a(lifting, v) is rounded by this share of the lifting's norm times that of v. */
static const double LOAD_ROUNDING = 1e-14;
/* For the rounding of the bound's own sums. */
static const double MARGIN = 1 + 1e-6;
/* That of a spline's values, relative to its norm. */
static const double ROUNDING = 2e-15;

bool fk_bound_needs_finer(const fk_problem *problem, const fk_shape *shape) {
    return !problem->consistent && !fk_residual_is_sharp(problem, shape);
}

/* How much smaller the finer solution's squared error is, with the noise of that. */
static double energy_gain(const fk_problem *problem, fk_solved own, fk_solved finer,
                          double *noise) {
    double lifting_norm = sqrt(fk_greater(problem->lifting_square, 0));
    double of_loads = LOAD_ROUNDING * lifting_norm * sqrt(2 * fabs(own.verdict.energy));
    *noise = 2 * (own.verdict.noise + finer.verdict.noise + of_loads);
    return 2 * (own.verdict.energy - finer.verdict.energy);
}

fk_status fk_distance_to_finer(const fk_problem *problem, fk_solved own, fk_solved finer,
                               double *distance) {
    double noise = 0;
    double gain = energy_gain(problem, own, finer, &noise);
    if (gain > FK_CLEAR_OF_NOISE * noise) {
        *distance = sqrt(gain);
        return FK_OK;
    }
    return fk_distance(problem, own.spline, finer.spline, distance);
}

/* The finer solution's residual bounds its error, and the energies give the rest exactly. Near
 * their noise the distance between the two is measured instead. The gain is then not believed to be
 * less than its square, and the triangle inequality may do better. */
static fk_status bound_through_finer(const fk_problem *problem, fk_solved own, fk_solved finer,
                                     fk_bound *bound) {
    fk_residual_norm residual;
    FK_TRY(fk_measure_residual(problem, finer.spline, &residual));
    FK_TRY(fk_distance_to_finer(problem, own, finer, &bound->estimate));
    double rest = residual.norm + residual.rounding;
    bound->floor = residual.rounding;

    double noise = 0;
    double gain = energy_gain(problem, own, finer, &noise);
    double most_gain = fk_greater(gain, pow(bound->estimate, 2)) + FK_NOISE_ALLOWANCE * noise;
    bound->absolute = sqrt(most_gain + rest * rest);
    if (gain <= FK_CLEAR_OF_NOISE * noise) {
        bound->absolute = fk_lesser(bound->absolute, bound->estimate + rest);
    }
    return FK_OK;
}

static fk_status bound_directly(const fk_problem *problem, fk_solved own, fk_bound *bound) {
    fk_residual_norm residual;
    FK_TRY(fk_measure_residual(problem, own.spline, &residual));
    *bound = (fk_bound){.estimate = residual.norm,
                        .absolute = residual.norm + residual.rounding,
                        .floor = residual.rounding};
    return FK_OK;
}

static fk_status bound_as_tabulated(const fk_problem *problem, fk_solved own, fk_solved finer,
                                    fk_bound *bound) {
    if (problem->consistent) {
        FK_TRY(fk_bound_distance_to_known(problem, own.spline, &own.verdict, &bound->absolute));
        bound->estimate = bound->absolute;
        return FK_OK;
    }
    if (!finer.spline) {
        return bound_directly(problem, own, bound);
    }
    FK_TRY(bound_through_finer(problem, own, finer, bound));

    /* At a high contrast, rounding may have left the finer solution the worse of the two. */
    if (problem->contrast.cause) {
        fk_bound direct;
        FK_TRY(bound_directly(problem, own, &direct));
        if (!(bound->absolute <= direct.absolute)) {
            *bound = direct;
        }
    }
    return FK_OK;
}

/* A change of a(v, v) by a share e changes norms by that share at most, and the solution by that
 * share of its own norm. If the load is a(solution, v) itself, the solution does not change. */
static void add_omissions(const fk_problem *problem, double norm, fk_bound *bound) {
    const fk_omissions *omissions = &problem->omissions;
    double share = omissions->coefficients;
    double omitted = ROUNDING * norm;
    omitted += problem->consistent ? omissions->solution : omissions->load + share * norm;
    double inflation = share < 1 ? MARGIN / pow(1 - share, 2) : INFINITY;

    bound->floor += omitted;
    bound->absolute = inflation * (bound->absolute + omitted);
    if (isnan(bound->absolute)) {
        bound->absolute = INFINITY;
    }
}

/* A number that the true solution's norm cannot be below. */
static double least_norm(const fk_problem *problem, double norm, const fk_bound *bound) {
    norm *= 1 - problem->omissions.coefficients;
    if (problem->consistent) {
        return norm - bound->floor;
    }
    if (problem->lifting.shape.patch_count > 0) {
        return norm - bound->absolute;
    }

    /* The squares of the error and of the spline's norm add up to that of the solution's norm. So
     * the relative error grows with the error, and is largest where that is at its bound. */
    return hypot(norm, bound->absolute) - 2 * bound->floor;
}

fk_status fk_bound_error(const fk_problem *problem, fk_solved own, fk_solved finer,
                         fk_bound *bound) {
    double norm = 0;
    *bound = (fk_bound){0};
    FK_TRY(fk_norm_of_solution(problem, own.spline, &own.verdict, &norm));
    FK_TRY(bound_as_tabulated(problem, own, finer, bound));
    add_omissions(problem, norm, bound);

    double least = least_norm(problem, norm, bound);
    bound->relative = least > 0 ? bound->absolute / least : INFINITY;
    if (bound->absolute == 0) {
        bound->relative = 0;
    }
    return FK_OK;
}

const char *fk_why_no_bound(const fk_problem *problem) {
    if (!(problem->omissions.coefficients < 1)) {
        return "the table of a coefficient may be off by as much as its smallest values";
    }
    if (problem->materials.contrast == INFINITY || problem->materials.value_constant == INFINITY) {
        return "the coefficients could not be shown to stay clear of zero";
    }
    return "the data is too singular to tell what its table leaves out";
}
