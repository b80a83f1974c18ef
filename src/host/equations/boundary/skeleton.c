#include "host/equations/boundary/skeleton.h"

#include "host/base/number.h"
#include "host/base/watch.h"
#include "host/equations/rooms.h"
#include "host/equations/setup.h"
#include "host/field/create.h"
#include "host/field/place.h"
#include "host/field/trace.h"

#include <float.h>

/* The two sides of a slit differ if by more than this share of the data's size. */
static const double LARGEST_MISMATCH = 1e-9;

typedef struct {
    int places[FK_AXES];
} member;

static int number_of(const fk_skeleton *skeleton, member one) {
    return (one.places[0] * skeleton->extents[1] + one.places[1]) * skeleton->extents[2] +
           one.places[2];
}

static int member_count(const fk_skeleton *skeleton) {
    return skeleton->extents[0] * skeleton->extents[1] * skeleton->extents[2];
}

static member member_at(const fk_skeleton *skeleton, int number) {
    member one;
    for (int axis = FK_AXES - 1; axis >= 0; axis--) {
        one.places[axis] = number % skeleton->extents[axis];
        number /= skeleton->extents[axis];
    }
    return one;
}

static int dimension_of(member one) {
    return one.places[0] % 2 + one.places[1] % 2 + one.places[2] % 2;
}

static member face_of(const fk_geometry *geometry, const fk_bricks *brick, int normal, int side) {
    member face = {{0}};
    for (int axis = 0; axis < geometry->dimension; axis++) {
        face.places[axis] = 2 * brick->first[axis] + (axis == normal ? 2 * side : 1);
    }
    return face;
}

static member side_of(member one, int axis, int side) {
    one.places[axis] += 2 * side - 1;
    return one;
}

/* On a brick that the member belongs to. */
static fk_tabulation tabulation_at(const fk_setup *setup, member one) {
    const fk_geometry *geometry = &setup->problem->geometry;
    fk_bricks brick;
    for (int axis = 0; axis < FK_AXES; axis++) {
        brick.first[axis] = fk_min(one.places[axis] / 2, geometry->planes[axis].count - 2);
        brick.end[axis] = brick.first[axis] + 1;
    }
    return fk_tabulation_on(&setup->how, geometry, &brick);
}

static fk_place_name name_member(const fk_geometry *geometry, member one) {
    double point[FK_AXES] = {0};
    unsigned axes = 0;
    for (int axis = 0; axis < geometry->dimension; axis++) {
        point[axis] = geometry->coordinates[axis][one.places[axis] / 2];
        axes |= one.places[axis] % 2 == 0 ? 1U << axis : 0;
    }
    return fk_name_place(point, axes);
}

static const fk_input *input_of_wall(const fk_setup *setup, int wall) {
    const fk_wall *walls = setup->problem->geometry.walls;
    return fk_input_of(setup->spec, fk_condition_of(setup->spec, &walls[wall]));
}

/* Gives a wall's data to a member of it, and to that member's own. The first wall keeps each. */
static fk_status claim(const fk_tabulation *how, int wall, member one, fk_formula formula,
                       fk_skeleton *skeleton) {
    skeleton->walls[number_of(skeleton, one)] = wall;
    skeleton->formulas[number_of(skeleton, one)] = formula;
    for (int end = 0; end < 2 * FK_AXES; end++) {
        int axis = end / 2;
        member edge = side_of(one, axis, end % 2);
        if (one.places[axis] % 2 == 1 && skeleton->walls[number_of(skeleton, edge)] == FK_NONE) {
            fk_formula trace = FK_ZERO;
            FK_TRY(fk_inner_trace(how, formula, axis, end % 2, &trace));
            FK_TRY(claim(how, wall, edge, trace, skeleton));
        }
    }
    return FK_OK;
}

