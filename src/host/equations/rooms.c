#include "host/equations/rooms.h"

#include "host/field/arrange.h"
#include "host/field/boxes.h"
#include "host/field/jumps.h"
#include "host/formula/program.h"

#include <string.h>

/* Between two rooms a jump is sought at this many points, and counts from this share of the
 * function's norm. It stays from the first of these distances to the second, in roundings. */
enum { CROSSINGS = 16 };
static const double LEAST_JUMP = 1e-5;
static const double DISTANCES[2] = {1, 1e3};
static const double STAYS = 0.8;

fk_tabulation fk_tabulation_on(const fk_tabulation *how, const fk_geometry *geometry,
                               const fk_bricks *bricks) {
    fk_tabulation part = *how;
    fk_user_box_of_bricks(geometry, bricks, part.box);
    return part;
}

/* `own` has the room as its reference box. */
static fk_status add_field(fk_pool *pool, const fk_local_field *own, const fk_interval *room,
                           size_t *capacity, fk_mosaic *mosaic) {
    if (fk_field_is_zero(&own->field)) {
        return FK_OK;
    }
    mosaic->locals =
        fk_reserve(pool, mosaic->locals, capacity, (size_t)mosaic->count + 1, sizeof *own);
    FK_TRY(fk_pool_status(pool));

    fk_local_field *local = &mosaic->locals[mosaic->count++];
    FK_TRY(fk_place_field(pool, &own->field, room, local));
    FK_ASSUME(own->field.dimension <= FK_AXES);
    for (int axis = 0; axis < own->field.dimension; axis++) {
        if (own->box[axis].low > -1) {
            local->box[axis].low = fk_from_reference(room[axis], own->box[axis].low);
        }
        if (own->box[axis].high < 1) {
            local->box[axis].high = fk_from_reference(room[axis], own->box[axis].high);
        }
    }
    return FK_OK;
}

static fk_status add_room(fk_pool *pool, const fk_mosaic *own, const fk_interval *room,
                          size_t *capacity, fk_mosaic *mosaic, double *error) {
    fk_local_field whole = {.box = {FK_WHOLE_BOX[0], FK_WHOLE_BOX[1], FK_WHOLE_BOX[2]},
                            .field = own->whole};
    FK_TRY(add_field(pool, &whole, room, capacity, mosaic));
    for (int i = 0; i < own->count; i++) {
        FK_TRY(add_field(pool, &own->locals[i], room, capacity, mosaic));
    }

    double share = 1;
    for (int axis = 0; axis < FK_AXES; axis++) {
        share *= 0.5 * (room[axis].high - room[axis].low);
    }
    fk_add_disjoint_defect(&mosaic->defect, own->defect, share);
    *error = hypot(*error, sqrt(share) * own->accuracy * own->norm);
    return FK_OK;
}

static bool jumps_across(const fk_program *program, const fk_tabulation *how,
                         const fk_interval *brick, int axis, double least) {
    uint64_t seed = 1;
    double points[CROSSINGS][2][2][FK_AXES]; /* [crossing][distance][above, below] */
    for (int i = 0; i < CROSSINGS; i++) {
        double point[FK_AXES] = {0};
        for (int along = 0; along < how->graph->dimension; along++) {
            point[along] = fk_from_reference(brick[along], 2 * fk_random(&seed) - 1);
        }

        fk_interval domain = how->box[axis];
        for (int which = 0; which < 2; which++) {
            double step =
                DISTANCES[which] * fk_position_rounding(domain) * (domain.high - domain.low);
            for (int below = 0; below < 2; below++) {
                point[axis] = brick[axis].high + (below ? -step : step);
                memcpy(points[i][which][below], point, sizeof point);
                fk_program_expect_at(program, point);
            }
        }
    }

    double squares[2] = {0, 0};
    for (int i = 0; i < CROSSINGS; i++) {
        for (int which = 0; which < 2; which++) {
            double above = fk_program_at(program, points[i][which][0], NULL);
            squares[which] +=
                pow(above - fk_program_at(program, points[i][which][1], NULL), 2) / CROSSINGS;
        }
    }
    return sqrt(squares[0]) > fk_greater(least, STAYS * sqrt(squares[1]));
}

static fk_status check_seams(fk_pool *scratch, const fk_tabulation *how,
                             const fk_geometry *geometry, const fk_mosaic *mosaic) {
    fk_program program;
    FK_TRY(fk_program_create(scratch, how->graph, &mosaic->formula, 1, &program));
    for (int brick = 0; brick < geometry->brick_count; brick++) {
        fk_bricks one = fk_brick_of(geometry, brick);
        fk_interval box[FK_AXES];
        fk_user_box_of_bricks(geometry, &one, box);

        for (int axis = 0; axis < geometry->dimension; axis++) {
            int beyond = fk_brick_beside(geometry, brick, axis, 1);
            bool joins = geometry->holes[brick] == FK_NONE && beyond != FK_NONE &&
                         geometry->holes[beyond] == FK_NONE;
            if (joins && jumps_across(&program, how, box, axis, LEAST_JUMP * mosaic->norm)) {
                return fk_refuse_jump(axis, box[axis].high);
            }
        }
    }
    return FK_OK;
}

static fk_status join_rooms(fk_pool *pool, fk_pool *scratch, const fk_tabulation *how,
                            const fk_geometry *geometry, bool continuous, fk_mosaic *mosaic) {
    size_t capacity = 0;
    double error = 0;
    for (int room = 0; room < geometry->room_count; room++) {
        fk_tabulation part = fk_tabulation_on(how, geometry, &geometry->rooms[room]);
        fk_mosaic own;
        FK_TRY(fk_mosaic_create(scratch, &part, mosaic->formula, &own));
        if (continuous) {
            FK_TRY(fk_check_continuous(&part, &own));
        }

        fk_interval box[FK_AXES];
        fk_box_of_bricks(geometry, &geometry->rooms[room], box);
        FK_TRY(add_room(pool, &own, box, &capacity, mosaic, &error));
        fk_pool_free(scratch);
    }

    FK_TRY(fk_complete_mosaic(mosaic, error));
    return continuous ? check_seams(scratch, how, geometry, mosaic) : FK_OK;
}

fk_status fk_mosaic_on_domain(fk_pool *pool, const fk_tabulation *how, const fk_geometry *geometry,
                              fk_formula formula, bool continuous, fk_mosaic *mosaic) {
    if (geometry->hole_count == 0 || formula == FK_ZERO) {
        FK_TRY(fk_mosaic_create(pool, how, formula, mosaic));
        return continuous ? fk_check_continuous(how, mosaic) : FK_OK;
    }

    *mosaic = (fk_mosaic){
        .whole = {.dimension = geometry->dimension}, .formula = formula, .near_faces = formula};
    fk_pool scratch = {0};
    fk_status status = join_rooms(pool, &scratch, how, geometry, continuous, mosaic);
    fk_pool_free(&scratch);
    return status;
}
