#include "host/equations/setup.h"

#include "host/field/create.h"
#include "host/formula/parse.h"

/* Compression gives up at these ranks: its cost grows with the rank to the power of the axes. */
enum { DEFAULT_RANK_2D = 200, DEFAULT_RANK_3D = 64 };

/* A jump of this share of a field's size is one; a table's own are far smaller. */
static const double LEAST_JUMP = 1e-5;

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

/* The problem outlives the config, so it keeps its own copy of the symbols. */
static fk_status start_graph(const fk_problem_spec *spec, fk_problem *problem) {
    fk_symbol *symbols = FK_COPY(&problem->pool, fk_symbol, spec->symbols, spec->symbol_count);
    FK_TRY(fk_pool_status(&problem->pool));
    for (int i = 0; i < spec->symbol_count; i++) {
        symbols[i].name = fk_copy_text(&problem->pool, symbols[i].name);
    }
    FK_TRY(fk_pool_status(&problem->pool));
    return fk_graph_create(&problem->graph, spec->dimension, symbols, spec->symbol_count);
}

fk_status fk_prepare_formulas(fk_setup *setup) {
    const fk_problem_spec *spec = setup->spec;
    fk_problem *problem = setup->problem;
    FK_TRY(start_graph(spec, problem));

    int default_rank = spec->dimension == 3 ? DEFAULT_RANK_3D : DEFAULT_RANK_2D;
    setup->how = (fk_tabulation){.graph = &problem->graph,
                                 .box = {spec->box[0], spec->box[1], spec->box[2]},
                                 .tolerance = spec->tolerance,
                                 .max_rank = spec->max_rank ? spec->max_rank : default_rank};
    for (int axis = 0; axis < spec->dimension; axis++) {
        setup->volume *= fk_half_length(&problem->domain, axis);
    }

    fk_form_start(&problem->form, spec->dimension);
    return FK_OK;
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

fk_status fk_make_field(fk_setup *setup, const fk_input *input, const char *what,
                        fk_formula formula, fk_field *field) {
    fk_problem *problem = setup->problem;
    FK_TRY(blame_part(fk_field_create(&problem->pool, &setup->how, formula, field), input, what));

    if (field->accuracy > 0) {
        fk_append_text(&problem->notes, input->key);
        if (what) {
            fk_print(&problem->notes, ", %s", what);
        }
        fk_print(&problem->notes, ": compressed to rank %d, relative accuracy %.1e\n",
                 fk_field_rank(field), field->accuracy);
    }
    return FK_OK;
}

fk_status fk_make_square_integrable_field(fk_setup *setup, const fk_input *input, const char *what,
                                          fk_formula formula, fk_field *field) {
    FK_TRY(fk_make_field(setup, input, what, formula, field));
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    for (int axis = 0; axis < field->dimension; axis++) {
        double singular = field->axes[axis].singular;
        if (!isnan(singular)) {
            fk_status refusal =
                FK_REFUSE("its square is not integrable near %c = %.6g, so the energy is infinite",
                          fk_axis_name(axis), singular);
            return blame_part(refusal, input, what);
        }
    }
    return FK_OK;
}

fk_status fk_find_jumps(fk_setup *setup, const fk_field *field, int axis, fk_list *jumps) {
    const fk_factors *factors = &field->axes[axis];
    double *positions = FK_NEW(&setup->problem->pool, double, factors->pieces);
    FK_TRY(fk_pool_status(&setup->problem->pool));

    int count = 0;
    for (int i = 1; i < factors->pieces; i++) {
        if (fk_field_jump(field, axis, i) > LEAST_JUMP) {
            positions[count++] = factors->breaks[i];
        }
    }
    *jumps = (fk_list){.count = count, .values = positions};
    return FK_OK;
}

fk_status fk_check_continuous(fk_setup *setup, const fk_field *field) {
    for (int axis = 0; axis < field->dimension; axis++) {
        fk_list jumps;
        FK_TRY(fk_find_jumps(setup, field, axis, &jumps));
        if (jumps.count > 0) {
            return FK_REFUSE("it jumps near %c = %.6g, so its energy is infinite",
                             fk_axis_name(axis),
                             fk_from_reference(setup->how.box[axis], jumps.values[0]));
        }
    }
    return FK_OK;
}
