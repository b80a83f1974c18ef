#include "host/equations/boundary/dirichlet.h"

#include "host/base/number.h"
#include "host/equations/setup.h"
#include "host/field/create.h"
#include "host/field/jumps.h"
#include "host/field/trace.h"

/* Data below this share of the solution's size is rounding, as sin(pi) is. */
static const double NEGLIGIBLE = 2e-12;
/* A known solution that intervals show to be below this share on a face needs no table there. */
static const double VANISHING = 1e-15;
/* Faces that differ by less than this share of it agree: their formulas only round differently. */
static const double LARGEST_MISMATCH = 1e-9;
/* A jump at an edge is rounded off over this share of the shortest side. Far from the edge that
 * changes the solution by about its square. */
static const double ROUNDED_SHARE = 1e-3;

static bool is_dirichlet(const fk_setup *setup, int axis, int side) {
    return setup->spec->faces[axis][side].kind == FK_DIRICHLET;
}

static const fk_input *input_of_face(const fk_setup *setup, int axis, int side) {
    return fk_input_of(setup->spec, &setup->spec->faces[axis][side]);
}

static fk_status tabulate_face(fk_setup *setup, int axis, int side, fk_formula trace,
                               fk_field *field) {
    return fk_blame(fk_field_create(&setup->problem->pool, &setup->how, trace, field),
                    input_of_face(setup, axis, side));
}

