/* -div(k grad u) + c u = f, as terms and loads. With a known solution and no source, the load is
 * a(u, v), which needs first derivatives only and so covers kinks and singularities. */
#include "host/equations/diffusion.h"

#include "host/equations/lifting.h"
#include "host/equations/setup.h"
#include "host/formula/calculus.h"
#include "host/formula/program.h"

enum { COEFFICIENT_GRID = 1 << 18 };

typedef struct {
    fk_setup *setup;
    fk_field diffusion;
    fk_field reaction;
    fk_field exact;
    fk_formula lifting;
} poisson;

/* Points of an axis: both ends, and some just inside each piece. */
static fk_list survey_points(fk_pool *pool, const fk_factors *factors, fk_interval interval,
                             int most) {
    int each = fk_max(3, most / factors->pieces);
    double *points = FK_NEW(pool, double, (factors->pieces * each));
    for (int i = 0; points && i < factors->pieces * each; i++) {
        fk_interval piece = {factors->breaks[i / each], factors->breaks[i / each + 1]};
        points[i] = fk_from_reference(interval,
                                      fk_from_reference(piece, 2.0 * (i % each) / (each - 1) - 1));
    }
    return (fk_list){factors->pieces * each, points};
}

static fk_status check_sign(fk_pool *pool, const fk_setup *setup, const fk_field *field,
                            bool strictly) {
    if (fk_field_is_zero(field)) {
        return strictly ? FK_REFUSE("it is zero, so the problem is not coercive") : FK_OK;
    }
    fk_list grid[FK_AXES] = {{1, NULL}, {1, NULL}, {1, NULL}};
    for (int axis = 0; axis < field->dimension; axis++) {
        grid[axis] =
            survey_points(pool, &field->axes[axis], setup->how.box[axis],
                          (int)pow(COEFFICIENT_GRID, 1.0 / fk_max(field->dimension, 2)) | 1);
    }
    double *values = FK_NEW(pool, double, grid[0].count);
    fk_program program;
    FK_TRY(fk_program_create(pool, setup->how.graph, &field->formula, 1, &program));
    FK_ASSUME(grid[0].values);
    double least = strictly ? 1e-14 * fk_field_norm(field) : -1e-14 * fk_field_norm(field);
    for (int index = 0; index < grid[1].count * grid[2].count; index++) {
        fk_fibre fibre = {0,
                          {0, grid[1].values ? grid[1].values[index / grid[2].count] : 0,
                           grid[2].values ? grid[2].values[index % grid[2].count] : 0}};
        fk_program_sample(&program, &fibre, grid[0].values, grid[0].count, values);
        for (int i = 0; i < grid[0].count; i++) {
            if (values[i] < least) {
                return FK_REFUSE("it is %.3g near x = %.6g but must be %s everywhere, or the "
                                 "problem is not coercive",
                                 values[i], grid[0].values[i],
                                 strictly ? "positive" : "at least 0");
            }
        }
    }
    return FK_OK;
}

static fk_status read_coefficient(fk_setup *setup, const fk_input *input, bool diffusion,
                                  fk_field *field) {
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_read_formula(setup, input, diffusion ? FK_ONE : FK_ZERO, &formula));
    FK_TRY(fk_make_field(setup, input, NULL, formula, field));
    fk_pool pool = {0};
    fk_status status = input->text ? check_sign(&pool, setup, field, diffusion) : FK_OK;
    fk_pool_free(&pool);
    return fk_blame(status, input);
}

static fk_status read_exact(poisson *state) {
    fk_setup *setup = state->setup;
    const fk_input *input = &setup->spec->exact;
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_read_formula(setup, input, FK_ZERO, &formula));
    FK_TRY(fk_make_square_integrable_field(setup, input, NULL, formula, &state->exact));
    return fk_blame(fk_check_continuous(setup, &state->exact), input);
}

