/* -div(k grad u) + c u = f, as terms and loads. With a known solution and no source, the load is
 * a(u, v), which needs first derivatives only and so covers kinks and singularities.
 *
 * A solution is a spline plus the lifting g. So the spline's load is l(v) - a(g, v), and the energy
 * has the offset a(g, g) / 2 - l(g). */
#include "host/equations/diffusion.h"

#include "host/equations/boundary/dirichlet.h"
#include "host/equations/boundary/lifting.h"
#include "host/equations/contrast.h"
#include "host/equations/omissions.h"
#include "host/equations/setup.h"
#include "host/equations/sign.h"
#include "host/field/algebra.h"
#include "host/field/pieces.h"
#include "host/formula/calculus.h"

/* The functions in the equation. */
typedef struct {
    fk_field diffusion;
    fk_field reaction;
    fk_mosaic exact; /* zero if it is not known */
    fk_lifting lifting;
    fk_field lifted; /* its values */
} functions;

static bool load_is_from_exact(const fk_setup *setup) { return !setup->spec->source.text; }

static fk_status add_inner_product(fk_mosaic a, fk_mosaic b, double scale, double *sum) {
    double inner = 0;
    FK_TRY(fk_mosaic_inner(&a, &b, &inner));
    *sum += scale * inner;
    return FK_OK;
}

static fk_status read_coefficient(fk_setup *setup, const fk_input *input, fk_formula absent,
                                  fk_sign sign, fk_field *field) {
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_read_formula(setup, input, absent, &formula));
    fk_use use = sign == FK_POSITIVE ? FK_FOR_DIFFUSION : FK_FOR_REACTION;
    FK_TRY(fk_make_field(setup, use, input, NULL, formula, field));

    if (input->text) {
        FK_TRY(fk_blame(fk_check_sign(&setup->how, field, sign), input));
    }
    return FK_OK;
}

static fk_status read_exact(fk_setup *setup, fk_mosaic *exact) {
    const fk_input *input = &setup->spec->exact;
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_read_formula(setup, input, FK_ZERO, &formula));
    FK_TRY(fk_make_mosaic(setup, FK_FOR_NORM, input, NULL, formula, exact));
    return fk_blame(fk_check_continuous(setup, exact), input);
}

/* Where splines must vanish, where the solution may have kinks, and the materials. */
static fk_status describe_domain(fk_setup *setup, const functions *given) {
    fk_problem *problem = setup->problem;
    fk_domain *domain = &problem->domain;
    fk_medium medium = {.graph = setup->how.graph,
                        .domain = domain,
                        .diffusion = &given->diffusion,
                        .reaction = &given->reaction};
    for (int axis = 0; axis < domain->dimension; axis++) {
        for (int side = 0; side < 2; side++) {
            domain->zero_trace[axis][side] = setup->spec->faces[axis][side].kind == FK_DIRICHLET;
        }

        fk_list jumps;
        FK_TRY(fk_find_jumps(setup, &given->diffusion, axis, &jumps));
        domain->jump_count[axis] = jumps.count;
        domain->jumps[axis] = jumps.values;

        fk_list of_reaction;
        FK_TRY(fk_find_jumps(setup, &given->reaction, axis, &of_reaction));
        FK_TRY(fk_merge_breaks(&setup->scratch, jumps, of_reaction, &medium.jumps[axis]));
    }

    FK_TRY(fk_find_materials(&problem->pool, &medium, &problem->materials));
    fk_omit_from_coefficients(setup, &given->diffusion, &given->reaction);
    return FK_OK;
}

static fk_status check_anchored(const fk_problem_spec *spec, const fk_field *reaction) {
    bool anchored = !fk_field_is_zero(reaction);
    for (int axis = 0; axis < spec->dimension; axis++) {
        anchored = anchored || spec->faces[axis][0].kind == FK_DIRICHLET ||
                   spec->faces[axis][1].kind == FK_DIRICHLET;
    }

    if (!anchored) {
        return FK_REFUSE_AT(spec->faces[0][0].data.origin,
                            "problem.boundary: every face is Neumann and there is no reaction, so "
                            "the problem is not coercive: its solution is free up to a constant. "
                            "Make one face Dirichlet, or give problem.reaction");
    }
    return FK_OK;
}