/* Only for the known solution, whose own table has refused what a face's would. */
static fk_status tabulate_unless_vanishing(fk_setup *setup, int axis, int side, fk_formula trace,
                                           fk_dirichlet *data) {
    fk_field *field = &data->faces[axis][side];
    double largest = INFINITY;
    if (!setup->spec->faces[axis][side].data.text) {
        FK_TRY(fk_bound_on_box(&setup->how, trace, &largest));
    }
    if (!(largest < VANISHING * data->size)) {
        return tabulate_face(setup, axis, side, trace, field);
    }

    double volume = exp2(setup->spec->dimension);
    *field = (fk_field){.defect = {.l2 = sqrt(volume) * largest, .largest = largest}};
    return FK_OK;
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
    FK_TRY(fk_blame(fk_trace(&setup->how, formula, axis, side, &trace),
                    input_of_face(setup, axis, side)));
    FK_TRY(tabulate_unless_vanishing(setup, axis, side, trace, data));
    field->formula = trace;
    data->inputs[axis][side] = input_of_face(setup, axis, side);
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
static fk_formula fading_from(fk_setup *setup, fk_interval interval, int axis, int side) {
    fk_graph *graph = setup->how.graph;
    fk_formula x = fk_indexed(graph, FK_VARIABLE, axis, FK_NONE);
    fk_formula face = fk_constant(graph, side ? interval.high : interval.low);
    fk_formula rate = fk_constant(graph, (side ? 1 : -1) / rounded_width(setup));
    fk_formula offset = fk_combine(graph, FK_SUBTRACT, x, face);
    return fk_call(graph, "exp", fk_combine(graph, FK_MULTIPLY, rate, offset));
}

static void announce_rounding(fk_setup *setup, const char *place, double jump) {
    fk_problem *problem = setup->problem;
    fk_print(&problem->notes,
             "problem.boundary: the data jumps by %.3g %s, by exp(-distance/%.3g)\n", jump, place,
             rounded_width(setup));
    fk_format(problem->caveat, sizeof problem->caveat,
              "the boundary data's jump at a corner is rounded off over a width of %.3g",
              rounded_width(setup));
}

fk_status fk_meet_at_edge(fk_setup *setup, const fk_edge *edge, fk_formula wanted,
                          fk_formula *formula) {
    fk_graph *graph = setup->how.graph;
    fk_formula present = FK_ZERO;
    FK_TRY(fk_inner_trace(edge->how, *formula, edge->axis, edge->side, &present));

    fk_formula jump = fk_combine(graph, FK_SUBTRACT, wanted, present);
    double size = 0;
    FK_TRY(fk_survey(edge->how, jump, &size));
    if (size > LARGEST_MISMATCH * edge->size) {
        fk_formula fading = fading_from(setup, edge->how->box[edge->axis], edge->axis, edge->side);
        *formula =
            fk_combine(graph, FK_ADD, *formula, fk_combine(graph, FK_MULTIPLY, jump, fading));
        announce_rounding(setup, edge->place, size);
    }
    return fk_graph_status(graph);
}

typedef struct {
    int axis;
    int side;
} face;

/* Makes a face's formula agree with the data of a face of an earlier axis, where they meet. */
static fk_status meet_face(fk_setup *setup, const fk_dirichlet *data, face own, face other,
                           fk_formula *formula) {
    static const char *const SIDES[] = {"min", "max"};
    fk_edge edge = {.how = &setup->how, .axis = other.axis, .side = other.side, .size = data->size};
    fk_format(
        edge.place, sizeof edge.place,
        "where %c_%s meets %c_%s, which has infinite energy; it is rounded off along the latter",
        fk_axis_name(other.axis), SIDES[other.side], fk_axis_name(own.axis), SIDES[own.side]);

    fk_formula wanted = FK_ZERO;
    FK_TRY(fk_trace(&setup->how, data->faces[other.axis][other.side].formula, own.axis, own.side,
                    &wanted));
    return fk_meet_at_edge(setup, &edge, wanted, formula);
}

static fk_status meet_earlier_faces(fk_setup *setup, fk_dirichlet *data, face own) {
    fk_field *field = &data->faces[own.axis][own.side];
    fk_formula formula = field->formula;
    for (int axis = 0; axis < own.axis; axis++) {
        for (int side = 0; side < 2; side++) {
            if (is_dirichlet(setup, axis, side)) {
                FK_TRY(meet_face(setup, data, own, (face){.axis = axis, .side = side}, &formula));
            }
        }
    }

    if (formula != field->formula) {
        FK_TRY(tabulate_face(setup, own.axis, own.side, formula, field));
    }
    return FK_OK;
}

static fk_status check_face(const fk_tabulation *how, const fk_field *field) {
    fk_mosaic data = fk_as_mosaic(field);
    fk_status status = fk_check_continuous(how, &data);
    if (status == FK_BAD_INPUT) {
        char cause[FK_NOTE_SIZE];
        fk_format(cause, sizeof cause, "%s", fk_last_error());
        return FK_REFUSE("%s; round the jump off, as (1 + tanh(1000*t))/2 does step(t)", cause);
    }
    if (!isfinite(field->defect.largest)) {
        return FK_REFUSE("Dirichlet data must be bounded; cut it off, as min(100, ...) does");
    }
    return status;
}

fk_status fk_settle_face(const fk_tabulation *how, int axis, int side, fk_dirichlet *data) {
    fk_field *field = &data->faces[axis][side];
    double norm = fk_field_norm(field);
    if (norm <= NEGLIGIBLE * data->size) {
        fk_defect defect = {.l2 = norm, .largest = norm};
        *field = (fk_field){.formula = field->formula, .defect = norm > 0 ? defect : field->defect};
        return FK_OK;
    }
    data->accuracy = fk_greater(data->accuracy, field->accuracy);
    return fk_blame(check_face(how, field), data->inputs[axis][side]);
}

fk_status fk_read_dirichlet(fk_setup *setup, const fk_mosaic *exact, fk_dirichlet *data) {
    *data = (fk_dirichlet){.size = exact->norm};
    int faces = 2 * setup->spec->dimension;
    for (int i = 0; i < faces; i++) {
        if (is_dirichlet(setup, i / 2, i % 2)) {
            FK_TRY(read_face(setup, exact, i / 2, i % 2, data));
        }
    }
    for (int i = 0; i < faces; i++) {
        if (is_dirichlet(setup, i / 2, i % 2)) {
            FK_TRY(meet_earlier_faces(setup, data, (face){.axis = i / 2, .side = i % 2}));
            FK_TRY(fk_settle_face(&setup->how, i / 2, i % 2, data));
        }
    }
    return FK_OK;
}