static fk_status add_operator(poisson *state) {
    fk_setup *setup = state->setup;
    fk_form *form = &setup->problem->form;
    fk_coefficient diffusion = {0};
    fk_coefficient reaction = {0};
    FK_TRY(fk_add_coefficient(&setup->builder, &state->diffusion, &diffusion));
    FK_TRY(fk_add_coefficient(&setup->builder, &state->reaction, &reaction));
    /* The model is the dominant product of k, with the mean of c. */
    form->model.exact = diffusion.count == 1 && reaction.count <= 1;
    form->model.mass_scale = reaction.count > 0 ? setup->volume * fabs(reaction.scale) : 0;
    for (int axis = 0; axis < form->dimension; axis++) {
        double half = fk_half_length(&setup->problem->domain, axis);
        double scale = setup->volume / (half * half);
        FK_TRY(fk_add_terms(&setup->builder, &diffusion, axis, scale));
        form->model.stiffness_scale[axis] = scale * diffusion.scale;
        form->model.exact = form->model.exact && (reaction.count == 0 ||
                                                  reaction.tables[axis] == diffusion.tables[axis]);
    }
    for (int axis = 0; form->dimension > 1 && axis < form->dimension; axis++) {
        form->model.mass[axis] =
            fk_operator_index(form, axis, (fk_operator){.table = diffusion.tables[axis]});
        form->model.stiffness[axis] = fk_operator_index(
            form, axis,
            (fk_operator){.table = diffusion.tables[axis], .test_order = 1, .trial_order = 1});
    }
    return fk_add_terms(&setup->builder, &reaction, FK_NONE, setup->volume);
}

/* A function's derivative for a part of the norm, and that times the part's weight. */
static fk_status make_flux(poisson *state, const fk_input *input, fk_formula formula,
                           const fk_norm_part *part, fk_field *slope, fk_field *flux) {
    static const char *const names[] = {NULL, "its derivative by x", "its derivative by y",
                                        "its derivative by z"};
    fk_setup *setup = state->setup;
    FK_ASSUME(part->derivative >= FK_NONE && part->derivative < FK_AXES);
    if (part->derivative != FK_NONE) {
        FK_TRY(fk_blame(fk_differentiate(setup->how.graph, formula, part->derivative, &formula),
                        input));
    }
    FK_TRY(
        fk_make_square_integrable_field(setup, input, names[part->derivative + 1], formula, slope));
    *flux = *slope;
    if (part->weighted) {
        FK_TRY(fk_make_field(setup, input, "its flux",
                             fk_combine(setup->how.graph, FK_CHAIN, part->weight.formula, formula),
                             flux));
    }
    return FK_OK;
}

static fk_status add_inner(const fk_field *a, const fk_field *b, double scale, double *sum) {
    double inner = 0;
    FK_TRY(fk_field_inner(a, b, &inner));
    *sum += scale * inner;
    return FK_OK;
}

/* One integral of a(u, v): its share of the norm, the loads and the lifting's energy. */
static fk_status add_part(poisson *state, int derivative, const fk_field *coefficient,
                          double *squared_norm) {
    fk_setup *setup = state->setup;
    fk_problem *problem = setup->problem;
    fk_norm_part *part = &problem->parts[problem->part_count++];
    const fk_node *node = &setup->how.graph->nodes[coefficient->formula];
    bool constant = node->operation == FK_CONSTANT;
    *part = (fk_norm_part){.derivative = derivative,
                           .scale = setup->volume * (constant ? node->value : 1),
                           .weighted = !constant,
                           .weight = *coefficient};
    double load_scale =
        part->scale / (derivative == FK_NONE ? 1 : fk_half_length(&problem->domain, derivative));
    fk_input boundary = {NULL, "problem.boundary", setup->spec->origin};
    fk_field flux;
    fk_field lifted_flux;
    FK_TRY(make_flux(state, &setup->spec->exact, state->exact.formula, part, &part->exact, &flux));
    FK_TRY(make_flux(state, &boundary, state->lifting, part, &part->lifting, &lifted_flux));
    FK_TRY(add_inner(&flux, &part->exact, part->scale, squared_norm));
    FK_TRY(add_inner(&lifted_flux, &part->lifting, 0.5 * part->scale, &problem->energy_offset));
    if (!setup->spec->source.text) {
        FK_TRY(add_inner(&flux, &part->lifting, -part->scale, &problem->energy_offset));
        FK_TRY(fk_add_field_load(&setup->builder, &flux, derivative, load_scale));
    }
    return fk_add_field_load(&setup->builder, &lifted_flux, derivative, -load_scale);
}

