#include "host/equations/boundary/natural.h"

#include "host/equations/boundary/planes.h"
#include "host/equations/omissions.h"
#include "host/equations/rooms.h"
#include "host/equations/setup.h"
#include "host/field/algebra.h"
#include "host/field/trace.h"
#include "host/formula/calculus.h"

/* The result is zero on the rest of the wall's plane, and constant across. */
static fk_status tabulate_on_wall(fk_setup *setup, fk_use use, const fk_wall *wall,
                                  const fk_input *input, const char *what, fk_formula formula,
                                  fk_field *field) {
    const fk_geometry *geometry = &setup->problem->geometry;
    fk_tabulation how = fk_tabulation_for(setup, use);
    how = fk_tabulation_on(&how, geometry, &wall->brick);
    fk_status status = geometry->hole_count > 0
                           ? fk_inner_trace(&how, formula, wall->axis, wall->side, &formula)
                           : fk_trace(&how, formula, wall->axis, wall->side, &formula);
    FK_TRY(fk_blame(status, input));
    FK_TRY(fk_make_field(setup, &how, input, what, formula, field));
    if (use == FK_FOR_REACTION) {
        FK_TRY(fk_blame(fk_check_sign(&how, field, FK_NOT_NEGATIVE), input));
    }

    fk_interval box[FK_AXES];
    fk_box_of_bricks(geometry, &wall->brick, box);
    box[wall->axis] = FK_WHOLE_BOX[wall->axis];
    fk_local_field placed;
    FK_TRY(fk_blame(fk_place_field(&setup->problem->pool, field, box, &placed), input));
    *field = placed.field;
    return FK_OK;
}

fk_status fk_read_exchanges(fk_setup *setup, fk_medium *medium) {
    const fk_problem *problem = setup->problem;
    const fk_geometry *geometry = &problem->geometry;
    medium->exchanges = FK_NEW(&setup->scratch, fk_exchange, geometry->wall_count);
    FK_TRY(fk_pool_status(&setup->scratch));

    for (int number = 0; number < geometry->wall_count; number++) {
        const fk_wall *wall = &geometry->walls[number];
        fk_exchange *exchange = &medium->exchanges[number];
        exchange->area = setup->volume / fk_half_length(&problem->domain, wall->axis);
        if (wall->kind != FK_ROBIN) {
            continue;
        }

        const fk_input *input = &fk_condition_of(setup->spec, wall)->coefficient;
        fk_formula formula = FK_ZERO;
        fk_interval box[FK_AXES];
        fk_box_of_bricks(geometry, &wall->brick, box);
        FK_TRY(fk_read_formula(setup, input, FK_ZERO, &formula));
        FK_TRY(tabulate_on_wall(setup, FK_FOR_REACTION, wall, input, "its coefficient", formula,
                                &exchange->field));
        FK_TRY(fk_field_range(setup->how.graph, setup->how.box, &exchange->field, box,
                              &exchange->range));
        exchange->range.low = fk_greater(exchange->range.low, 0);
    }
    return FK_OK;
}

/* An inner product is over the box, whose length of 2 along the axis counts a wall twice. */
static fk_status add_wall_integral(const fk_field *a, const fk_field *b, double scale,
                                   double *sum) {
    double inner = 0;
    FK_TRY(fk_field_inner(a, b, &inner));
    *sum += 0.5 * scale * inner;
    return FK_OK;
}

/* The integral of h u v on a wall: its share of the norm, the loads and the lifting's energy. */
static fk_status add_exchange_part(fk_setup *setup, const fk_wall_context *context, int number,
                                   const fk_field *lifting, fk_plane_sum *loads) {
    fk_problem *problem = setup->problem;
    const fk_wall *wall = &problem->geometry.walls[number];
    const fk_exchange *exchange = &context->medium->exchanges[number];
    fk_norm_part *part = fk_add_norm_part(setup);
    if (!part) {
        return fk_out_of_memory();
    }
    fk_box_of_wall(&problem->geometry, wall, part->box);
    part->wall = number;
    part->scale = exchange->area;
    part->weighted = true;
    part->weight = exchange->field;

    fk_field exact;
    fk_field weighted;
    FK_TRY(tabulate_on_wall(setup, FK_FOR_NORM, wall, &setup->spec->exact, NULL,
                            context->exact->near_faces, &exact));
    part->exact = fk_as_mosaic(&exact);
    FK_TRY(fk_field_product(&setup->scratch, &part->weight, &exact, &weighted));
    FK_TRY(add_wall_integral(&weighted, &exact, part->scale, context->squared_norm));

    FK_TRY(fk_field_sum(&problem->pool, lifting, 1, 0, &part->lifting));
    FK_TRY(fk_field_product(&problem->pool, &part->weight, &part->lifting, &part->lifted_flux));
    FK_TRY(add_wall_integral(&part->lifted_flux, lifting, part->scale, &problem->lifting_square));
    fk_omit_from_part(setup, part, exchange->range.high);
    return fk_add_on_wall(&setup->scratch, loads, number, &part->lifted_flux, -part->scale);
}