/* What the reference box puts before an integral of two derivatives along an axis. */
static double stiffness_scale(const fk_setup *setup, int axis) {
    double half = fk_half_length(&setup->problem->domain, axis);
    return setup->volume / (half * half);
}

/* Whether k is one product, and c is zero or a multiple of it. */
static bool model_is_exact(int dimension, const fk_coefficient *diffusion,
                           const fk_coefficient *reaction) {
    if (diffusion->count != 1 || reaction->count > 1) {
        return false;
    }
    if (reaction->count == 0) {
        return true;
    }

    for (int axis = 0; axis < dimension; axis++) {
        if (reaction->tables[axis] != diffusion->tables[axis]) {
            return false;
        }
    }
    return true;
}

/* The model is the dominant product of k, with the mean of c. */
static void describe_model(fk_setup *setup, const fk_coefficient *diffusion,
                           const fk_coefficient *reaction) {
    fk_form *form = &setup->problem->form;
    fk_kronecker_sum *model = &form->model;
    model->exact = model_is_exact(form->dimension, diffusion, reaction);
    model->mass_scale = reaction->count > 0 ? setup->volume * fabs(reaction->scale) : 0;
    for (int axis = 0; axis < form->dimension; axis++) {
        model->stiffness_scale[axis] = stiffness_scale(setup, axis) * diffusion->scale;
    }

    /* In 1D the form itself is banded, and needs no model to be inverted. */
    if (form->dimension == 1) {
        return;
    }
    for (int axis = 0; axis < form->dimension; axis++) {
        fk_operator mass = {.table = diffusion->tables[axis]};
        fk_operator stiffness = {.table = mass.table, .test_order = 1, .trial_order = 1};
        model->mass[axis] = fk_operator_index(form, axis, mass);
        model->stiffness[axis] = fk_operator_index(form, axis, stiffness);
    }
}

static fk_status add_bilinear_form(fk_setup *setup, const functions *given) {
    fk_builder *builder = &setup->builder;
    fk_coefficient diffusion = {0};
    fk_coefficient reaction = {0};
    FK_TRY(fk_add_coefficient(builder, &given->diffusion, &diffusion));
    FK_TRY(fk_add_coefficient(builder, &given->reaction, &reaction));

    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        FK_TRY(fk_add_terms(builder, &diffusion, axis, stiffness_scale(setup, axis)));
    }
    describe_model(setup, &diffusion, &reaction);
    return fk_add_terms(builder, &reaction, FK_NONE, setup->volume);
}

/* A function's derivative for a part of the norm, and that times the part's weight. */
static fk_status make_flux(fk_setup *setup, const fk_input *input, fk_formula formula,
                           const fk_norm_part *part, fk_mosaic *slope, fk_mosaic *flux) {
    static const char *const names[FK_AXES] = {"its derivative by x", "its derivative by y",
                                               "its derivative by z"};
    fk_graph *graph = setup->how.graph;
    const char *name = NULL;
    if (part->derivative != FK_NONE) {
        FK_ASSUME(part->derivative >= 0 && part->derivative < FK_AXES);
        name = names[part->derivative];
        FK_TRY(fk_blame(fk_differentiate(graph, formula, part->derivative, &formula), input));
    }
    FK_TRY(fk_make_mosaic(setup, FK_FOR_NORM, input, name, formula, slope));

    if (!part->weighted) {
        *flux = *slope;
        return FK_OK;
    }
    fk_formula weighted = fk_combine(graph, FK_CHAIN, part->weight.formula, formula);
    return fk_make_mosaic(setup, FK_FOR_NORM, input, "its flux", weighted, flux);
}

/* Likewise for the lifting, whose derivative the part keeps. */
static fk_status lift_flux(fk_setup *setup, const functions *given, fk_norm_part *part) {
    FK_TRY(fk_lifting_as_field(setup, &given->lifting, part->derivative, &part->lifting));
    if (part->weighted) {
        return fk_field_product(&setup->problem->pool, &part->weight, &part->lifting,
                                &part->lifted_flux);
    }
    part->lifted_flux = part->lifting;
    return FK_OK;
}