/* The data of a Neumann face, less what the load a(u, v) has already put there. */
static fk_status add_neumann_face(poisson *state, int axis, int side) {
    fk_setup *setup = state->setup;
    fk_graph *graph = setup->how.graph;
    const fk_input *given = &setup->spec->faces[axis][side].data;
    const fk_input *input = given->text ? given : &setup->spec->exact;
    bool derived = !setup->spec->source.text;
    if (derived && !given->text) {
        return FK_OK;
    }
    fk_formula flux = FK_ZERO;
    fk_formula data = FK_ZERO;
    FK_TRY(fk_differentiate(graph, state->exact.formula, axis, &flux));
    flux = fk_combine(graph, FK_CHAIN, fk_constant(graph, side ? 1 : -1), flux);
    flux = flux == FK_ZERO ? flux : fk_combine(graph, FK_CHAIN, state->diffusion.formula, flux);
    FK_TRY(fk_read_formula(setup, given, flux, &data));
    FK_TRY(fk_blame(fk_trace(setup, derived ? fk_combine(graph, FK_SUBTRACT, data, flux) : data,
                             axis, side, &data),
                    input));
    fk_formula lifted = FK_ZERO;
    FK_TRY(fk_trace(setup, state->lifting, axis, side, &lifted));
    fk_field field;
    fk_field lifting;
    FK_TRY(fk_make_field(setup, input, "its flux through a Neumann face", data, &field));
    FK_TRY(fk_make_field(setup, input, "the Dirichlet data on a Neumann face", lifted, &lifting));
    double area = setup->volume / fk_half_length(&setup->problem->domain, axis);
    FK_TRY(add_inner(&field, &lifting, -0.5 * area, &setup->problem->energy_offset));
    setup->problem->consistent = false;
    return fk_add_face_load(&setup->builder, &field, axis, side, area);
}

static fk_status add_source(poisson *state) {
    fk_setup *setup = state->setup;
    const fk_input *input = &setup->spec->source;
    fk_formula formula = FK_ZERO;
    fk_field source;
    fk_field lifting;
    FK_TRY(fk_read_formula(setup, input, FK_ZERO, &formula));
    FK_TRY(fk_make_field(setup, input, NULL, formula, &source));
    FK_TRY(fk_make_field(setup, input, "the Dirichlet data",
                         formula == FK_ZERO ? FK_ZERO : state->lifting, &lifting));
    FK_TRY(add_inner(&source, &lifting, -setup->volume, &setup->problem->energy_offset));
    return fk_add_field_load(&setup->builder, &source, FK_NONE, setup->volume);
}

static fk_status describe_domain(poisson *state) {
    const fk_problem_spec *spec = state->setup->spec;
    fk_problem *problem = state->setup->problem;
    fk_domain *domain = &problem->domain;
    bool anchored = !fk_field_is_zero(&state->reaction);
    for (int axis = 0; axis < spec->dimension; axis++) {
        for (int side = 0; side < 2; side++) {
            domain->zero_trace[axis][side] = !spec->faces[axis][side].neumann;
            anchored = anchored || domain->zero_trace[axis][side];
        }
        fk_list jumps;
        FK_TRY(fk_find_jumps(state->setup, &state->diffusion, axis, &jumps));
        domain->jump_count[axis] = jumps.count;
        domain->jumps[axis] = jumps.values;
    }
    if (!anchored) {
        return FK_REFUSE_AT(spec->faces[0][0].data.origin,
                            "problem.boundary: every face is Neumann and there is no reaction, so "
                            "the problem is not coercive: "
                            "its solution is free up to a constant. Make one face Dirichlet, or "
                            "give problem.reaction");
    }
    return FK_OK;
}

static fk_status set_up(fk_setup *setup) {
    const fk_problem_spec *spec = setup->spec;
    fk_problem *problem = setup->problem;
    poisson state = {.setup = setup};
    FK_TRY(fk_prepare_formulas(setup));
    FK_TRY(read_coefficient(setup, &spec->diffusion, true, &state.diffusion));
    FK_TRY(read_coefficient(setup, &spec->reaction, false, &state.reaction));
    FK_TRY(describe_domain(&state));
    FK_TRY(read_exact(&state));
    problem->known = spec->exact.text != NULL;
    problem->consistent = problem->known && !spec->source.text;
    FK_TRY(fk_lift_boundary(setup, &state.exact, &state.lifting));
    FK_TRY(fk_locate(add_operator(&state), spec->origin, "problem"));
    double squared_norm = 0;
    for (int axis = 0; axis < spec->dimension; axis++) {
        FK_TRY(add_part(&state, axis, &state.diffusion, &squared_norm));
    }
    if (!fk_field_is_zero(&state.reaction)) {
        FK_TRY(add_part(&state, FK_NONE, &state.reaction, &squared_norm));
    }
    problem->norm = sqrt(squared_norm);
    for (int face = 0; face < 2 * spec->dimension; face++) {
        FK_TRY(spec->faces[face / 2][face % 2].neumann
                   ? add_neumann_face(&state, face / 2, face % 2)
                   : FK_OK);
    }
    return add_source(&state);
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
                                    "problem.reaction", "problem.boundary.", NULL},
    .usage = "poisson takes problem.source or problem.exact",
    .order = 1,
    .releases_boundary_knots = true,
    .error_is_at_hand = false,
    .check = check,
    .set_up = set_up,
};
