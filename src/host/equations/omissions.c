#include "host/equations/omissions.h"

#include <float.h>

/* Making factors orthonormal spreads this share of a field's norm over the whole box. */
static const double ROUNDING = 8 * DBL_EPSILON;
/* On the reference box and on its faces, a function's L4 norm is at most this many times its H1
 * norm, by dimension (with the argument of Gagliardo and Nirenberg). */
static const double SOBOLEV[FK_AXES] = {1.3, 4.1, 4.1};
/* A polynomial of a table's degree, of size 1, has an extension of no more energy than this; and
 * one of norm 1, than the square of this over the width of its piece. */
static const double PIECE_ENERGY = FK_PIECE_TERMS;

static double l2_defect(fk_setup *setup, const fk_mosaic *data) {
    if (data->accuracy > 0) {
        setup->problem->omissions.compressed = true;
    }
    if (isinf(data->defect.largest)) {
        setup->problem->omissions.singular = true;
    }
    return data->defect.l2 + ROUNDING * data->norm;
}

/* The most that a function's H1 norm exceeds its energy norm. */
static double h1_constant(const fk_materials *materials) {
    const double *slopes = materials->slope_constants;
    return hypot(materials->value_constant,
                 fk_greater(slopes[0], fk_greater(slopes[1], slopes[2])));
}

/* The inequalities of the reference box hold on some bricks with this factor. */
static double thinness_of(const fk_geometry *geometry, const fk_bricks *bricks) {
    fk_interval box[FK_AXES];
    fk_box_of_bricks(geometry, bricks, box);
    double factor = 1;
    for (int axis = 0; axis < FK_AXES; axis++) {
        factor = fk_greater(factor, 2 / (box[axis].high - box[axis].low));
    }
    return factor;
}

static double thinness_of_rooms(const fk_geometry *geometry) {
    double factor = 1;
    for (int room = 0; room < geometry->room_count; room++) {
        factor = fk_greater(factor, thinness_of(geometry, &geometry->rooms[room]));
    }
    return factor;
}

/* By Hoelder's inequality, for data too singular to have a small defect in L2. */
static double through_l43(const fk_setup *setup, const fk_mosaic *data, double thinness) {
    double sobolev = thinness * SOBOLEV[setup->problem->domain.dimension - 1];
    double defect = data->defect.l43 + 2 * ROUNDING * data->norm;
    return sobolev * h1_constant(&setup->problem->materials) * defect;
}

/* A function's L2 norm on a wall is at most this many times its energy norm, times the root of 2.
 */
static double trace_constant(const fk_problem *problem, const fk_wall *wall) {
    fk_interval box[FK_AXES];
    fk_box_of_bricks(&problem->geometry, &wall->brick, box);
    return sqrt(2 / (box[wall->axis].high - box[wall->axis].low)) *
           h1_constant(&problem->materials);
}

void fk_omit_from_load(fk_setup *setup, const fk_mosaic *data, int derivative_axis, double scale) {
    const fk_materials *materials = &setup->problem->materials;
    double defect = l2_defect(setup, data);
    double norm = 0;
    if (derivative_axis != FK_NONE) {
        norm = defect * materials->slope_constants[derivative_axis];
    } else if (data->formula != FK_ZERO) {
        double thinness = thinness_of_rooms(&setup->problem->geometry);
        norm = fk_lesser(defect * materials->value_constant, through_l43(setup, data, thinness));
    } else if (defect > 0) { /* it is made of other fields, and has no other defect */
        norm = defect * materials->value_constant;
    }
    setup->problem->omissions.load += fabs(scale) * norm;
}

/* A defect on the box is at least that on the face, as the field is constant across. */
void fk_omit_from_wall_load(fk_setup *setup, const fk_wall *wall, const fk_field *field,
                            double scale) {
    fk_mosaic data = fk_as_mosaic(field);
    double defect = l2_defect(setup, &data);
    if (defect > 0) {
        double through_l2 = defect * trace_constant(setup->problem, wall);
        double thinness = thinness_of(&setup->problem->geometry, &wall->brick);
        setup->problem->omissions.load +=
            fabs(scale) * fk_lesser(through_l2, through_l43(setup, &data, thinness));
    }
}

