#include "host/equations/approximation.h"

#include "host/equations/omissions.h"
#include "host/equations/setup.h"
#include "host/field/jumps.h"
#include "host/field/pieces.h"

static fk_status check(const fk_problem_spec *spec) {
    if (!spec->target.text) {
        return fk_refuse_target_and_data(spec);
    }
    return fk_require_domain(spec);
}

/* Jumps below the target cannot spoil it, and a fine staircase would cost a cell for each step. */
static fk_status drop_small_jumps(fk_setup *setup, const fk_mosaic *target, const fk_field *field,
                                  int axis, fk_list *jumps) {
    double *kept = FK_NEW(&setup->scratch, double, jumps->count);
    FK_TRY(fk_pool_status(&setup->scratch));

    const fk_factors *factors = &field->axes[axis];
    double least = setup->spec->target_error * target->norm / fk_field_norm(field);
    int count = 0;
    for (int i = 0; i < jumps->count; i++) {
        int breakpoint = fk_count_below(factors->breaks, factors->pieces, jumps->values[i], false);
        if (fk_field_jump(field, axis, breakpoint) > least) {
            kept[count++] = jumps->values[i];
        }
    }
    *jumps = (fk_list){.count = count, .values = kept};
    return FK_OK;
}

/* A field that is not finite beside a break has a singularity, which free knots must close in on.
 */
static fk_status add_jumps(fk_setup *setup, const fk_mosaic *target, const fk_field *field,
                           int axis, fk_interval span, fk_list *all) {
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }
    fk_list own;
    fk_status status =
        fk_field_jumps(&setup->scratch, setup->how.graph, setup->how.box, field, axis, span, &own);
    if (status != FK_OK) {
        return status == FK_BAD_INPUT ? FK_OK : status;
    }
    FK_TRY(drop_small_jumps(setup, target, field, axis, &own));
    return fk_merge_breaks(&setup->scratch, *all, own, all);
}

/* Compressed parts are passed over: they may be thousands, and each break costs many samples. */
static fk_status list_jumps(fk_setup *setup, const fk_mosaic *target, int axis) {
    fk_list all = {0};
    FK_TRY(add_jumps(setup, target, &target->whole, axis, FK_WHOLE_BOX[axis], &all));
    for (int i = 0; i < target->count; i++) {
        const fk_local_field *local = &target->locals[i];
        if (local->field.accuracy == 0) {
            FK_TRY(add_jumps(setup, target, &local->field, axis, local->box[axis], &all));
        }
    }

    fk_problem *problem = setup->problem;
    problem->domain.jump_count[axis] = all.count;
    problem->domain.jumps[axis] = FK_COPY(&problem->pool, double, all.values, all.count);
    return fk_pool_status(&problem->pool);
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
    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        FK_TRY(list_jumps(setup, &part->exact, axis));
    }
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
