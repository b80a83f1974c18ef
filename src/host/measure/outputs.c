#include "host/measure/outputs.h"

#include "host/equations/callbacks.h"
#include "host/equations/rooms.h"
#include "host/equations/setup.h"
#include "host/equations/slits.h"
#include "host/field/arrange.h"
#include "host/formula/parse.h"
#include "host/measure/flux.h"
#include "host/measure/moment.h"

#include <string.h>

/* ---- Points ---- */

static double rounding_of(const fk_domain *domain, int axis) {
    return FK_SAME_POINT * (domain->box[axis].high - domain->box[axis].low);
}

static bool touches_hole(const fk_domain *domain, const fk_hole *hole, const double *point) {
    for (int axis = 0; axis < domain->dimension; axis++) {
        double nearest = fk_clamp(point[axis], hole->box[axis].low, hole->box[axis].high);
        if (fabs(point[axis] - nearest) > rounding_of(domain, axis)) {
            return false;
        }
    }
    return true;
}

/* The first hole that the point is in or on, or FK_NONE. */
static int find_hole(const fk_problem_spec *spec, const fk_domain *domain, const double *point) {
    for (int hole = 0; hole < spec->hole_count; hole++) {
        if (touches_hole(domain, &spec->holes[hole], point)) {
            return hole;
        }
    }
    return FK_NONE;
}

/* Steps clear of rounding, upward along the axes whose bit is set and downward along the others.
 * False if that leads out of the domain. */
static bool step_aside(const fk_problem_spec *spec, const fk_domain *domain, const double *point,
                       unsigned corner, double moved[FK_AXES]) {
    enum { ROUNDINGS = 3 }; /* from just inside a surface to beyond its rounding outside */
    for (int axis = 0; axis < domain->dimension; axis++) {
        double step = ROUNDINGS * rounding_of(domain, axis);
        moved[axis] = point[axis] + (corner >> axis & 1U ? step : -step);
        if (moved[axis] < domain->box[axis].low || moved[axis] > domain->box[axis].high) {
            return false;
        }
    }
    return find_hole(spec, domain, moved) == FK_NONE;
}

/* Whether the hole is a slit that lets the solution jump at the point, as it cannot at its tip. */
static bool has_two_values(const fk_problem_spec *spec, const fk_domain *domain,
                           const fk_hole *hole, const double *point) {
    int flat = FK_NONE;
    for (int axis = 0; axis < domain->dimension; axis++) {
        flat = hole->box[axis].low == hole->box[axis].high ? axis : flat;
    }
    if (flat == FK_NONE || hole->surface.kind == FK_DIRICHLET ||
        !touches_hole(domain, hole, point)) {
        return false;
    }

    bool has_two_sides = false;
    for (unsigned corner = 0; corner < 1U << domain->dimension; corner++) {
        double below[FK_AXES] = {0};
        double above[FK_AXES] = {0};
        if (!step_aside(spec, domain, point, corner & ~(1U << flat), below) ||
            !step_aside(spec, domain, point, corner | 1U << flat, above)) {
            continue;
        }

        below[flat] = point[flat];
        if (!touches_hole(domain, hole, below)) {
            return false; /* there is a way round */
        }
        has_two_sides = true;
    }
    return has_two_sides;
}

static fk_status leave_holes(const fk_problem_spec *spec, const fk_domain *domain,
                             double point[FK_AXES]) {
    int touched = find_hole(spec, domain, point);
    if (touched == FK_NONE) {
        return FK_OK;
    }

    for (int hole = touched; hole < spec->hole_count; hole++) {
        if (has_two_values(spec, domain, &spec->holes[hole], point)) {
            return FK_REFUSE("the point is on hole %d, a slit with a value on each side; move it "
                             "to one of them, by over a millionth of the axis",
                             hole + 1);
        }
    }

    for (unsigned corner = 0; corner < 1U << domain->dimension; corner++) {
        double moved[FK_AXES] = {0};
        if (step_aside(spec, domain, point, corner, moved)) {
            memcpy(point, moved, sizeof moved);
            return FK_OK;
        }
    }
    return FK_REFUSE("the point is inside hole %d", touched + 1);
}

fk_status fk_settle_point(const fk_problem_spec *spec, const fk_domain *domain,
                          double point[FK_AXES]) {
    for (int axis = 0; axis < domain->dimension; axis++) {
        fk_interval box = domain->box[axis];
        double inside = fk_clamp(point[axis], box.low, box.high);
        if (fabs(point[axis] - inside) > rounding_of(domain, axis)) {
            return FK_REFUSE("%c = %.15g is outside the domain [%.15g, %.15g]", fk_axis_name(axis),
                             point[axis], box.low, box.high);
        }
        point[axis] = inside;
    }
    FK_TRY(leave_holes(spec, domain, point));

    fk_hole opened[FK_MAX_HOLES];
    fk_open_slits(spec->box, spec->dimension, spec->hole_count, spec->holes, opened);
    fk_problem_spec as_solved = *spec;
    as_solved.holes = opened;
    if (leave_holes(&as_solved, domain, point) != FK_OK) {
        return FK_REFUSE("the point is in hole %d, a slit that is opened upward by a millionth of "
                         "the axis; move it beyond that",
                         find_hole(&as_solved, domain, point) + 1);
    }
    return FK_OK;
}