/* k times the known solution's derivative along the outward normal. */
static fk_status outward_flux(fk_graph *graph, const fk_wall_context *context, const fk_wall *wall,
                              fk_formula *flux) {
    fk_formula slope = FK_ZERO;
    FK_TRY(fk_differentiate(graph, context->exact->near_faces, wall->axis, &slope));

    *flux = fk_combine(graph, FK_CHAIN, fk_constant(graph, wall->side ? 1 : -1), slope);
    if (*flux != FK_ZERO) {
        *flux = fk_combine(graph, FK_CHAIN, context->medium->diffusion[wall->axis].field.formula,
                           *flux);
    }
    return FK_OK;
}

/* Sets a wall's inflow. Gives its data, less what the load a(u, v) has already put there. */
static fk_status read_data(fk_setup *setup, const fk_wall_context *context, int number,
                           fk_formula *data) {
    fk_problem *problem = setup->problem;
    fk_graph *graph = setup->how.graph;
    const fk_wall *wall = &problem->geometry.walls[number];
    fk_formula flux = FK_ZERO;
    FK_TRY(outward_flux(graph, context, wall, &flux));
    if (wall->kind == FK_DIRICHLET) {
        problem->inflows[number] = context->load_is_from_exact ? flux : FK_ZERO;
        return FK_OK;
    }

    const fk_input *own = &fk_condition_of(setup->spec, wall)->data;
    fk_formula exchanged =
        fk_combine(graph, FK_CHAIN, context->medium->exchanges[number].field.formula,
                   context->exact->near_faces);
    FK_TRY(fk_read_formula(setup, own, fk_combine(graph, FK_ADD, flux, exchanged), data));
    problem->inflows[number] = *data;
    problem->consistent = problem->consistent && !own->text;
    if (context->load_is_from_exact) {
        *data = own->text ? fk_combine(graph, FK_SUBTRACT, *data, flux) : exchanged;
    }
    return fk_graph_status(graph);
}

static fk_status add_wall(fk_setup *setup, const fk_wall_context *context, int number,
                          fk_plane_sum *loads) {
    fk_problem *problem = setup->problem;
    const fk_wall *wall = &problem->geometry.walls[number];
    const fk_exchange *exchange = &context->medium->exchanges[number];
    fk_formula formula = FK_ZERO;
    FK_TRY(read_data(setup, context, number, &formula));
    if (wall->kind == FK_DIRICHLET) {
        return FK_OK;
    }

    fk_field data;
    fk_field lifting;
    const fk_input *input = fk_input_of(setup->spec, fk_condition_of(setup->spec, wall));
    double position = problem->geometry.planes[wall->axis].values[fk_plane_of_wall(wall)];
    const char *what = wall->kind == FK_ROBIN ? "its flux through a Robin face"
                                              : "its flux through a Neumann face";
    FK_TRY(tabulate_on_wall(setup, FK_FOR_LOAD, wall, input, what, formula, &data));
    FK_TRY(fk_field_section(&setup->scratch, context->lifted, wall->axis, position, wall->side,
                            &lifting));

    fk_mosaic load = fk_as_mosaic(&data);
    FK_TRY(add_wall_integral(&data, &lifting, -exchange->area, &problem->energy_offset));
    FK_TRY(fk_count_load(context->balance, &load, 0.5 * exchange->area));
    fk_omit_from_wall_load(setup, wall, &data, exchange->area);
    FK_TRY(fk_add_on_wall(&setup->scratch, loads, number, &data, exchange->area));

    if (fk_field_is_zero(&exchange->field)) {
        return FK_OK;
    }
    return add_exchange_part(setup, context, number, &lifting, loads);
}

fk_status fk_add_natural_walls(fk_setup *setup, const fk_wall_context *context) {
    fk_problem *problem = setup->problem;
    const fk_geometry *geometry = &problem->geometry;
    problem->inflows = FK_NEW(&problem->pool, fk_formula, geometry->wall_count);
    FK_TRY(fk_pool_status(&problem->pool));

    for (int axis = 0; axis < geometry->dimension; axis++) {
        fk_plane_sum loads = {.geometry = geometry, .axis = axis};
        for (int number = 0; number < geometry->wall_count; number++) {
            if (geometry->walls[number].axis == axis) {
                FK_TRY(add_wall(setup, context, number, &loads));
            }
        }

        fk_on_planes load;
        FK_TRY(fk_sum_on_planes(&setup->scratch, &loads, &load));
        FK_TRY(fk_add_plane_load(&setup->builder, &load));
    }
    return FK_OK;
}
