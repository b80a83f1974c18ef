#include "host/field/create.h"

#include "host/field/certify.h"
#include "host/field/cross.h"
#include "host/field/envelope.h"
#include "host/field/range.h"
#include "host/field/separate.h"
#include "host/formula/interval.h"

/* Cancellation spoils whole regions, so a few random points show it. */
enum { CHECK_POINTS = 48 };

/* A separated field may differ from its formula by this, relative to their size: the tables'
 * tolerance, with room for the errors of many products to add up. */
static const double AGREEMENT = 2e-11;

/* It may also differ by this many times the formula's noise, which is only an estimate. */
static const double NOISE_MARGIN = 100;

/* A coefficient's relative defect is sought box by box if its range leaves it above this. */
static const double RELATIVE_ROUNDING = 1e-12;

/* Where a reaction vanishes, its table does so only to this share of its largest value. */
static const double VANISHING_ROUNDING = 2e-13;

/* Compression is accurate in the mean, and its largest error may be this many times as large. */
static const double PEAK_OVER_MEAN = 10;

/* A coefficient with more contrast than this, or with zeros, is compressed as if it had this. */
static const double MOST_CONTRAST = 1e8;

/* An expansion can cancel, as (x - y)^9 does far from the origin. */
static fk_status agrees_with_formula(fk_pool *scratch, const fk_tabulation *how,
                                     const fk_field *field, bool *agrees) {
    *agrees = false;
    fk_program program;
    FK_TRY(fk_program_create(scratch, how->graph, &field->formula, 1, &program));
    double norm = fk_field_norm(field);

    uint64_t random = 1;
    double positions[CHECK_POINTS][FK_AXES] = {{0}};
    double points[CHECK_POINTS][FK_AXES] = {{0}};
    for (int i = 0; i < CHECK_POINTS; i++) {
        for (int axis = 0; axis < field->dimension; axis++) {
            positions[i][axis] = 2 * fk_random(&random) - 1;
            points[i][axis] = fk_from_reference(how->box[axis], positions[i][axis]);
        }
        fk_program_expect_at(&program, points[i]);
    }

    for (int i = 0; i < CHECK_POINTS; i++) {
        double value = 0;
        double noise = 0;
        FK_TRY(fk_field_at(field, positions[i], &value));
        double truth = fk_program_at(&program, points[i], &noise);

        double allowed = AGREEMENT * (norm + fabs(truth)) + NOISE_MARGIN * noise;
        if (!(fabs(value - truth) <= allowed)) {
            return FK_OK;
        }
    }

    *agrees = true;
    return FK_OK;
}

/* A target asks for a coefficient's accuracy relative to its least value. */
static fk_status compress(fk_pool *scratch, const fk_tabulation *how, fk_field *field) {
    *field = (fk_field){.dimension = field->dimension, .formula = field->formula};
    fk_tabulation in_the_mean = *how;
    if (fk_is_coefficient(how->use)) {
        in_the_mean.use = FK_FOR_NORM;
    }

    if (fk_is_coefficient(how->use) && how->setter == FK_SET_BY_TARGET) {
        fk_interval range;
        FK_TRY(fk_field_range(how->graph, how->box, field, FK_WHOLE_BOX, &range));
        double share = fk_clamp(range.low / range.high, 1 / MOST_CONTRAST, 1) / PEAK_OVER_MEAN;
        in_the_mean.tolerance = fk_greater(share * how->tolerance, FK_LEAST_TOLERANCE);
    }
    return fk_field_by_cross(scratch, &in_the_mean, field);
}

static fk_status build(fk_pool *scratch, const fk_tabulation *how, fk_field *field) {
    bool separated = false;
    fk_status status = fk_field_by_separation(scratch, how, field, &separated);
    if (status == FK_OUT_OF_MEMORY || status == FK_CANCELLED ||
        !fk_is_multivariate(&how->graph->nodes[field->formula])) {
        return status;
    }

    if (status == FK_OK && separated) {
        bool agrees = false;
        FK_TRY(agrees_with_formula(scratch, how, field, &agrees));
        if (agrees) {
            return FK_OK;
        }
    }

    /* Also after a refusal: a factor may overflow or have a pole that the whole formula does not.
     */
    return compress(scratch, how, field);
}

static fk_status bound_relative_defect(fk_pool *scratch, const fk_tabulation *how,
                                       fk_field *field) {
    fk_inquiry inquiry = {.how = how,
                          .goal = fk_greater(RELATIVE_ROUNDING / PEAK_OVER_MEAN, field->accuracy),
                          .alarm = INFINITY};
    if (how->use == FK_FOR_REACTION) {
        fk_envelope envelope;
        FK_TRY(fk_envelope_create(scratch, field, &envelope));
        inquiry.rounding =
            VANISHING_ROUNDING * fk_magnitude(fk_envelope_on(&envelope, FK_WHOLE_BOX));
    }

    fk_defect *defect = &field->defect;
    fk_lowest lowest;
    FK_TRY(fk_field_lowest(how->graph, how->box, field, &lowest));
    double excess = defect->largest - inquiry.rounding;
    defect->relative = excess <= 0 ? 0 : excess / fk_greater(lowest.bound, 0);

    /* One that is clearly negative will be refused. */
    if (defect->relative <= RELATIVE_ROUNDING || lowest.value < -defect->largest) {
        return FK_OK;
    }

    fk_certificate certificate;
    FK_TRY(fk_certify(&inquiry, field, &certificate));
    defect->relative = fk_lesser(defect->relative, certificate.defect.relative);
    return FK_OK;
}

/* The error at a cusp can be far above its mean. A second compression makes up for that twice over,
 * as such errors fall slowly. */
static fk_status build_coefficient(fk_pool *scratch, const fk_tabulation *how, fk_field *field) {
    FK_TRY(build(scratch, how, field));
    FK_TRY(bound_relative_defect(scratch, how, field));

    double share = how->tolerance / field->defect.relative;
    bool may_improve = how->use == FK_FOR_DIFFUSION && how->setter == FK_SET_BY_TARGET &&
                       field->accuracy > FK_LEAST_TOLERANCE;
    if (!may_improve || !(share > 0 && share < 1)) {
        return FK_OK;
    }

    fk_tabulation tighter = *how;
    tighter.tolerance *= share * share;
    FK_TRY(compress(scratch, &tighter, field));
    return bound_relative_defect(scratch, how, field);
}

/* Copies what the field needs into `pool`, and leaves behind all that went into making it. */
static fk_status keep(fk_pool *pool, const fk_field *built, fk_field *field) {
    field->defect = built->defect;
    if (!fk_field_is_zero(built)) {
        *field = *built;
        for (int axis = 0; axis < field->dimension; axis++) {
            FK_TRY(fk_factors_move(pool, &field->axes[axis]));
        }
    }

    field->core.values = FK_COPY(pool, double, field->core.values, fk_tensor_size(&field->core));
    return fk_pool_status(pool);
}

fk_status fk_field_create(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                          fk_field *field) {
    *field = (fk_field){.dimension = how->graph->dimension, .formula = formula};
    FK_TRY(fk_graph_status(how->graph));
    if (formula == FK_ZERO) {
        return FK_OK;
    }

    fk_pool scratch = {0};
    fk_field built = *field;
    fk_status status = FK_OK;
    if (fk_is_coefficient(how->use)) {
        status = build_coefficient(&scratch, how, &built);
    } else {
        status = build(&scratch, how, &built);
        built.defect.relative = INFINITY;
    }
    if (status == FK_OK) {
        status = keep(pool, &built, field);
    }
    fk_pool_free(&scratch);
    return status;
}