static fk_status add_load(fk_setup *setup, fk_mosaic data, int derivative, double scale) {
    fk_omit_from_load(setup, &data, derivative, scale);
    return fk_add_volume_load(&setup->builder, &data, derivative, scale);
}

static fk_norm_part *start_part(fk_setup *setup, int derivative, const fk_field *coefficient) {
    fk_problem *problem = setup->problem;
    const fk_node *node = &setup->how.graph->nodes[coefficient->formula];
    bool constant = node->operation == FK_CONSTANT;

    fk_norm_part *part = &problem->parts[problem->part_count++];
    *part = (fk_norm_part){.derivative = derivative,
                           .scale = constant ? setup->volume * node->value : setup->volume,
                           .weighted = !constant,
                           .weight = *coefficient};
    return part;
}

/* One integral of a(u, v): its share of the norm, the loads and the lifting's energy. */
static fk_status add_part(fk_setup *setup, const functions *given, int derivative,
                          const fk_field *coefficient, double *squared_norm) {
    fk_problem *problem = setup->problem;
    fk_norm_part *part = start_part(setup, derivative, coefficient);

    fk_mosaic flux;
    FK_TRY(make_flux(setup, &setup->spec->exact, given->exact.formula, part, &part->exact, &flux));
    FK_TRY(lift_flux(setup, given, part));
    const fk_materials *materials = &problem->materials;
    fk_omit_from_part(setup, part,
                      derivative == FK_NONE ? materials->most_reaction : materials->most_diffusion);

    double *offset = &problem->energy_offset;
    fk_mosaic lifting = fk_as_mosaic(&part->lifting);
    fk_mosaic lifted_flux = fk_as_mosaic(&part->lifted_flux);
    FK_TRY(add_inner_product(flux, part->exact, part->scale, squared_norm));
    FK_TRY(add_inner_product(lifted_flux, lifting, part->scale, &problem->lifting_square));

    /* The kernels differentiate v on the reference box. */
    double load_scale = part->scale;
    if (derivative != FK_NONE) {
        load_scale /= fk_half_length(&problem->domain, derivative);
    }
    if (load_is_from_exact(setup)) {
        FK_TRY(add_inner_product(flux, lifting, -part->scale, offset));
        FK_TRY(add_load(setup, flux, derivative, load_scale));
    }
    return add_load(setup, lifted_flux, derivative, -load_scale);
}

static fk_status add_parts(fk_setup *setup, const functions *given) {
    double squared_norm = 0;
    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        FK_TRY(add_part(setup, given, axis, &given->diffusion, &squared_norm));
    }
    if (!fk_field_is_zero(&given->reaction)) {
        FK_TRY(add_part(setup, given, FK_NONE, &given->reaction, &squared_norm));
    }

    setup->problem->energy_offset += 0.5 * setup->problem->lifting_square;
    setup->problem->norm = sqrt(squared_norm);
    return FK_OK;
}

/* k times the known solution's derivative along the outward normal of a face. */
static fk_status outward_flux(fk_graph *graph, const functions *given, int axis, int side,
                              fk_formula *flux) {
    fk_formula slope = FK_ZERO;
    FK_TRY(fk_differentiate(graph, given->exact.near_faces, axis, &slope));

    *flux = fk_combine(graph, FK_CHAIN, fk_constant(graph, side ? 1 : -1), slope);
    if (*flux != FK_ZERO) {
        *flux = fk_combine(graph, FK_CHAIN, given->diffusion.formula, *flux);
    }
    return FK_OK;
}

