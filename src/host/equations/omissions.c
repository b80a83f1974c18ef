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

/* By Hoelder's inequality, for data too singular to have a small defect in L2. */
static double through_l43(const fk_setup *setup, const fk_mosaic *data) {
    double sobolev = SOBOLEV[setup->problem->domain.dimension - 1];
    double defect = data->defect.l43 + 2 * ROUNDING * data->norm;
    return sobolev * h1_constant(&setup->problem->materials) * defect;
}

void fk_omit_from_load(fk_setup *setup, const fk_mosaic *data, int derivative_axis, double scale) {
    const fk_materials *materials = &setup->problem->materials;
    double defect = l2_defect(setup, data);
    double norm = 0;
    if (derivative_axis != FK_NONE) {
        norm = defect * materials->slope_constants[derivative_axis];
    } else if (data->formula != FK_ZERO) {
        norm = fk_lesser(defect * materials->value_constant, through_l43(setup, data));
    } else if (defect > 0) { /* it is made of other fields, and has no other defect */
        norm = defect * materials->value_constant;
    }
    setup->problem->omissions.load += fabs(scale) * norm;
}

/* A defect on the box is at least that on the face, as the field is constant across. */
void fk_omit_from_face_load(fk_setup *setup, const fk_field *field, double scale) {
    fk_mosaic data = fk_as_mosaic(field);
    double defect = l2_defect(setup, &data);
    if (defect > 0) {
        double through_l2 = defect * h1_constant(&setup->problem->materials);
        setup->problem->omissions.load +=
            fabs(scale) * fk_lesser(through_l2, through_l43(setup, &data));
    }
}

void fk_omit_from_coefficients(fk_setup *setup, const fk_field *diffusion,
                               const fk_field *reaction) {
    fk_omissions *omissions = &setup->problem->omissions;
    omissions->compressed = diffusion->accuracy > 0 || reaction->accuracy > 0;
    omissions->coefficients = diffusion->defect.relative;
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
void fk_omit_from_dirichlet(fk_setup *setup, const fk_field *data, int axis, double offset) {
    fk_problem *problem = setup->problem;
    double depth = fk_half_length(&problem->domain, axis);
    double level = pow(data->defect.largest + offset, 2);
    double energy = level / (depth * depth);
    for (int along = 0; along < problem->domain.dimension; along++) {
        if (along != axis) {
            double ripples = ripple_energy(data, along) + PIECE_ENERGY * offset * offset;
            energy += ripples / (depth * fk_half_length(&problem->domain, along));
        }
    }

    energy = problem->materials.most_diffusion * energy + problem->materials.most_reaction * level;
    problem->omissions.load += sqrt(ldexp(setup->volume, problem->domain.dimension) * energy);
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