static fk_status read_wall(fk_setup *setup, fk_formula given, int number, fk_skeleton *skeleton) {
    const fk_geometry *geometry = &setup->problem->geometry;
    const fk_wall *wall = &geometry->walls[number];
    fk_tabulation how = fk_tabulation_on(&setup->how, geometry, &wall->brick);
    fk_formula trace = FK_ZERO;
    double size = 0;
    FK_TRY(fk_inner_trace(&how, given, wall->axis, wall->side, &trace));
    FK_TRY(fk_survey(&how, trace, &size));
    if (trace != FK_ZERO) {
        skeleton->size = fk_greater(skeleton->size, size > 0 ? size : DBL_MIN);
    }

    member face = face_of(geometry, &wall->brick, wall->axis, wall->side);
    if (skeleton->walls[number_of(skeleton, face)] == FK_NONE) {
        return claim(&how, number, face, trace, skeleton);
    }

    fk_formula other = skeleton->formulas[number_of(skeleton, face)];
    FK_TRY(fk_survey(&how, fk_combine(how.graph, FK_SUBTRACT, trace, other), &size));
    if (size > LARGEST_MISMATCH * skeleton->size) {
        return FK_REFUSE("it differs by %.3g between the two sides of the slit at %s; give the "
                         "hole a width",
                         size, name_member(geometry, face).text);
    }
    return FK_OK;
}

/* A free corner takes the value of the nearest that has one, so no thin brick gets a steep slope.
 */
static fk_formula nearest_value(const fk_geometry *geometry, const fk_skeleton *skeleton,
                                member corner) {
    fk_formula value = FK_ZERO;
    double least = INFINITY;
    for (int number = 0; number < member_count(skeleton); number++) {
        if (skeleton->walls[number] == FK_NONE || dimension_of(member_at(skeleton, number)) > 0) {
            continue;
        }
        member other = member_at(skeleton, number);
        double square = 0;
        for (int axis = 0; axis < geometry->dimension; axis++) {
            const double *planes = geometry->coordinates[axis];
            square += pow(planes[other.places[axis] / 2] - planes[corner.places[axis] / 2], 2);
        }
        if (square < least) {
            least = square;
            value = skeleton->formulas[number];
        }
    }
    return value;
}

/* Adds what a formula lacks at the two ends of an axis, linearly. */
static fk_status blend(const fk_tabulation *how, int axis, const fk_formula *wanted,
                       fk_formula *formula) {
    fk_graph *graph = how->graph;
    fk_formula lacking[2];
    for (int side = 0; side < 2; side++) {
        FK_TRY(fk_inner_trace(how, *formula, axis, side, &lacking[side]));
        lacking[side] = fk_combine(graph, FK_SUBTRACT, wanted[side], lacking[side]);
    }

    fk_interval span = how->box[axis];
    fk_formula x = fk_indexed(graph, FK_VARIABLE, axis, FK_NONE);
    fk_formula offset = fk_combine(graph, FK_SUBTRACT, x, fk_constant(graph, span.low));
    fk_formula share =
        fk_combine(graph, FK_DIVIDE, offset, fk_constant(graph, span.high - span.low));
    fk_formula rise = fk_combine(graph, FK_SUBTRACT, lacking[1], lacking[0]);
    *formula = fk_combine(graph, FK_ADD, *formula, lacking[0]);
    *formula = fk_combine(graph, FK_ADD, *formula, fk_combine(graph, FK_MULTIPLY, rise, share));
    return fk_graph_status(graph);
}

