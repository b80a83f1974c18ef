#include "host/equations/boundary/dirichlet.h"

#include "host/base/number.h"
#include "host/equations/setup.h"
#include "host/field/create.h"
#include "host/formula/calculus.h"
#include "host/formula/program.h"

#include <float.h>

/* A survey looks for what holds on much of a face, so few points do. Their seed is fixed, so that
 * a problem is always set up alike. */
enum { SURVEY_POINTS = 64, SURVEY_SEED = 2 };

/* Data below this share of the solution's size is rounding, as sin(pi) is. */
static const double NEGLIGIBLE = 2e-12;
/* Faces that differ by less than this share of it agree: their formulas only round differently. */
static const double LARGEST_MISMATCH = 1e-9;
/* A limit is taken one rounding unit inside the face. At 0, which has no such unit, it is taken
 * this share of the axis inside, where powers of the step do not yet underflow. */
static const double LEAST_STEP = 1e-40;
/* A jump at an edge is rounded off over this share of the shortest side. Far from the edge that
 * changes the solution by about its square. */
static const double ROUNDED_SHARE = 1e-3;

static double largest_at_random_points(const fk_setup *setup, const fk_program *program) {
    uint64_t seed = SURVEY_SEED;
    double largest = 0;
    for (int i = 0; i < SURVEY_POINTS; i++) {
        fk_fibre fibre = {0};
        for (int axis = 0; axis < setup->spec->dimension; axis++) {
            fibre.point[axis] = fk_from_reference(setup->how.box[axis], 2 * fk_random(&seed) - 1);
        }

        double value = fk_program_probe(program, &fibre, program->roots[0], fibre.point[0]);
        if (!isfinite(value)) {
            return NAN;
        }
        largest = fk_greater(largest, fabs(value));
    }
    return largest;
}

/* The largest size of a formula at scattered points, or NaN if it is not finite at one. */
static fk_status survey(const fk_setup *setup, fk_formula formula, double *largest) {
    fk_pool scratch = {0};
    fk_program program;
    fk_status status = fk_program_create(&scratch, setup->how.graph, &formula, 1, &program);
    if (status == FK_OK) {
        *largest = largest_at_random_points(setup, &program);
    }
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_trace(fk_setup *setup, fk_formula formula, int axis, int side, fk_formula *trace) {
    fk_interval interval = setup->how.box[axis];
    double end = side ? interval.high : interval.low;
    FK_TRY(fk_substitute(setup->how.graph, formula, axis, end, trace));

    double size = 0;
    FK_TRY(survey(setup, *trace, &size));
    if (!isnan(size)) {
        return FK_OK;
    }

    double step = fk_greater(DBL_EPSILON * fabs(end), LEAST_STEP * (interval.high - interval.low));
    double inside = side ? end - step : end + step;
    return fk_substitute(setup->how.graph, formula, axis, inside, trace);
}

const fk_input *fk_input_of_face(const fk_setup *setup, int axis, int side) {
    const fk_problem_spec *spec = setup->spec;
    const fk_input *given = &spec->faces[axis][side].data;
    return !given->text && spec->exact.text ? &spec->exact : given;
}

static fk_status tabulate_face(fk_setup *setup, int axis, int side, fk_formula trace,
                               fk_field *field) {
    return fk_blame(fk_field_create(&setup->problem->pool, &setup->how, trace, field),
                    fk_input_of_face(setup, axis, side));
}

static fk_status read_face(fk_setup *setup, const fk_mosaic *exact, int axis, int side,
                           fk_dirichlet *data) {
    const fk_input *given = &setup->spec->faces[axis][side].data;
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_read_formula(setup, given, exact->near_faces, &formula));
    if (given->text) {
        setup->problem->consistent = false;
    }

    fk_field *field = &data->faces[axis][side];
    fk_formula trace = FK_ZERO;
    FK_TRY(fk_blame(fk_trace(setup, formula, axis, side, &trace),
                    fk_input_of_face(setup, axis, side)));
    FK_TRY(tabulate_face(setup, axis, side, trace, field));
    field->formula = trace;
    data->size = fk_greater(data->size, fk_field_norm(field));
    return FK_OK;
}

static double rounded_width(const fk_setup *setup) {
    double shortest = INFINITY;
    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        shortest = fk_lesser(shortest, 2 * fk_half_length(&setup->problem->domain, axis));
    }
    return ROUNDED_SHARE * shortest;
}

/* exp(-distance from a face / width) */
static fk_formula fading_from(fk_setup *setup, int axis, int side) {
    fk_graph *graph = setup->how.graph;
    fk_interval interval = setup->how.box[axis];
    fk_formula x = fk_indexed(graph, FK_VARIABLE, axis, FK_NONE);
    fk_formula face = fk_constant(graph, side ? interval.high : interval.low);
    fk_formula rate = fk_constant(graph, (side ? 1 : -1) / rounded_width(setup));
    fk_formula offset = fk_combine(graph, FK_SUBTRACT, x, face);
    return fk_call(graph, "exp", fk_combine(graph, FK_MULTIPLY, rate, offset));
}

