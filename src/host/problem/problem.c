#include "host/problem/setup.h"

#include <stdlib.h>

enum { DEFAULT_RANK_2D = 200, DEFAULT_RANK_3D = 64 };

fk_status fk_read_formula(fk_setup *setup, const fk_input *input, fk_formula absent,
                          fk_formula *formula) {
    *formula = absent;
    return input->text
               ? fk_blame(fk_parse_formula(setup->how.graph, input->text, FK_NONE, formula), input)
               : FK_OK;
}

fk_status fk_make_field(fk_setup *setup, const fk_input *input, const char *what,
                        fk_formula formula, bool squared, fk_field *field) {
    fk_problem *problem = setup->problem;
    fk_status status = fk_field_create(&problem->pool, &setup->how, formula, field);
    for (int axis = 0;
         squared && status == FK_OK && !fk_field_is_zero(field) && axis < field->dimension;
         axis++) {
        if (!isnan(field->axes[axis].singular)) {
            status =
                FK_REFUSE("its square is not integrable near %c = %.6g, so the energy is infinite",
                          fk_axis_name(axis), field->axes[axis].singular);
        }
    }
    if (status == FK_BAD_INPUT && what) {
        fk_prefix_message("%s: ", what);
    }
    if (field->accuracy > 0) {
        fk_print(&problem->notes, "%s%s%s: compressed to rank %d, relative accuracy %.1e\n",
                 input->key, what ? ", " : "", what ? what : "", fk_field_rank(field),
                 field->accuracy);
    }
    return fk_blame(status, input);
}

static fk_status set_up_target(fk_setup *setup) {
    fk_problem *problem = setup->problem;
    fk_norm_part *part = &problem->parts[problem->part_count++];
    *part = (fk_norm_part){.derivative = FK_NONE, .scale = setup->volume};
    fk_formula target = FK_ZERO;
    FK_TRY(fk_read_formula(setup, &setup->spec->target, FK_ZERO, &target));
    FK_TRY(fk_make_field(setup, &setup->spec->target, NULL, target, true, &part->exact));
    fk_coefficient one = {.count = 1, .scale = 1, .tables = {FK_NONE, FK_NONE, FK_NONE}};
    FK_TRY(fk_add_terms(&setup->builder, &one, FK_NONE, setup->volume));
    problem->form.model.mass_scale = setup->volume;
    problem->known = problem->consistent = true;
    problem->norm = sqrt(setup->volume) * fk_field_norm(&part->exact);
    return fk_add_field_load(&setup->builder, &part->exact, FK_NONE, setup->volume);
}

static fk_status set_up_formulas(fk_setup *setup) {
    const fk_problem_spec *spec = setup->spec;
    fk_problem *problem = setup->problem;
    fk_symbol *symbols = FK_COPY(&problem->pool, fk_symbol, spec->symbols, spec->symbol_count);
    for (int i = 0; symbols && i < spec->symbol_count; i++) {
        symbols[i].name = fk_copy_text(&problem->pool, symbols[i].name);
    }
    FK_TRY(fk_pool_status(&problem->pool));
    FK_TRY(fk_graph_create(&problem->graph, spec->dimension, symbols, spec->symbol_count));
    int default_rank = spec->dimension == 3 ? DEFAULT_RANK_3D : DEFAULT_RANK_2D;
    setup->how = (fk_tabulation){&problem->graph,
                                 {spec->box[0], spec->box[1], spec->box[2]},
                                 spec->tolerance,
                                 spec->max_rank ? spec->max_rank : default_rank};
    for (int axis = 0; axis < spec->dimension; axis++) {
        setup->volume *= fk_half_length(&problem->domain, axis);
    }
    fk_form_start(&problem->form, spec->dimension);
    return spec->poisson ? fk_set_up_poisson(setup) : set_up_target(setup);
}

fk_status fk_problem_create(const fk_problem_spec *spec, fk_problem **result) {
    fk_use_serial_blas();
    fk_problem *problem = calloc(1, sizeof *problem);
    if (!problem) {
        return fk_out_of_memory();
    }
    problem->domain = (fk_domain){.dimension = spec->dimension,
                                  .box = {spec->box[0], spec->box[1], spec->box[2]}};
    fk_setup setup = {.spec = spec,
                      .problem = problem,
                      .builder = {.pool = &problem->pool, .form = &problem->form},
                      .volume = 1};
    fk_status status =
        spec->data.text || spec->samples ? fk_set_up_samples(&setup) : set_up_formulas(&setup);
    status = status == FK_OK ? fk_buffer_status(&problem->notes) : status;
    if (status == FK_OK && !(problem->norm + fabs(problem->energy_offset) < 1e150)) {
        status =
            FK_REFUSE_AT(spec->origin,
                         "problem: its energy is too large for double precision; change the units");
    }
    problem->data = setup.builder.data;
    if (status != FK_OK) {
        fk_problem_destroy(problem);
        problem = NULL;
    }
    *result = problem;
    return status;
}

void fk_problem_destroy(fk_problem *problem) {
    if (problem) {
        fk_pool_free(&problem->pool);
        fk_pool_free(&problem->graph.pool);
        fk_buffer_free(&problem->notes);
        free(problem);
    }
}
