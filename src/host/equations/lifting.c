/* Dirichlet data, met exactly by transfinite interpolation: axis after axis, what the lifting
 * still lacks on the two faces is blended linearly across the box. */
#include "host/equations/lifting.h"

#include "host/equations/setup.h"
#include "host/field/as_spline.h"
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

typedef struct {
    fk_formula traces[FK_AXES][2]; /* [axis][side] */
    double sizes[FK_AXES][2];      /* their norms; 0 on a Neumann face */
    double size;                   /* the largest of them and of the known solution's */
} dirichlet_data;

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

static bool is_dirichlet(const fk_setup *setup, int axis, int side) {
    return !setup->spec->faces[axis][side].neumann;
}

/* The input that a face's data comes from. */
static const fk_input *input_of(const fk_setup *setup, int axis, int side) {
    const fk_problem_spec *spec = setup->spec;
    const fk_input *given = &spec->faces[axis][side].data;
    return !given->text && spec->exact.text ? &spec->exact : given;
}

static fk_status read_face(fk_setup *setup, const fk_field *exact, int axis, int side,
                           dirichlet_data *data) {
    const fk_input *given = &setup->spec->faces[axis][side].data;
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_read_formula(setup, given, exact->formula, &formula));
    if (given->text) {
        setup->problem->consistent = false;
    }

    const fk_input *input = input_of(setup, axis, side);
    fk_formula trace = FK_ZERO;
    fk_field field;
    FK_TRY(fk_blame(fk_trace(setup, formula, axis, side, &trace), input));
    FK_TRY(fk_blame(fk_field_create(&setup->problem->pool, &setup->how, trace, &field), input));

    data->traces[axis][side] = trace;
    data->sizes[axis][side] = fk_field_norm(&field);
    data->size = fk_greater(data->size, data->sizes[axis][side]);
    return FK_OK;
}

/* Where two Dirichlet faces meet, their data must agree: what the lifting lacks on a face of this
 * axis must vanish on the faces of the earlier axes, which it already meets. */
static fk_status check_edges(fk_setup *setup, fk_formula lacking, int axis, double size) {
    for (int earlier = 0; earlier < axis; earlier++) {
        for (int side = 0; side < 2; side++) {
            if (!is_dirichlet(setup, earlier, side)) {
                continue;
            }

            fk_formula edge = FK_ZERO;
            double mismatch = 0;
            FK_TRY(fk_trace(setup, lacking, earlier, side, &edge));
            FK_TRY(survey(setup, edge, &mismatch));
            if (mismatch > LARGEST_MISMATCH * size) {
                return FK_REFUSE("the data differs by %.3g from that of face %c_%s where they "
                                 "meet; a jump there has infinite energy",
                                 mismatch, fk_axis_name(earlier), side ? "max" : "min");
            }
        }
    }
    return FK_OK;
}

/* 1 on the face, and 0 on the opposite one if that is a Dirichlet face too. */
static fk_formula blend(fk_setup *setup, int axis, int side) {
    if (!is_dirichlet(setup, axis, 1 - side)) {
        return FK_ONE;
    }

    fk_graph *graph = setup->how.graph;
    fk_interval interval = setup->how.box[axis];
    double face = side ? interval.high : interval.low;
    double opposite = side ? interval.low : interval.high;

    fk_formula x = fk_indexed(graph, FK_VARIABLE, axis, FK_NONE);
    fk_formula distance = fk_combine(graph, FK_SUBTRACT, x, fk_constant(graph, opposite));
    return fk_combine(graph, FK_DIVIDE, distance, fk_constant(graph, face - opposite));
}

/* What must be added to the lifting of the earlier axes to meet the faces of this one. */
static fk_status blend_faces(fk_setup *setup, const dirichlet_data *data, int axis,
                             fk_formula lifting, fk_formula *correction) {
    fk_graph *graph = setup->how.graph;
    *correction = FK_ZERO;
    for (int side = 0; side < 2; side++) {
        if (!is_dirichlet(setup, axis, side)) {
            continue;
        }

        bool significant = data->sizes[axis][side] > NEGLIGIBLE * data->size;
        fk_formula wanted = significant ? data->traces[axis][side] : FK_ZERO;
        fk_formula present = FK_ZERO;
        FK_TRY(fk_trace(setup, lifting, axis, side, &present));
        fk_formula lacking = fk_combine(graph, FK_SUBTRACT, wanted, present);
        FK_TRY(
            fk_blame(check_edges(setup, lacking, axis, data->size), input_of(setup, axis, side)));

        fk_formula blended = fk_combine(graph, FK_MULTIPLY, blend(setup, axis, side), lacking);
        *correction = fk_combine(graph, FK_ADD, *correction, blended);
    }
    return FK_OK;
}

static fk_status add_patch(fk_problem *problem, const fk_field *field) {
    fk_spline patch;
    FK_TRY(fk_field_as_spline(&problem->pool, field, &patch));

    fk_spline earlier = problem->lifting;
    return fk_spline_join(&problem->pool, &patch, &earlier, &problem->lifting);
}

static fk_status lift_axis(fk_setup *setup, const dirichlet_data *data, int axis,
                           fk_formula *lifting) {
    fk_formula correction = FK_ZERO;
    FK_TRY(blend_faces(setup, data, axis, *lifting, &correction));

    /* The correction mixes two faces, and the one with the larger data answers for it. */
    int larger_side = data->sizes[axis][0] < data->sizes[axis][1] ? 1 : 0;
    const fk_input *input = input_of(setup, axis, larger_side);
    fk_field field;
    FK_TRY(fk_make_square_integrable_field(setup, input, "its Dirichlet data", correction, &field));

    if (fk_field_norm(&field) > NEGLIGIBLE * data->size) {
        FK_TRY(fk_blame(fk_check_continuous(setup, &field), input));
        FK_TRY(fk_blame(add_patch(setup->problem, &field), input));
        *lifting = fk_combine(setup->how.graph, FK_ADD, *lifting, correction);
    }
    return FK_OK;
}

fk_status fk_lift_boundary(fk_setup *setup, const fk_field *exact, fk_formula *lifting) {
    int dimension = setup->spec->dimension;
    dirichlet_data data = {.size = fk_field_norm(exact)};
    for (int axis = 0; axis < dimension; axis++) {
        for (int side = 0; side < 2; side++) {
            if (is_dirichlet(setup, axis, side)) {
                FK_TRY(read_face(setup, exact, axis, side, &data));
            }
        }
    }

    *lifting = FK_ZERO;
    for (int axis = 0; axis < dimension; axis++) {
        FK_TRY(lift_axis(setup, &data, axis, lifting));
    }
    return fk_graph_status(setup->how.graph);
}
