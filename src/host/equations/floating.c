#include "host/equations/floating.h"

#include "host/equations/rooms.h"
#include "host/equations/setup.h"
#include "host/field/algebra.h"
#include "host/field/create.h"
#include "host/field/place.h"

/* Loads that cancel to this share of their size do so but for rounding. */
static const double ROUNDING = 1e-11;

static fk_status holds_level(const fk_setup *setup, const fk_medium *medium, int brick,
                             bool *holds) {
    const fk_geometry *geometry = &setup->problem->geometry;
    for (int end = 0; end < 2 * FK_AXES; end++) {
        int wall = geometry->walls_of[brick][end / 2][end % 2];
        if (wall != FK_NONE && (geometry->walls[wall].kind == FK_DIRICHLET ||
                                !fk_field_is_zero(&medium->exchanges[wall].field))) {
            *holds = true;
        }
    }
    if (*holds || fk_field_is_zero(&medium->reaction.field)) {
        return FK_OK;
    }

    fk_bricks one = fk_brick_of(geometry, brick);
    fk_interval box[FK_AXES];
    fk_interval range;
    fk_box_of_bricks(geometry, &one, box);
    FK_TRY(fk_field_range(setup->how.graph, setup->how.box, &medium->reaction.field, box, &range));
    *holds = range.high > 0;
    return FK_OK;
}

/* Marks the bricks that are joined to a seed. `waiting` is scratch for all of them. */
static fk_status explore(const fk_setup *setup, const fk_medium *medium, int seed, bool *seen,
                         int *waiting, bool *is_held) {
    const fk_geometry *geometry = &setup->problem->geometry;
    int count = 0;
    waiting[count++] = seed;
    seen[seed] = true;
    while (count > 0) {
        int brick = waiting[--count];
        FK_TRY(holds_level(setup, medium, brick, is_held));
        for (int end = 0; end < 2 * geometry->dimension; end++) {
            int next = fk_brick_beside(geometry, brick, end / 2, end % 2);
            if (geometry->walls_of[brick][end / 2][end % 2] == FK_NONE && !seen[next]) {
                seen[next] = true;
                waiting[count++] = next;
            }
        }
    }
    return FK_OK;
}

static fk_status refuse_piece(const fk_setup *setup, int brick) {
    const fk_geometry *geometry = &setup->problem->geometry;
    fk_bricks one = fk_brick_of(geometry, brick);
    fk_interval box[FK_AXES];
    fk_user_box_of_bricks(geometry, &one, box);
    double point[FK_AXES];
    for (int axis = 0; axis < FK_AXES; axis++) {
        point[axis] = fk_from_reference(box[axis], 0);
    }

    fk_status status = FK_REFUSE("they cut the domain into pieces, and nothing sets the level of "
                                 "the one around %s. Give it a "
                                 "Dirichlet or Robin wall, or cover it with a hole",
                                 fk_name_place(point, (1U << geometry->dimension) - 1).text);
    return fk_blame(status, &setup->spec->holes[0].surface.data);
}

fk_status fk_check_anchors(fk_setup *setup, fk_medium *medium) {
    const fk_geometry *geometry = &setup->problem->geometry;
    bool *seen = FK_NEW(&setup->scratch, bool, geometry->brick_count);
    int *waiting = FK_NEW(&setup->scratch, int, geometry->brick_count);
    FK_TRY(fk_pool_status(&setup->scratch));

    int pieces = 0;
    int loose = FK_NONE;
    for (int brick = 0; brick < geometry->brick_count; brick++) {
        if (!seen[brick] && geometry->holes[brick] == FK_NONE) {
            bool is_held = false;
            FK_TRY(explore(setup, medium, brick, seen, waiting, &is_held));
            loose = is_held ? loose : brick;
            pieces++;
        }
    }

    medium->floats = loose != FK_NONE;
    return medium->floats && pieces > 1 ? refuse_piece(setup, loose) : FK_OK;
}

fk_status fk_open_balance(fk_setup *setup, const fk_medium *medium, fk_balance *balance) {
    return medium->floats ? fk_field_create(&setup->scratch, &setup->how, FK_ONE, &balance->one)
                          : FK_OK;
}

fk_status fk_count_load(fk_balance *balance, const fk_mosaic *load, double scale) {
    if (fk_field_is_zero(&balance->one)) {
        return FK_OK;
    }
    fk_mosaic one = fk_as_mosaic(&balance->one);
    double integral = 0;
    FK_TRY(fk_mosaic_inner(load, &one, &integral));

    balance->sum += scale * integral;
    balance->size += scale * load->norm * one.norm;
    balance->doubt +=
        scale * fk_lesser(load->defect.l2 * one.norm, load->defect.l43 * sqrt(one.norm));
    return FK_OK;
}

fk_status fk_close_balance(fk_setup *setup, const fk_balance *balance) {
    if (fk_field_is_zero(&balance->one)) {
        return FK_OK;
    }
    fk_problem *problem = setup->problem;
    fk_mosaic domain;
    FK_TRY(fk_mosaic_on_domain(&setup->scratch, &setup->how, &problem->geometry, FK_ONE, false,
                               &domain));
    double volume = domain.norm * domain.norm;
    if (!(fabs(balance->sum) <= ROUNDING * balance->size + balance->doubt)) {
        return FK_REFUSE_AT(
            setup->spec->faces[0][0].data.origin,
            "problem.boundary: every face is Neumann and there is no reaction, so the source and "
            "the "
            "fluxes must add up to 0, but their imbalance is %.6g. Add %.15g to problem.source, or "
            "make one face Dirichlet or Robin",
            balance->sum, -balance->sum / (volume * setup->volume));
    }

    fk_field *terms = FK_NEW(&setup->scratch, fk_field, domain.count + 1);
    FK_TRY(fk_pool_status(&setup->scratch));
    for (int index = 0; index <= domain.count; index++) {
        terms[index] = *fk_mosaic_field(&domain, index);
    }
    FK_TRY(fk_field_sum(&problem->pool, terms, domain.count + 1, 0, &problem->averager));
    FK_TRY(fk_scale_field(&problem->pool, 1 / volume, &problem->averager));

    if (balance->sum == 0) {
        return FK_OK;
    }
    return fk_add_volume_load(&setup->builder, &domain, FK_NONE, -balance->sum / volume);
}