/* Walls are added up before they are tabulated, so each has the rounding of the largest. */
static double share_of_exchanges(const fk_problem *problem, const fk_exchange *exchanges) {
    double rounding = 0;
    for (int wall = 0; wall < problem->geometry.wall_count; wall++) {
        rounding =
            fk_greater(rounding, ROUNDING * exchanges[wall].area * exchanges[wall].range.high);
    }

    double share = 0;
    for (int wall = 0; rounding > 0 && wall < problem->geometry.wall_count; wall++) {
        const fk_exchange *own = &exchanges[wall];
        if (!fk_field_is_zero(&own->field)) {
            double change = own->area * own->field.defect.largest + rounding;
            double trace = 2 * pow(trace_constant(problem, &problem->geometry.walls[wall]), 2);
            share += change * fk_lesser(trace, 1 / (own->area * own->range.low));
        }
    }
    return share;
}

void fk_omit_from_coefficients(fk_setup *setup, const fk_medium *medium) {
    fk_omissions *omissions = &setup->problem->omissions;
    const fk_field *reaction = &medium->reaction.field;
    omissions->compressed = reaction->accuracy > 0;
    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        const fk_field *diffusion = &medium->diffusion[axis].field;
        omissions->compressed = omissions->compressed || diffusion->accuracy > 0;
        omissions->coefficients = fk_greater(omissions->coefficients, diffusion->defect.relative);
    }

    omissions->coefficients += share_of_exchanges(setup->problem, medium->exchanges);
    if (reaction->defect.largest > 0) {
        double constant = setup->problem->materials.value_constant;
        double beside_the_energy = setup->volume * reaction->defect.largest * constant * constant;
        omissions->coefficients += fk_lesser(reaction->defect.relative, beside_the_energy);
    }
}

/* The energy of an extension of the defect's ripples along an axis, for k = 1 on a unit square. */
static double ripple_energy(const fk_field *data, int axis) {
    const fk_factors *factors = &data->axes[axis];
    double narrowest = 2;
    for (int piece = 0; piece < factors->pieces; piece++) {
        narrowest = fk_lesser(narrowest, factors->breaks[piece + 1] - factors->breaks[piece]);
    }
    return PIECE_ENERGY * fk_lesser(factors->pieces * pow(data->defect.largest, 2),
                                    PIECE_ENERGY * pow(data->defect.l2, 2) / narrowest);
}

/* The solution changes by no more than the energy norm of any extension of the mismatch. */
void fk_omit_from_dirichlet(fk_setup *setup, const fk_domain *domain, const fk_field *data,
                            int axis, double offset) {
    fk_problem *problem = setup->problem;
    double depth = fk_half_length(domain, axis);
    double level = pow(data->defect.largest + offset, 2);
    double energy = level / (depth * depth);
    double volume = 1;
    for (int along = 0; along < domain->dimension; along++) {
        volume *= 2 * fk_half_length(domain, along);
        if (along != axis) {
            double ripples = ripple_energy(data, along) + PIECE_ENERGY * offset * offset;
            energy += ripples / (depth * fk_half_length(domain, along));
        }
    }

    energy = problem->materials.most_diffusion * energy + problem->materials.most_reaction * level;
    problem->omissions.load += sqrt(volume * energy);
    problem->omissions.compressed = problem->omissions.compressed || data->accuracy > 0;
}

void fk_omit_from_part(fk_setup *setup, const fk_norm_part *part, double most_weight) {
    fk_omissions *omissions = &setup->problem->omissions;
    double scale = sqrt(part->weighted ? part->scale * most_weight : part->scale);
    fk_mosaic lifting = fk_as_mosaic(&part->lifting);
    double of_lifting = scale * l2_defect(setup, &lifting);
    omissions->load += of_lifting;
    omissions->solution =
        hypot(omissions->solution, scale * l2_defect(setup, &part->exact) + of_lifting);
}
