#include "host/equations/contrast.h"

#include "host/equations/setup.h"
#include "host/field/place.h"
#include "host/field/range.h"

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
    FK_TRY(fk_make_field(setup, FK_FOR_LOAD, setup->spec->diffusion, NULL, FK_ONE, &one));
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

static fk_status check_diffusion(fk_setup *setup, const fk_field *diffusion) {
    int dimension = diffusion->dimension;
    fk_lowest lowest;
    FK_TRY(fk_field_lowest(setup->how.graph, setup->how.box, diffusion, &lowest));

    double reference_volume = ldexp(1, dimension);
    double typical = fk_field_norm(diffusion) / sqrt(reference_volume);
    double ratio = typical / lowest.value;
    if (ratio > MOST_CONTRAST) {
        fk_status status = FK_REFUSE(
            "its contrast is too high for double precision: it is %.3g near %s, and %.3g in the "
            "root mean square. Limit the contrast to 1e12, or better to %g, at which a material "
            "already conducts or insulates almost perfectly",
            lowest.value, fk_name_place(lowest.point, (1U << dimension) - 1).text, typical,
            ADVISED_RATIO);
        return fk_blame(status, setup->spec->diffusion);
    }

    fk_contrast *contrast = &setup->problem->contrast;
    double longest = side_lengths(&setup->problem->domain).high;
    contrast->least_stiffness =
        lowest.value * setup->volume * reference_volume / (longest * longest);
    if (ratio > HARMLESS_RATIO) {
        contrast->cause = "the contrast of problem.diffusion is high; lower it";
    }
    return FK_OK;
}

static fk_status check_reaction(fk_setup *setup, const fk_field *diffusion,
                                const fk_field *reaction) {
    double conduction = 0;
    double hold = 0;
    FK_TRY(integrate(setup, diffusion, &conduction));
    FK_TRY(integrate(setup, reaction, &hold));

    double shortest = side_lengths(&setup->problem->domain).low;
    double ratio = conduction / (shortest * shortest) / hold;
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
        contrast->cause = "only a tiny problem.reaction holds its level; raise it";
    }
    return FK_OK;
}

fk_status fk_check_contrast(fk_setup *setup, const fk_field *diffusion, const fk_field *reaction) {
    FK_TRY(check_diffusion(setup, diffusion));

    const fk_problem_spec *spec = setup->spec;
    for (int axis = 0; axis < spec->dimension; axis++) {
        if (spec->faces[axis][0].kind == FK_DIRICHLET ||
            spec->faces[axis][1].kind == FK_DIRICHLET) {
            return FK_OK;
        }
    }
    return check_reaction(setup, diffusion, reaction);
}
