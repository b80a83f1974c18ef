/* -div(k grad u) + c u = f, as terms and loads. With a known solution and no source, the load is
 * a(u, v), which needs first derivatives only and so covers kinks and singularities.
 *
 * A solution is a spline plus the lifting g. So the spline's load is l(v) - a(g, v), and the energy
 * has the offset a(g, g) / 2 - l(g). */
#include "host/equations/diffusion.h"

#include "host/base/number.h"
#include "host/equations/boundary/lifting.h"
#include "host/equations/boundary/natural.h"
#include "host/equations/contrast.h"
#include "host/equations/demands.h"
#include "host/equations/omissions.h"
#include "host/equations/setup.h"
#include "host/equations/survey.h"
#include "host/field/algebra.h"
#include "host/formula/calculus.h"

#include <string.h>

/* The functions in the equation. */
typedef struct {
    fk_medium medium;
    fk_mosaic exact; /* zero if it is not known */
    fk_lifting lifting;
    fk_field lifted; /* its values */
    fk_balance balance;
    double squared_norm; /* of the known solution */
} functions;

static bool load_is_from_exact(const fk_setup *setup) { return !setup->spec->source.text; }

static fk_status add_inner_product(fk_mosaic a, fk_mosaic b, double scale, double *sum) {
    double inner = 0;
    FK_TRY(fk_mosaic_inner(&a, &b, &inner));
    *sum += scale * inner;
    return FK_OK;
}

static fk_status read_medium(fk_setup *setup, fk_medium *medium) {
    const fk_problem_spec *spec = setup->spec;
    medium->isotropic = !spec->diffusion[1].text;
    for (int axis = 0; axis < spec->dimension; axis++) {
        medium->diffusion[axis] = medium->diffusion[0];
        if (axis == 0 || !medium->isotropic) {
            FK_TRY(fk_read_property(setup, &spec->diffusion[axis], FK_ONE, FK_POSITIVE,
                                    &medium->diffusion[axis]));
        }
    }
    FK_TRY(fk_read_property(setup, &spec->reaction, FK_ZERO, FK_NOT_NEGATIVE, &medium->reaction));
    FK_TRY(fk_read_exchanges(setup, medium));

    FK_TRY(fk_check_anchors(setup, medium));
    FK_TRY(fk_check_contrast(setup, medium));
    FK_TRY(fk_describe_domain(setup, medium));
    FK_TRY(fk_find_materials(setup->problem, medium));
    fk_omit_from_coefficients(setup, medium);
    return FK_OK;
}

static fk_status read_exact(fk_setup *setup, fk_mosaic *exact) {
    const fk_input *input = &setup->spec->exact;
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_read_formula(setup, input, FK_ZERO, &formula));
    return fk_make_mosaic(setup, FK_FOR_NORM, input, NULL, formula, exact);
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

static void weigh_part(const fk_setup *setup, const fk_field *coefficient, fk_norm_part *part) {
    const fk_node *node = &setup->how.graph->nodes[coefficient->formula];
    part->weighted = node->operation != FK_CONSTANT || setup->problem->geometry.has_voids;
    part->scale = part->weighted ? setup->volume : setup->volume * node->value;
    part->weight = *coefficient;
}

