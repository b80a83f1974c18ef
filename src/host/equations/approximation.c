#include "host/equations/approximation.h"

#include "host/equations/omissions.h"
#include "host/equations/setup.h"

static fk_status check(const fk_problem_spec *spec) {
    if (!spec->target.text) {
        return fk_refuse_target_and_data(spec);
    }
    return fk_require_domain(spec);
}

static fk_status set_up(fk_setup *setup) {
    fk_problem *problem = setup->problem;
    const fk_input *input = &setup->spec->target;
    FK_TRY(fk_prepare_formulas(setup));

    fk_norm_part *part = fk_add_norm_part(setup);
    if (!part) {
        return fk_out_of_memory();
    }
    part->scale = setup->volume;

    fk_formula target = FK_ZERO;
    FK_TRY(fk_read_formula(setup, input, FK_ZERO, &target));
    FK_TRY(fk_make_mosaic(setup, FK_FOR_NORM, input, NULL, target, &part->exact));
    fk_omit_from_part(setup, part, 1);
    problem->known = true;
    problem->consistent = true;
    problem->norm = sqrt(setup->volume) * part->exact.norm;

    fk_coefficient one = {.count = 1, .scale = 1, .tables = {FK_NONE, FK_NONE, FK_NONE}};
    FK_TRY(fk_add_terms(&setup->builder, &one, FK_NONE, setup->volume));
    problem->form.model.mass_scale = setup->volume;
    return fk_add_volume_load(&setup->builder, &part->exact, FK_NONE, setup->volume);
}

const fk_equation fk_approximation = {
    .name = "approximation",
    .keyword = "approximation",
    .inputs = (const char *const[]){"problem.target", NULL},
    .usage = "approximation takes problem.target or problem.data",
    .order = 0,
    .releases_boundary_knots = true,
    .check = check,
    .set_up = set_up,
};