/* The data of a Neumann face, less what the load a(u, v) has already put there. */
static fk_status add_neumann_face(fk_setup *setup, const functions *given, int axis, int side) {
    fk_problem *problem = setup->problem;
    fk_graph *graph = setup->how.graph;
    const fk_input *own = &setup->spec->faces[axis][side].data;
    const fk_input *input = own->text ? own : &setup->spec->exact;
    if (load_is_from_exact(setup) && !own->text) {
        return FK_OK;
    }

    fk_formula flux = FK_ZERO;
    fk_formula data = FK_ZERO;
    FK_TRY(outward_flux(graph, given, axis, side, &flux));
    FK_TRY(fk_read_formula(setup, own, flux, &data));
    if (load_is_from_exact(setup)) {
        data = fk_combine(graph, FK_SUBTRACT, data, flux);
    }

    FK_TRY(fk_blame(fk_trace(setup, data, axis, side, &data), input));

    fk_field field;
    fk_field lifting;
    FK_TRY(
        fk_make_field(setup, FK_FOR_LOAD, input, "its flux through a Neumann face", data, &field));
    FK_TRY(fk_field_trace(&setup->scratch, &given->lifted, axis, side, &lifting));

    /* The inner product is over the box, whose length of 2 along the axis counts the face twice. */
    double area = setup->volume / fk_half_length(&problem->domain, axis);
    FK_TRY(add_inner_product(fk_as_mosaic(&field), fk_as_mosaic(&lifting), -0.5 * area,
                             &problem->energy_offset));
    problem->consistent = false;
    fk_omit_from_face_load(setup, &field, area);
    return fk_add_face_load(&setup->builder, &field, axis, side, area);
}

static fk_status add_neumann_faces(fk_setup *setup, const functions *given) {
    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        for (int side = 0; side < 2; side++) {
            if (setup->spec->faces[axis][side].kind != FK_DIRICHLET) {
                FK_TRY(add_neumann_face(setup, given, axis, side));
            }
        }
    }
    return FK_OK;
}

static fk_status add_source(fk_setup *setup, const functions *given) {
    const fk_input *input = &setup->spec->source;
    fk_formula formula = FK_ZERO;
    fk_mosaic source;
    FK_TRY(fk_read_formula(setup, input, FK_ZERO, &formula));
    FK_TRY(fk_make_mosaic(setup, FK_FOR_LOAD, input, NULL, formula, &source));

    FK_TRY(add_inner_product(source, fk_as_mosaic(&given->lifted), -setup->volume,
                             &setup->problem->energy_offset));
    return add_load(setup, source, FK_NONE, setup->volume);
}

static fk_status set_up(fk_setup *setup) {
    const fk_problem_spec *spec = setup->spec;
    fk_problem *problem = setup->problem;
    FK_TRY(fk_prepare_formulas(setup));

    functions given = {0};
    FK_TRY(read_coefficient(setup, spec->diffusion, FK_ONE, FK_POSITIVE, &given.diffusion));
    FK_TRY(read_coefficient(setup, &spec->reaction, FK_ZERO, FK_NOT_NEGATIVE, &given.reaction));
    FK_TRY(check_anchored(spec, &given.reaction));
    FK_TRY(fk_check_contrast(setup, &given.diffusion, &given.reaction));
    FK_TRY(describe_domain(setup, &given));

    /* A face with data of its own takes `consistent` back. */
    FK_TRY(read_exact(setup, &given.exact));
    problem->known = spec->exact.text != NULL;
    problem->consistent = problem->known && load_is_from_exact(setup);
    FK_TRY(fk_lift_boundary(setup, &given.exact, &given.lifting));
    FK_TRY(fk_lifting_as_field(setup, &given.lifting, FK_NONE, &given.lifted));

    FK_TRY(fk_locate(add_bilinear_form(setup, &given), spec->origin, "problem"));
    FK_TRY(add_parts(setup, &given));
    FK_TRY(add_neumann_faces(setup, &given));
    return add_source(setup, &given);
}

static fk_status check(const fk_problem_spec *spec) {
    bool driven = spec->source.text || spec->exact.text;
    for (int axis = 0; axis < FK_AXES; axis++) {
        driven = driven || spec->faces[axis][0].data.text || spec->faces[axis][1].data.text;
    }

    if (!driven || spec->samples) {
        return FK_REFUSE_AT(spec->origin, "problem: poisson needs problem.source, problem.exact "
                                          "or boundary data, and takes no samples");
    }
    return fk_require_domain(spec);
}

const fk_equation fk_diffusion = {
    .name = "diffusion",
    .keyword = "poisson",
    .inputs = (const char *const[]){"problem.source", "problem.exact", "problem.diffusion",
                                    "problem.reaction", "problem.boundary.", "problem.holes", NULL},
    .usage = "poisson takes problem.source or problem.exact",
    .order = 1,
    .releases_boundary_knots = true,
    .check = check,
    .set_up = set_up,
};
