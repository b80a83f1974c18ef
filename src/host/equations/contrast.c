#include "host/equations/contrast.h"

#include "host/equations/setup.h"
#include "host/field/create.h"
#include "host/field/place.h"

/* Below this ratio of stiffnesses, rounding shows only in cells near the least gap. */
static const double HARMLESS_RATIO = 1e5;
/* Of the diffusion's root mean square to its least value. The coarsest spaces keep three digits at
 * half of this, and the table of the diffusion keeps as many of its low values. */
static const double MOST_CONTRAST = 2e12;
/* Of the diffusion to a reaction that alone holds the solution. It is lower, since every cell of
 * the domain then adds its rounding. */
static const double MOST_WEAKNESS = 3e10;
/* A ratio that keeps six digits, and is as good as infinite to as many. */
static const double ADVISED_RATIO = 1e8;

/* Over the user's domain. */
static fk_status integrate(fk_setup *setup, const fk_field *field, double *integral) {
    fk_field one;
    FK_TRY(fk_field_create(&setup->scratch, &setup->how, FK_ONE, &one));
    FK_TRY(fk_field_inner(field, &one, integral));
    *integral *= setup->volume;
    return FK_OK;
}

/* The shortest and the longest side. */
static fk_interval side_lengths(const fk_domain *domain) {
    fk_interval sides = {.low = INFINITY, .high = 0};
    for (int axis = 0; axis < domain->dimension; axis++) {
        double length = 2 * fk_half_length(domain, axis);
        sides.low = fk_lesser(sides.low, length);
        sides.high = fk_greater(sides.high, length);
    }
    return sides;
}

static fk_status check_diffusion(fk_setup *setup, const fk_property *diffusion) {
    int dimension = setup->spec->dimension;
    fk_lowest lowest = diffusion->lowest;

    double reference_volume = ldexp(1, dimension);
    double typical = fk_field_norm(&diffusion->field) / sqrt(reference_volume);
    double ratio = typical / lowest.value;
    if (ratio > MOST_CONTRAST) {
        fk_status status = FK_REFUSE(
            "its contrast is too high for double precision: it is %.3g near %s, and %.3g in the "
            "root mean square. Limit the contrast to 1e12, or better to %g, at which a material "
            "already conducts or insulates almost perfectly",
            lowest.value, fk_name_place(lowest.point, (1U << dimension) - 1).text, typical,
            ADVISED_RATIO);
        return fk_blame(status, diffusion->input);
    }

    fk_contrast *contrast = &setup->problem->contrast;
    double longest = side_lengths(&setup->problem->domain).high;
    contrast->least_stiffness =
        fk_lesser(contrast->least_stiffness,
                  lowest.value * setup->volume * reference_volume / (longest * longest));
    if (ratio > HARMLESS_RATIO) {
        contrast->cause = "the contrast of problem.diffusion is high; lower it";
    }
    return FK_OK;
}

/* Adds the Robin coefficients' integrals, and gives one of their inputs if there are any. */
static fk_status add_exchanges(fk_setup *setup, const fk_medium *medium, double *hold,
                               const fk_input **input) {
    const fk_geometry *geometry = &setup->problem->geometry;
    for (int wall = 0; wall < geometry->wall_count; wall++) {
        double integral = 0;
        FK_TRY(integrate(setup, &medium->exchanges[wall].field, &integral));
        if (integral > 0) {
            *hold += 0.5 * integral * medium->exchanges[wall].area / setup->volume;
            *input = &fk_condition_of(setup->spec, &geometry->walls[wall])->coefficient;
        }
    }
    return FK_OK;
}

static fk_status check_level(fk_setup *setup, const fk_medium *medium) {
    double conduction = 0;
    double hold = 0;
    const fk_input *robin = NULL;
    FK_TRY(integrate(setup, &medium->diffusion[0].field, &conduction));
    FK_TRY(integrate(setup, &medium->reaction.field, &hold));
    FK_TRY(add_exchanges(setup, medium, &hold, &robin));

    double shortest = side_lengths(&setup->problem->domain).low;
    double ratio = conduction / (shortest * shortest) / hold;
    if (ratio > MOST_WEAKNESS && robin) {
        fk_status status =
            FK_REFUSE("no face is Dirichlet, so the Robin coefficient sets the solution's level, "
                      "but it is too "
                      "small for double precision: its Biot number is %.2g. Make the face Neumann",
                      1 / ratio);
        return fk_blame(status, robin);
    }
    if (ratio > MOST_WEAKNESS) {
        fk_status status = FK_REFUSE(
            "every face is Neumann, so the reaction alone sets the solution's level, but it is too "
            "small for double precision: %.2g of the diffusion over the squared shortest side. "
            "Make "
            "one face Dirichlet, or multiply the reaction by %.0e, which changes little but that "
            "level: it is the total load over the reaction's integral",
            1 / ratio, ratio / ADVISED_RATIO);
        return fk_blame(status, &setup->spec->reaction);
    }

    fk_contrast *contrast = &setup->problem->contrast;
    contrast->least_stiffness = fk_lesser(contrast->least_stiffness, hold);
    if (ratio > HARMLESS_RATIO) {
        contrast->cause = robin ? "only a tiny Robin coefficient holds its level; raise it"
                                : "only a tiny problem.reaction holds its level; raise it";
    }
    return FK_OK;
}

fk_status fk_check_contrast(fk_setup *setup, const fk_medium *medium) {
    setup->problem->contrast.least_stiffness = INFINITY;
    for (int axis = 0; axis < setup->spec->dimension; axis++) {
        FK_TRY(check_diffusion(setup, &medium->diffusion[axis]));
    }

    const fk_geometry *geometry = &setup->problem->geometry;
    for (int wall = 0; wall < geometry->wall_count; wall++) {
        if (geometry->walls[wall].kind == FK_DIRICHLET) {
            return FK_OK;
        }
    }
    return medium->floats ? FK_OK : check_level(setup, medium);
}
