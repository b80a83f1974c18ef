#include "host/equations/demands.h"

#include "host/field/pieces.h"

static void describe_faces(const fk_geometry *geometry, fk_domain *domain) {
    bool has_dirichlet[FK_AXES][2] = {{false}};
    bool has_other[FK_AXES][2] = {{false}};
    for (const fk_wall *wall = geometry->walls; wall < geometry->walls + geometry->wall_count;
         wall++) {
        if (fk_is_on_face(geometry, wall)) {
            (wall->kind == FK_DIRICHLET ? has_dirichlet : has_other)[wall->axis][wall->side] = true;
        }
    }

    for (int axis = 0; axis < domain->dimension; axis++) {
        for (int side = 0; side < 2; side++) {
            domain->zero_trace[axis][side] = !has_other[axis][side];
            domain->clamped[axis][side] = has_other[axis][side] && has_dirichlet[axis][side];
        }
    }
}

static fk_status list_holes(fk_setup *setup) {
    const fk_geometry *geometry = &setup->problem->geometry;
    fk_domain *domain = &setup->problem->domain;
    fk_pool *pool = &setup->problem->pool;
    fk_closed_box *grounds =
        FK_NEW(pool, fk_closed_box, (geometry->brick_count + geometry->wall_count));
    fk_closed_box *rooms = FK_NEW(pool, fk_closed_box, geometry->room_count);
    FK_TRY(fk_pool_status(pool));
    domain->grounds = grounds;
    domain->rooms = rooms;
    for (int room = 0; room < geometry->room_count; room++) {
        fk_box_of_bricks(geometry, &geometry->rooms[room], rooms[domain->room_count++].sides);
    }

    for (int brick = 0; brick < geometry->brick_count; brick++) {
        fk_bricks one = fk_brick_of(geometry, brick);
        int hole = geometry->holes[brick];
        if (hole != FK_NONE && setup->spec->holes[hole].surface.kind == FK_DIRICHLET) {
            fk_box_of_bricks(geometry, &one, grounds[domain->ground_count++].sides);
        }
    }
    for (const fk_wall *wall = geometry->walls; wall < geometry->walls + geometry->wall_count;
         wall++) {
        bool is_met = fk_is_on_face(geometry, wall) && domain->zero_trace[wall->axis][wall->side];
        if (wall->kind == FK_DIRICHLET && !is_met) {
            fk_box_of_wall(geometry, wall, grounds[domain->ground_count++].sides);
        }
    }
    return FK_OK;
}

static fk_status list_jumps(fk_setup *setup, const fk_medium *medium, int axis) {
    fk_problem *problem = setup->problem;
    fk_list planes = problem->geometry.planes[axis];
    fk_list all = {.count = planes.count - 2, .values = planes.values + 1};
    for (int along = 0; along < problem->domain.dimension; along++) {
        fk_list own = medium->diffusion[along].jumps[axis];
        FK_TRY(fk_add_other_breaks(&setup->scratch, all, own, &all));
    }

    problem->domain.jump_count[axis] = all.count;
    problem->domain.jumps[axis] = FK_COPY(&problem->pool, double, all.values, all.count);
    return fk_pool_status(&problem->pool);
}

fk_status fk_describe_domain(fk_setup *setup, const fk_medium *medium) {
    describe_faces(&setup->problem->geometry, &setup->problem->domain);
    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        FK_TRY(list_jumps(setup, medium, axis));
    }
    return setup->spec->hole_count > 0 ? list_holes(setup) : FK_OK;
}
