/* Dirichlet data, met exactly by transfinite interpolation: axis after axis, what the lifting
 * still lacks on the two faces is blended linearly across the box. */
#include "host/equations/lifting.h"

#include "host/equations/setup.h"
#include "host/field/create.h"
#include "host/formula/calculus.h"
#include "host/formula/program.h"

#include <float.h>
#include <string.h>

enum { N = FK_PIECE_TERMS, SURVEY_POINTS = 64 };

/* Data below this share of the solution's size is rounding, as sin(pi) is. */
static const double NEGLIGIBLE = 2e-12;

/* The largest size of a formula at scattered points, or NaN if it is not finite at one. */
static fk_status survey(const fk_setup *setup, fk_formula formula, double *largest) {
    fk_pool pool = {0};
    fk_program program;
    fk_status status = fk_program_create(&pool, setup->how.graph, &formula, 1, &program);
    uint64_t seed = 2;
    *largest = 0;
    for (int i = 0; status == FK_OK && i < SURVEY_POINTS && !isnan(*largest); i++) {
        fk_fibre fibre = {0};
        for (int axis = 0; axis < setup->spec->dimension; axis++) {
            fibre.point[axis] = fk_from_reference(setup->how.box[axis], 2 * fk_random(&seed) - 1);
        }
        double value = fk_program_probe(&program, &fibre, program.roots[0], fibre.point[0]);
        *largest = isfinite(value) ? fk_greater(*largest, fabs(value)) : NAN;
    }
    fk_pool_free(&pool);
    return status;
}

fk_status fk_trace(fk_setup *setup, fk_formula formula, int axis, int side, fk_formula *trace) {
    fk_interval interval = setup->how.box[axis];
    double end = side ? interval.high : interval.low;
    double size = 0;
    FK_TRY(fk_substitute(setup->how.graph, formula, axis, end, trace));
    FK_TRY(survey(setup, *trace, &size));
    if (isnan(size)) {
        double step = fk_greater(DBL_EPSILON * fabs(end), 1e-40 * (interval.high - interval.low));
        FK_TRY(
            fk_substitute(setup->how.graph, formula, axis, side ? end - step : end + step, trace));
    }
    return FK_OK;
}

/* Knots and change[B-spline][column] for factors, with each piece in Bernstein form. The end knots
 * lie a little outside the domain, where B-spline evaluators agree on the value at the boundary. */
static void convert_axis(const fk_factors *factors, int degree, double *knots, double *change) {
    size_t columns = (size_t)factors->columns;
    for (int piece = 0; piece < factors->pieces; piece++) {
        fk_interval own = {factors->breaks[piece], factors->breaks[piece + 1]};
        double overhang = fk_greater(1e-6 * (own.high - own.low), 1e-13);
        fk_interval wide = {own.low - (piece == 0 ? overhang : 0),
                            own.high + (piece == factors->pieces - 1 ? overhang : 0)};
        double ends[2] = {fk_to_reference(own, wide.low), fk_to_reference(own, wide.high)};
        /* The Legendre recurrence on Bernstein coefficients, with degrees raised as it goes. */
        double legendre[N][N] = {{1}};
        for (int n = 1; n <= degree; n++) {
            for (int i = n; i >= 0; i--) {
                double left = (double)(n - i) / n;
                double right = (double)i / n;
                int below = fk_max(i - 1, 0);
                legendre[n][i] = (2.0 * n - 1) / n *
                                 (left * ends[0] * legendre[n - 1][i] +
                                  right * ends[1] * legendre[n - 1][below]);
                for (int k = 0; k < n; k++) {
                    legendre[k][i] = left * legendre[k][i] + right * legendre[k][below];
                }
                legendre[n][i] -= n > 1 ? (n - 1.0) / n * legendre[n - 2][i] : 0;
            }
        }
        for (int i = 0; i <= degree; i++) {
            size_t row = (size_t)piece * (degree + 1) + i;
            knots[row] = wide.low;
            knots[row + degree + 1] = wide.high;
            for (size_t entry = 0; entry < (degree + 1) * columns; entry++) {
                change[row * columns + entry % columns] +=
                    legendre[entry / columns][i] *
                    factors->terms[(size_t)piece * N * columns + entry];
            }
        }
    }
}

static int significant_degree(const fk_factors *factors) {
    int degree = 0;
    for (size_t i = 0; i < (size_t)factors->pieces * N * factors->columns; i++) {
        degree = fabs(factors->terms[i]) > 2e-14 ? fk_max(degree, (int)(i / factors->columns % N))
                                                 : degree;
    }
    return degree;
}

static fk_status append_patch(fk_problem *problem, const fk_field *field) {
    fk_pool *pool = &problem->pool;
    fk_knot_vector vectors[FK_AXES];
    fk_spline patch = {
        .shape = {.dimension = field->dimension, .patch_count = 1, .vectors = vectors}};
    for (int axis = 0; axis < field->dimension; axis++) {
        int degree = significant_degree(&field->axes[axis]);
        vectors[axis] = (fk_knot_vector){degree, (field->axes[axis].pieces + 1) * (degree + 1), 0};
    }
    FK_TRY(fk_shape_complete(&patch.shape));
    patch.knots = FK_NEW(pool, double, patch.shape.knot_count);
    fk_tensor coefficients = field->core;
    for (int axis = 0; axis < field->dimension; axis++) {
        int size = fk_vector_size(&vectors[axis]);
        double *change = FK_NEW(pool, double, (size_t)size * field->axes[axis].columns);
        FK_TRY(fk_pool_status(pool));
        convert_axis(&field->axes[axis], vectors[axis].degree, patch.knots + vectors[axis].first,
                     change);
        FK_TRY(fk_mode_product(pool, &coefficients, axis, change, size));
    }
    patch.coefficients = coefficients.values;
    fk_spline before = problem->lifting;
    return fk_spline_join(pool, &patch, &before, &problem->lifting);
}