/* One integral of a(u, v): its share of the norm, the loads and the lifting's energy. */
static fk_status add_part(fk_setup *setup, functions *given, int derivative,
                          const fk_field *coefficient) {
    fk_problem *problem = setup->problem;
    fk_norm_part *part = fk_add_norm_part(setup);
    if (!part) {
        return fk_out_of_memory();
    }
    part->derivative = derivative;
    weigh_part(setup, coefficient, part);

    fk_mosaic flux;
    FK_TRY(make_flux(setup, &setup->spec->exact, given->exact.formula, part, &part->exact, &flux));
    FK_TRY(lift_flux(setup, given, part));
    const fk_materials *materials = &problem->materials;
    fk_omit_from_part(setup, part,
                      derivative == FK_NONE ? materials->most_reaction : materials->most_diffusion);

    double *offset = &problem->energy_offset;
    fk_mosaic lifting = fk_as_mosaic(&part->lifting);
    fk_mosaic lifted_flux = fk_as_mosaic(&part->lifted_flux);
    FK_TRY(add_inner_product(flux, part->exact, part->scale, &given->squared_norm));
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

static fk_status add_parts(fk_setup *setup, functions *given) {
    const fk_medium *medium = &given->medium;
    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        FK_TRY(add_part(setup, given, axis, &medium->diffusion[axis].field));
    }
    if (!fk_field_is_zero(&medium->reaction.field)) {
        FK_TRY(add_part(setup, given, FK_NONE, &medium->reaction.field));
    }

    fk_wall_context walls = {.medium = medium,
                             .exact = &given->exact,
                             .lifted = &given->lifted,
                             .load_is_from_exact = load_is_from_exact(setup),
                             .balance = &given->balance,
                             .squared_norm = &given->squared_norm};
    FK_TRY(fk_add_natural_walls(setup, &walls));

    setup->problem->energy_offset += 0.5 * setup->problem->lifting_square;
    setup->problem->norm = sqrt(given->squared_norm);
    return FK_OK;
}

static fk_status add_source(fk_setup *setup, functions *given) {
    const fk_input *input = &setup->spec->source;
    fk_formula formula = FK_ZERO;
    fk_mosaic source;
    FK_TRY(fk_read_formula(setup, input, FK_ZERO, &formula));
    FK_TRY(fk_make_mosaic(setup, FK_FOR_LOAD, input, NULL, formula, &source));

    FK_TRY(fk_count_load(&given->balance, &source, setup->volume));
    FK_TRY(add_inner_product(source, fk_as_mosaic(&given->lifted), -setup->volume,
                             &setup->problem->energy_offset));
    return add_load(setup, source, FK_NONE, setup->volume);
}

static void announce_slits(fk_problem *problem) {
    double width = problem->geometry.slit_width;
    if (width > 0) {
        size_t length = strlen(problem->caveat);
        fk_print(
            &problem->notes,
            "problem.holes: a slit that is not Dirichlet is opened upward, to a width of %.3g\n",
            width);
        fk_format(problem->caveat + length, sizeof problem->caveat - length,
                  "%sa slit is opened to a width of %.3g", length > 0 ? "; " : "", width);
    }
}

static fk_status set_up(fk_setup *setup) {
    const fk_problem_spec *spec = setup->spec;
    fk_problem *problem = setup->problem;
    functions given = {0};
    FK_TRY(fk_prepare_formulas(setup));
    FK_TRY(read_medium(setup, &given.medium));

    /* A face with data of its own takes `consistent` back. */
    FK_TRY(read_exact(setup, &given.exact));
    problem->known = spec->exact.text != NULL;
    problem->consistent = problem->known && load_is_from_exact(setup);
    FK_TRY(fk_lift_boundary(setup, &given.exact, &given.lifting));
    FK_TRY(fk_lifting_as_field(setup, &given.lifting, FK_NONE, &given.lifted));
    announce_slits(problem);

    FK_TRY(fk_locate(fk_add_bilinear_form(setup, &given.medium), spec->origin, "problem"));
    FK_TRY(fk_open_balance(setup, &given.medium, &given.balance));
    FK_TRY(add_parts(setup, &given));
    FK_TRY(add_source(setup, &given));
    return fk_close_balance(setup, &given.balance);
}

static fk_status check(const fk_problem_spec *spec) {
    bool driven = spec->source.text || spec->exact.text;
    for (int axis = 0; axis < FK_AXES; axis++) {
        driven = driven || spec->faces[axis][0].data.text || spec->faces[axis][1].data.text;
    }
    for (int hole = 0; hole < spec->hole_count; hole++) {
        driven = driven || spec->holes[hole].surface.data.text;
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
