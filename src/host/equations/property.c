#include "host/equations/property.h"

#include "host/equations/rooms.h"
#include "host/equations/setup.h"
#include "host/field/algebra.h"
#include "host/field/jumps.h"
#include "host/field/pieces.h"

/* Tabulates it on a box, and notes its jumps and its lowest value there. */
static fk_status read_on(fk_setup *setup, const fk_tabulation *how, const fk_interval *box,
                         fk_sign sign, fk_property *property, fk_field *field) {
    fk_pool *pool = &setup->problem->pool;
    FK_TRY(fk_make_field(setup, how, property->input, NULL, property->field.formula, field));
    if (property->input->text) {
        FK_TRY(fk_blame(fk_check_sign(how, field, sign), property->input));
    }

    for (int axis = 0; axis < field->dimension; axis++) {
        fk_list jumps;
        FK_TRY(fk_field_jumps(pool, how->graph, how->box, field, axis, FK_WHOLE_BOX[axis], &jumps));
        FK_TRY(fk_place_breaks(pool, box[axis], &jumps));
        FK_TRY(fk_merge_breaks(pool, property->jumps[axis], jumps, &property->jumps[axis]));
    }

    fk_lowest lowest = {.value = INFINITY};
    if (sign == FK_POSITIVE) {
        FK_TRY(fk_field_lowest(how->graph, how->box, field, &lowest));
    }
    if (lowest.value < property->lowest.value) {
        property->lowest = lowest;
    }
    return FK_OK;
}

static fk_status read_by_rooms(fk_setup *setup, const fk_tabulation *how, fk_sign sign,
                               fk_property *property) {
    fk_pool *pool = &setup->problem->pool;
    const fk_geometry *geometry = &setup->problem->geometry;
    fk_field *parts = FK_NEW(pool, fk_field, geometry->room_count);
    FK_TRY(fk_pool_status(pool));

    fk_field whole = property->field;
    for (int room = 0; room < geometry->room_count; room++) {
        fk_tabulation within = fk_tabulation_on(how, geometry, &geometry->rooms[room]);
        fk_interval box[FK_AXES];
        fk_box_of_bricks(geometry, &geometry->rooms[room], box);
        fk_field own;
        fk_local_field placed;
        FK_TRY(read_on(setup, &within, box, sign, property, &own));
        FK_TRY(fk_blame(fk_place_field(pool, &own, box, &placed), property->input));

        parts[room] = placed.field;
        fk_add_disjoint_defect(&whole.defect, placed.field.defect, 1);
        whole.accuracy = fk_greater(whole.accuracy, own.accuracy);
    }

    property->parts = parts;
    property->part_count = geometry->room_count;
    FK_TRY(fk_field_sum(pool, parts, geometry->room_count, 0, &property->field));
    property->field.dimension = whole.dimension;
    property->field.formula = whole.formula;
    property->field.accuracy = whole.accuracy;
    property->field.defect = whole.defect;
    return FK_OK;
}

/* Within holes it may be anything, and what is said of it there is of no interest. */
static fk_status try_whole_box(fk_setup *setup, const fk_tabulation *how, fk_sign sign,
                               fk_property *property, bool *found) {
    fk_problem *problem = setup->problem;
    fk_property trial = *property;
    fk_buffer notes = problem->notes;
    problem->notes = (fk_buffer){0};
    fk_status status = read_on(setup, how, FK_WHOLE_BOX, sign, &trial, &property->everywhere);
    fk_buffer_free(&problem->notes);
    problem->notes = notes;

    *found = status == FK_OK;
    return status == FK_BAD_INPUT ? FK_OK : status;
}

fk_status fk_read_property(fk_setup *setup, const fk_input *input, fk_formula absent, fk_sign sign,
                           fk_property *property) {
    const fk_geometry *geometry = &setup->problem->geometry;
    *property = (fk_property){
        .input = input, .field.dimension = geometry->dimension, .lowest.value = INFINITY};
    FK_TRY(fk_read_formula(setup, input, absent, &property->field.formula));
    fk_formula formula = property->field.formula;
    fk_tabulation how =
        fk_tabulation_for(setup, sign == FK_POSITIVE ? FK_FOR_DIFFUSION : FK_FOR_REACTION);

    bool fills_box = true;
    if (geometry->hole_count > 0) {
        FK_TRY(try_whole_box(setup, &how, sign, property, &fills_box));
    }
    if (formula == FK_ZERO || (fills_box && !geometry->has_voids)) {
        FK_TRY(read_on(setup, &how, FK_WHOLE_BOX, sign, property, &property->everywhere));
        property->field = property->everywhere;
        property->part_count = 1;
        property->parts = FK_COPY(&setup->problem->pool, fk_field, &property->field, 1);
        return fk_pool_status(&setup->problem->pool);
    }

    FK_TRY(read_by_rooms(setup, &how, sign, property));
    if (fills_box) {
        return FK_OK;
    }
    double size = fk_field_norm(&property->field) / sqrt(ldexp(1, geometry->dimension));
    return fk_make_field(setup, &how, input, NULL, fk_constant(how.graph, size),
                         &property->everywhere);
}