typedef struct {
    int axis;
    int side;
} face;

static void announce_rounding(fk_setup *setup, face own, face other, double jump) {
    fk_problem *problem = setup->problem;
    static const char *const SIDES[] = {"min", "max"};
    fk_print(&problem->notes,
             "problem.boundary: the data jumps by %.3g where %c_%s meets %c_%s, which has infinite "
             "energy; it is rounded off along the latter, by exp(-distance/%.3g)\n",
             jump, fk_axis_name(other.axis), SIDES[other.side], fk_axis_name(own.axis),
             SIDES[own.side], rounded_width(setup));
    fk_format(problem->caveat, sizeof problem->caveat,
              "the boundary data's jump at a corner is rounded off over a width of %.3g",
              rounded_width(setup));
}

/* Makes a face's formula agree with the data of a face of an earlier axis, where they meet. */
static fk_status meet_face(fk_setup *setup, const fk_dirichlet *data, face own, face other,
                           fk_formula *formula) {
    fk_graph *graph = setup->how.graph;
    fk_formula wanted = FK_ZERO;
    fk_formula present = FK_ZERO;
    FK_TRY(
        fk_trace(setup, data->faces[other.axis][other.side].formula, own.axis, own.side, &wanted));
    FK_TRY(fk_trace(setup, *formula, other.axis, other.side, &present));

    fk_formula jump = fk_combine(graph, FK_SUBTRACT, wanted, present);
    double size = 0;
    FK_TRY(survey(setup, jump, &size));
    if (size > LARGEST_MISMATCH * data->size) {
        fk_formula fading = fading_from(setup, other.axis, other.side);
        *formula =
            fk_combine(graph, FK_ADD, *formula, fk_combine(graph, FK_MULTIPLY, jump, fading));
        announce_rounding(setup, own, other, size);
    }
    return fk_graph_status(graph);
}

static fk_status meet_earlier_faces(fk_setup *setup, fk_dirichlet *data, face own) {
    fk_field *field = &data->faces[own.axis][own.side];
    fk_formula formula = field->formula;
    for (int axis = 0; axis < own.axis; axis++) {
        for (int side = 0; side < 2; side++) {
            if (fk_is_dirichlet(setup, axis, side)) {
                FK_TRY(meet_face(setup, data, own, (face){.axis = axis, .side = side}, &formula));
            }
        }
    }

    if (formula != field->formula) {
        FK_TRY(tabulate_face(setup, own.axis, own.side, formula, field));
    }
    return FK_OK;
}

static fk_status check_face(fk_setup *setup, const fk_field *field) {
    fk_mosaic data = fk_as_mosaic(field);
    if (fk_check_continuous(setup, &data) == FK_BAD_INPUT) {
        char cause[FK_NOTE_SIZE];
        fk_format(cause, sizeof cause, "%s", fk_last_error());
        return FK_REFUSE("%s; round the jump off, as (1 + tanh(1000*t))/2 does step(t)", cause);
    }
    if (!isfinite(field->defect.largest)) {
        return FK_REFUSE("Dirichlet data must be bounded; cut it off, as min(100, ...) does");
    }
    return fk_pool_status(&setup->problem->pool);
}

static fk_status settle_face(fk_setup *setup, fk_dirichlet *data, face own) {
    fk_field *field = &data->faces[own.axis][own.side];
    FK_TRY(meet_earlier_faces(setup, data, own));

    double norm = fk_field_norm(field);
    if (norm <= NEGLIGIBLE * data->size) {
        *field = (fk_field){.formula = field->formula, .defect = {.l2 = norm, .largest = norm}};
        return FK_OK;
    }
    data->accuracy = fk_greater(data->accuracy, field->accuracy);
    return fk_blame(check_face(setup, field), fk_input_of_face(setup, own.axis, own.side));
}

fk_status fk_read_dirichlet(fk_setup *setup, const fk_mosaic *exact, fk_dirichlet *data) {
    *data = (fk_dirichlet){.size = exact->norm};
    int faces = 2 * setup->spec->dimension;
    for (int i = 0; i < faces; i++) {
        if (fk_is_dirichlet(setup, i / 2, i % 2)) {
            FK_TRY(read_face(setup, exact, i / 2, i % 2, data));
        }
    }
    for (int i = 0; i < faces; i++) {
        if (fk_is_dirichlet(setup, i / 2, i % 2)) {
            FK_TRY(settle_face(setup, data, (face){.axis = i / 2, .side = i % 2}));
        }
    }
    return FK_OK;
}