/* Makes a member agree with those around it, which are settled. */
static fk_status settle(fk_setup *setup, int number, fk_skeleton *skeleton) {
    const fk_geometry *geometry = &setup->problem->geometry;
    member one = member_at(skeleton, number);
    fk_tabulation how = tabulation_at(setup, one);
    fk_formula *formula = &skeleton->formulas[number];
    bool is_given = skeleton->walls[number] != FK_NONE;
    if (dimension_of(one) == 0 && !is_given) {
        *formula = nearest_value(geometry, skeleton, one);
    }

    for (int axis = 0; axis < geometry->dimension; axis++) {
        if (one.places[axis] % 2 == 0) {
            continue;
        }
        fk_formula wanted[2];
        for (int side = 0; side < 2; side++) {
            wanted[side] = skeleton->formulas[number_of(skeleton, side_of(one, axis, side))];
            fk_edge edge = {.how = &how, .axis = axis, .side = side, .size = skeleton->size};
            fk_format(edge.place, sizeof edge.place,
                      "at %s, which has infinite energy; it is rounded off along %c",
                      name_member(geometry, side_of(one, axis, side)).text, fk_axis_name(axis));
            if (is_given) {
                FK_TRY(fk_meet_at_edge(setup, &edge, wanted[side], formula));
            }
        }

        /* On a wall this mends only what rounding off has left at the far end. */
        bool was_rounded = is_given && setup->problem->caveat[0] != '\0';
        if (!is_given || was_rounded) {
            FK_TRY(blend(&how, axis, wanted, formula));
        }
    }
    return FK_OK;
}

fk_status fk_read_skeleton(fk_setup *setup, const fk_mosaic *exact, fk_skeleton *skeleton) {
    const fk_geometry *geometry = &setup->problem->geometry;
    *skeleton = (fk_skeleton){.extents = {1, 1, 1}};
    for (int axis = 0; axis < geometry->dimension; axis++) {
        skeleton->extents[axis] = 2 * geometry->planes[axis].count - 1;
    }
    skeleton->formulas = FK_NEW(&setup->scratch, fk_formula, member_count(skeleton));
    skeleton->walls = FK_NEW(&setup->scratch, int, member_count(skeleton));
    FK_TRY(fk_pool_status(&setup->scratch));
    for (int number = 0; number < member_count(skeleton); number++) {
        skeleton->walls[number] = FK_NONE;
    }

    for (int wall = 0; wall < geometry->wall_count; wall++) {
        const fk_input *own = &fk_condition_of(setup->spec, &geometry->walls[wall])->data;
        fk_formula given = FK_ZERO;
        if (geometry->walls[wall].kind == FK_DIRICHLET) {
            setup->problem->consistent = setup->problem->consistent && !own->text;
            FK_TRY(fk_read_formula(setup, own, exact->formula, &given));
            FK_TRY(fk_blame(read_wall(setup, given, wall, skeleton), input_of_wall(setup, wall)));
        }
    }
    if (skeleton->size == 0) {
        return FK_OK;
    }

    skeleton->size = fk_greater(skeleton->size, exact->norm);
    for (int dimension = 0; dimension < geometry->dimension; dimension++) {
        for (int number = 0; number < member_count(skeleton); number++) {
            FK_TRY(fk_poll());
            if (dimension_of(member_at(skeleton, number)) == dimension) {
                FK_TRY(settle(setup, number, skeleton));
            }
        }
    }
    return FK_OK;
}

fk_status fk_read_brick(fk_setup *setup, const fk_skeleton *skeleton, int brick,
                        fk_dirichlet *data) {
    const fk_geometry *geometry = &setup->problem->geometry;
    fk_bricks one = fk_brick_of(geometry, brick);
    fk_tabulation how = fk_tabulation_on(&setup->how, geometry, &one);
    *data = (fk_dirichlet){.size = skeleton->size};

    for (int end = 0; end < 2 * geometry->dimension; end++) {
        int axis = end / 2;
        int side = end % 2;
        int number = number_of(skeleton, face_of(geometry, &one, axis, side));
        int wall = skeleton->walls[number];
        const fk_input *input =
            wall == FK_NONE ? &setup->spec->holes[0].surface.data : input_of_wall(setup, wall);
        data->inputs[axis][side] = input;

        fk_field *field = &data->faces[axis][side];
        FK_TRY(fk_blame(fk_field_create(&setup->scratch, &how, skeleton->formulas[number], field),
                        input));
        FK_TRY(fk_settle_face(&how, axis, side, data));
    }
    return FK_OK;
}
