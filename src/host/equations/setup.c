#include "host/equations/setup.h"

#include "host/equations/callbacks.h"
#include "host/equations/magnitude.h"
#include "host/equations/pinches.h"
#include "host/equations/rooms.h"
#include "host/field/create.h"
#include "host/field/place.h"
#include "host/formula/parse.h"

/* Compression gives up at these ranks: its cost grows with the rank to the power of the axes. */
enum { DEFAULT_RANK_2D = 200, DEFAULT_RANK_3D = 64 };

/* The shares of a target that compression may use up. A load's is smaller, since its norm exceeds
 * the solution's by the inverse width of its features. */
static const double TARGET_SHARE = 1e-2;
static const double TARGET_SHARE_OF_LOAD = 1e-4;

/* A looser compression would save little, and blur what the knots should find. */
static const double LOOSEST_TOLERANCE = 1e-4;

fk_status fk_require_domain(const fk_problem_spec *spec) {
    if (spec->dimension == 0) {
        return FK_REFUSE_AT(spec->origin,
                            "problem.domain is missing; give it as [[low, high], ...]");
    }
    return FK_OK;
}

fk_status fk_refuse_target_and_data(const fk_problem_spec *spec) {
    return FK_REFUSE_AT(spec->origin,
                        "problem: approximation needs exactly one of problem.target and "
                        "problem.data (and poisson needs problem.source or problem.exact)");
}

fk_tabulation fk_tabulation_of_spec(const fk_problem_spec *spec, fk_graph *graph,
                                    const fk_interval box[FK_AXES], fk_use use) {
    int default_rank = graph->dimension == 3 ? DEFAULT_RANK_3D : DEFAULT_RANK_2D;
    return (fk_tabulation){.graph = graph,
                           .box = {box[0], box[1], box[2]},
                           .tolerance = spec->tolerance,
                           .setter = spec->tolerance_given ? FK_SET_BY_USER : FK_SET_BY_DEFAULT,
                           .use = use,
                           .max_rank = spec->max_rank ? spec->max_rank : default_rank,
                           .may_cut = spec->max_rank == 0};
}

fk_status fk_prepare_formulas(fk_setup *setup) {
    const fk_problem_spec *spec = setup->spec;
    fk_problem *problem = setup->problem;
    FK_TRY(fk_graph_on_domain(&problem->pool, spec, spec->dimension, spec->box, &problem->graph));

    setup->how = fk_tabulation_of_spec(spec, &problem->graph, spec->box, FK_FOR_TRACE);
    for (int axis = 0; axis < spec->dimension; axis++) {
        setup->volume *= fk_half_length(&problem->domain, axis);
    }

    fk_form_start(&problem->form, spec->dimension);
    problem->how = setup->how;
    fk_status status = fk_find_geometry(&problem->pool, spec, &problem->geometry);
    if (status == FK_OK) {
        status = fk_refuse_pinches(spec, &problem->geometry);
    }
    return spec->hole_count > 0 ? fk_blame(status, &spec->holes[0].surface.data) : status;
}

fk_status fk_read_formula(fk_setup *setup, const fk_input *input, fk_formula absent,
                          fk_formula *formula) {
    *formula = absent;
    if (!input->text) {
        return FK_OK;
    }
    return fk_blame(fk_parse_formula(setup->how.graph, input->text, FK_NONE, formula), input);
}

static fk_status blame_part(fk_status status, const fk_input *input, const char *what) {
    if (status == FK_BAD_INPUT && what) {
        fk_prefix_message("%s: ", what);
    }
    return fk_blame(status, input);
}

fk_tabulation fk_tabulation_for(const fk_setup *setup, fk_use use) {
    fk_tabulation how = setup->how;
    how.use = use;

    double target = setup->spec->target_error;
    if (target > 0) {
        double share = use == FK_FOR_LOAD ? TARGET_SHARE_OF_LOAD : TARGET_SHARE;
        how.tolerance = fk_clamp(share * target, FK_LEAST_TOLERANCE, LOOSEST_TOLERANCE);
        how.setter = FK_SET_BY_TARGET;
    }
    return how;
}

static void note_compression(fk_buffer *notes, const fk_input *input, const char *what,
                             const fk_mosaic *mosaic) {
    if (mosaic->accuracy == 0) {
        return;
    }

    fk_append_text(notes, input->key);
    if (what) {
        fk_print(notes, ", %s", what);
    }
    fk_print(notes, ": compressed to rank %d", fk_mosaic_rank(mosaic));
    if (mosaic->count > 0) {
        fk_print(notes, " in %d parts", mosaic->count);
    }
    fk_print(notes, ", relative accuracy %.1e%s\n", mosaic->accuracy,
             isfinite(mosaic->defect.l43) ? "" : " at samples; no bound could be proved");
}

fk_status fk_make_field(fk_setup *setup, const fk_tabulation *how, const fk_input *input,
                        const char *what, fk_formula formula, fk_field *field) {
    fk_problem *problem = setup->problem;
    FK_TRY(blame_part(fk_field_create(&problem->pool, how, formula, field), input, what));

    fk_mosaic mosaic = fk_as_mosaic(field);
    note_compression(&problem->notes, input, what, &mosaic);
    return FK_OK;
}

static fk_status check_square_integrable(const fk_field *field) {
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    double point[FK_AXES] = {0};
    unsigned axes = 0;
    for (int axis = 0; axis < field->dimension; axis++) {
        point[axis] = field->axes[axis].singular;
        axes |= isnan(point[axis]) ? 0 : 1U << axis;
    }
    if (axes == 0) {
        return FK_OK;
    }
    return FK_REFUSE("its square is not integrable near %s, so the energy is infinite",
                     fk_name_place(point, axes).text);
}

fk_status fk_make_mosaic(fk_setup *setup, fk_use use, const fk_input *input, const char *what,
                         fk_formula formula, fk_mosaic *mosaic) {
    fk_problem *problem = setup->problem;
    fk_tabulation how = fk_tabulation_for(setup, use);
    bool continuous = input == &setup->spec->exact && !what;
    fk_status status =
        fk_mosaic_on_domain(&problem->pool, &how, &problem->geometry, formula, continuous, mosaic);
    if (status == FK_BAD_INPUT && setup->spec->hole_count == 0) { /* the cause may be underflow */
        FK_TRY(blame_part(fk_check_not_tiny(&how, formula), input, what));
    }
    FK_TRY(blame_part(status, input, what));
    note_compression(&problem->notes, input, what, mosaic);

    for (int index = 0; use == FK_FOR_NORM && index <= mosaic->count; index++) {
        FK_TRY(blame_part(check_square_integrable(fk_mosaic_field(mosaic, index)), input, what));
    }
    return FK_OK;
}

fk_norm_part *fk_add_norm_part(fk_setup *setup) {
    fk_problem *problem = setup->problem;
    fk_norm_part *parts = fk_reserve(&problem->pool, problem->parts, &setup->part_capacity,
                                     (size_t)problem->part_count + 1, sizeof *parts);
    if (!parts) {
        return NULL;
    }

    problem->parts = parts;
    fk_norm_part *part = &parts[problem->part_count++];
    *part = (fk_norm_part){.box = {FK_WHOLE_BOX[0], FK_WHOLE_BOX[1], FK_WHOLE_BOX[2]},
                           .derivative = FK_NONE,
                           .wall = FK_NONE};
    return part;
}