/* ---- Integrals ---- */

static fk_status tabulate_in_graph(fk_pool *pool, const fk_problem_spec *spec,
                                   const fk_domain *domain, const char *text, fk_graph *graph,
                                   fk_mosaic *weight) {
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_graph_on_domain(pool, spec, domain->dimension, domain->box, graph));
    FK_TRY(fk_parse_formula(graph, text, FK_NONE, &formula));

    /* The accuracy ignores the run's target, which says nothing about this formula. */
    fk_tabulation how = fk_tabulation_of_spec(spec, graph, domain->box, FK_FOR_LOAD);
    if (spec->hole_count == 0) {
        return fk_mosaic_create(pool, &how, formula, weight);
    }

    fk_geometry geometry;
    FK_TRY(fk_find_geometry(pool, spec, &geometry));
    return fk_mosaic_on_domain(pool, &how, &geometry, formula, false, weight);
}

/* Threads share the problem's graph, and a fit has none. */
fk_status fk_tabulate_weight(fk_pool *pool, const fk_problem_spec *spec, const fk_domain *domain,
                             const char *formula, fk_mosaic *weight) {
    fk_graph graph = {0};
    fk_status status = tabulate_in_graph(pool, spec, domain, formula, &graph, weight);
    fk_pool_free(&graph.pool);
    return status;
}

/* The solution is on the reference box. */
static fk_status integrate(const fk_problem *problem, const fk_mosaic *weight,
                           const fk_spline *solution, double *integral) {
    *integral = 0;
    for (int index = 0; index <= weight->count; index++) {
        double moment = 0;
        FK_TRY(fk_moment(fk_mosaic_field(weight, index), solution, FK_NONE, &moment));
        *integral += moment;
    }

    for (int axis = 0; axis < problem->domain.dimension; axis++) {
        *integral *= fk_half_length(&problem->domain, axis);
    }
    return FK_OK;
}

/* ---- Measuring ---- */

/* A knot must be back on its wall exactly, or the flux of its kink might fall into a hole. */
static double snapped(fk_list planes, double knot) {
    int next = fk_count_below(planes.values, planes.count, knot - FK_SAME_POINT, false);
    bool is_near = next < planes.count && planes.values[next] <= knot + FK_SAME_POINT;
    return is_near ? planes.values[next] : knot;
}

/* The result shares all but its knots with the spline. */
static fk_status to_reference_box(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                                  fk_spline *result) {
    const fk_shape *shape = &spline->shape;
    *result = *spline;
    result->knots = FK_NEW(pool, double, shape->knot_count);
    FK_TRY(fk_pool_status(pool));

    for (int number = 0; number < fk_vector_count(shape); number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        int axis = number % shape->dimension;
        for (int k = vector->first; k < vector->first + vector->count; k++) {
            double knot = fk_to_reference(problem->domain.box[axis], spline->knots[k]);
            result->knots[k] = snapped(problem->geometry.planes[axis], knot);
        }
    }
    return FK_OK;
}

static bool has_kind(const fk_output *outputs, int count, fk_output_kind kind) {
    for (int i = 0; i < count; i++) {
        if (outputs[i].kind == kind) {
            return true;
        }
    }
    return false;
}

static fk_status measure(fk_pool *pool, const fk_problem *problem, const fk_spline *solution,
                         const fk_spline *spline, const fk_output *outputs, int count,
                         double *values) {
    double fluxes[2 * FK_AXES + FK_MAX_HOLES] = {0};
    if (has_kind(outputs, count, FK_FLUX)) {
        fk_spline mapped;
        FK_TRY(to_reference_box(pool, problem, spline, &mapped));
        FK_TRY(fk_measure_fluxes(problem, &mapped, fluxes));
    }

    fk_spline mapped_solution;
    FK_TRY(to_reference_box(pool, problem, solution, &mapped_solution));

    for (int i = 0; i < count; i++) {
        const fk_output *output = &outputs[i];
        if (output->kind == FK_INTEGRAL) {
            FK_TRY(integrate(problem, &output->weight, &mapped_solution, &values[i]));
        } else if (output->kind == FK_FLUX) {
            values[i] = fluxes[output->part];
        } else {
            double at[1 + FK_AXES];
            fk_spline_at(solution, problem->domain.box, output->point, at);
            values[i] = at[0];
        }
    }
    return FK_OK;
}

fk_status fk_measure_outputs(const fk_problem *problem, const fk_spline *solution,
                             const fk_spline *spline, const fk_output *outputs, int count,
                             double *values) {
    fk_pool pool = {0};
    fk_status status = measure(&pool, problem, solution, spline, outputs, count, values);
    fk_pool_free(&pool);
    return status;
}
