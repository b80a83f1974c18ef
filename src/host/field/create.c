#include "host/field/create.h"

#include "host/field/cross.h"
#include "host/field/separate.h"

/* Cancellation spoils whole regions, so a few random points show it. */
enum { CHECK_POINTS = 48 };

/* A separated field may differ from its formula by this, relative to their size: the tables'
 * tolerance, with room for the errors of many products to add up. */
static const double AGREEMENT = 2e-11;

/* It may also differ by this many times the formula's noise, which is only an estimate. */
static const double NOISE_MARGIN = 100;

/* An expansion can cancel, as (x - y)^9 does far from the origin. */
static fk_status agrees_with_formula(fk_pool *scratch, const fk_tabulation *how,
                                     const fk_field *field, bool *agrees) {
    *agrees = false;
    fk_program program;
    FK_TRY(fk_program_create(scratch, how->graph, &field->formula, 1, &program));
    int root = program.roots[0];
    double norm = fk_field_norm(field);

    uint64_t random = 1;
    for (int i = 0; i < CHECK_POINTS; i++) {
        double position[FK_AXES] = {0};
        fk_fibre fibre = {.axis = 0};
        for (int axis = 0; axis < field->dimension; axis++) {
            position[axis] = 2 * fk_random(&random) - 1;
            fibre.point[axis] = fk_from_reference(how->box[axis], position[axis]);
        }

        double value = 0;
        FK_TRY(fk_field_at(field, position, &value));
        fk_program_run(&program, &fibre, &fibre.point[0], 1, true);
        double truth = program.values[root][0];

        double allowed = AGREEMENT * (norm + fabs(truth)) + NOISE_MARGIN * program.noise[root][0];
        if (!(fabs(value - truth) <= allowed)) {
            return FK_OK;
        }
    }

    *agrees = true;
    return FK_OK;
}

static fk_status build(fk_pool *scratch, const fk_tabulation *how, fk_field *field) {
    if (field->formula == FK_ZERO) {
        return FK_OK;
    }

    bool separated = false;
    fk_status status = fk_field_by_separation(scratch, how, field, &separated);
    if (status == FK_OUT_OF_MEMORY || !fk_is_multivariate(&how->graph->nodes[field->formula])) {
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
    return fk_field_by_cross(scratch, how, field);
}

/* Copies what the field needs into `pool`, and leaves behind all that went into making it. */
static fk_status keep(fk_pool *pool, const fk_field *built, fk_field *field) {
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

    fk_pool scratch = {0};
    fk_field built = *field;
    fk_status status = build(&scratch, how, &built);
    if (status == FK_OK) {
        status = keep(pool, &built, field);
    }
    fk_pool_free(&scratch);
    return status;
}