/* 1 on the face, and 0 on the opposite one if that is a Dirichlet face too. */
static fk_formula blend(fk_setup *setup, int axis, int side) {
    fk_graph *graph = setup->how.graph;
    fk_interval interval = setup->how.box[axis];
    if (setup->spec->faces[axis][!side].neumann) {
        return FK_ONE;
    }
    fk_formula x = fk_indexed(graph, FK_VARIABLE, axis, FK_NONE);
    fk_formula distance =
        fk_combine(graph, FK_SUBTRACT, x, fk_constant(graph, side ? interval.low : interval.high));
    return fk_combine(graph, FK_DIVIDE, distance,
                      fk_constant(graph, (side ? 1 : -1) * (interval.high - interval.low)));
}

/* Where two Dirichlet faces meet, their data must agree. */
static fk_status check_edges(fk_setup *setup, fk_formula lacking, int axis, double size) {
    for (int face = 0; face < 2 * axis; face++) {
        fk_formula edge = FK_ZERO;
        double mismatch = 0;
        FK_TRY(setup->spec->faces[face / 2][face % 2].neumann
                   ? FK_OK
                   : fk_trace(setup, lacking, face / 2, face % 2, &edge));
        FK_TRY(survey(setup, edge, &mismatch));
        if (mismatch > 1e-9 * size) {
            return FK_REFUSE("the data differs by %.3g from that of face %c_%s where they meet; a "
                             "jump there has infinite energy",
                             mismatch, fk_axis_name(face / 2), face % 2 ? "max" : "min");
        }
    }
    return FK_OK;
}

static const fk_input *input_of(const fk_setup *setup, int face) {
    const fk_input *given = &setup->spec->faces[face / 2][face % 2].data;
    return given->text || !setup->spec->exact.text ? given : &setup->spec->exact;
}

/* Fills data[face] and raises `size` to the largest of them. */
static fk_status read_faces(fk_setup *setup, const fk_field *exact, fk_formula *data, double *sizes,
                            double *size) {
    for (int face = 0; face < 2 * setup->spec->dimension; face++) {
        const fk_face *condition = &setup->spec->faces[face / 2][face % 2];
        fk_field field;
        if (!condition->neumann) {
            FK_TRY(fk_read_formula(setup, &condition->data, exact->formula, &data[face]));
            FK_TRY(fk_blame(fk_trace(setup, data[face], face / 2, face % 2, &data[face]),
                            input_of(setup, face)));
            FK_TRY(fk_blame(fk_field_create(&setup->problem->pool, &setup->how, data[face], &field),
                            input_of(setup, face)));
            sizes[face] = fk_field_norm(&field);
            *size = fk_greater(*size, sizes[face]);
            setup->problem->consistent = setup->problem->consistent && !condition->data.text;
        }
    }
    return FK_OK;
}

fk_status fk_lift_boundary(fk_setup *setup, const fk_field *exact, fk_formula *lifting) {
    fk_graph *graph = setup->how.graph;
    fk_formula data[2 * FK_AXES] = {FK_ZERO};
    double sizes[2 * FK_AXES] = {0};
    double size = fk_field_norm(exact);
    FK_TRY(read_faces(setup, exact, data, sizes, &size));
    *lifting = FK_ZERO;
    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        fk_formula part = FK_ZERO;
        for (int face = 2 * axis; face < 2 * axis + 2; face++) {
            fk_formula lacking = FK_ZERO;
            if (setup->spec->faces[axis][face % 2].neumann) {
                continue;
            }
            FK_TRY(fk_trace(setup, *lifting, axis, face % 2, &lacking));
            lacking = fk_combine(graph, FK_SUBTRACT,
                                 sizes[face] > NEGLIGIBLE * size ? data[face] : FK_ZERO, lacking);
            FK_TRY(fk_blame(check_edges(setup, lacking, axis, size), input_of(setup, face)));
            part =
                fk_combine(graph, FK_ADD, part,
                           fk_combine(graph, FK_MULTIPLY, blend(setup, axis, face % 2), lacking));
        }
        fk_field field;
        const fk_input *input = input_of(setup, 2 * axis + (sizes[2 * axis] < sizes[2 * axis + 1]));
        FK_TRY(fk_make_square_integrable_field(setup, input, "its Dirichlet data", part, &field));
        if (fk_field_norm(&field) > NEGLIGIBLE * size) {
            FK_TRY(fk_blame(fk_check_continuous(setup, &field), input));
            FK_TRY(fk_blame(append_patch(setup->problem, &field), input));
            *lifting = fk_combine(graph, FK_ADD, *lifting, part);
        }
    }
    return fk_graph_status(graph);
}
