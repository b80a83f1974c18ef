#include "host/adapt/sizing/outcome.h"

#include "host/adapt/sizing/blend.h"
#include "host/adapt/sizing/proposal.h"
#include "host/adapt/sizing/score.h"
#include "host/adapt/sizing/trial.h"
#include "host/equations/samples/residuals.h"
#include "host/equations/samples/tame.h"
#include "host/optimize/conclusion.h"

/* Who asks for steps or a broken line wants their corners, and not an average. */
enum { LEAST_BLENDED_DEGREE = 2 };

static bool is_noisy(fk_size_reason reason) {
    return reason == FK_SIZE_AT_NOISE || reason == FK_SIZE_OUT_OF_SAMPLES;
}

static bool may_blend(const fk_run *run) {
    const fk_spline *spline = &run->answer.spline;
    return spline->shape.dimension == 1 &&
           spline->shape.vectors[0].degree >= LEAST_BLENDED_DEGREE &&
           !fk_has_pinned_knots(run->space) && fk_spare_samples(&run->problem->grid, spline) >= 1;
}

static fk_status find_blend(fk_pool *scratch, const fk_run *run, fk_smooth_fit *blend) {
    const fk_grid *grid = &run->problem->grid;
    const fk_spline *spline = &run->answer.spline;
    fk_smooth_fit free = {.coefficients = spline->coefficients, .freedom = spline->shape.dofs};
    fk_tensor residuals;
    FK_TRY(fk_mesh_of(scratch, spline, 0, &free.mesh));
    FK_TRY(fk_find_residuals(scratch, run->problem, spline, &residuals, &free.misfit));

    fk_series series = {.count = grid->positions[0].count,
                        .columns = 1,
                        .x = grid->positions[0].values,
                        .weights = grid->weights,
                        .values = residuals.values};
    return fk_blend(scratch, &series, grid->sample_count, &free, blend);
}

/* The smoothers have no guard, so their blend must be borne out like any other change. */
static fk_status blend_answer(fk_pool *scratch, fk_run *run) {
    fk_smooth_fit blend;
    FK_TRY(find_blend(scratch, run, &blend));
    if (!blend.coefficients || fk_mesh_size(&blend.mesh) > run->spec.max_dofs) {
        return FK_OK;
    }

    fk_space *space = NULL;
    FK_TRY(fk_space_of_meshes(&run->pool, run->problem, run->space, &blend.mesh, &space));
    fk_spline spline = {.shape = space->shape,
                        .knots = space->start,
                        .coefficients =
                            FK_COPY(&run->pool, double, blend.coefficients, space->shape.dofs)};
    FK_TRY(fk_pool_status(&run->pool));
    for (int k = 0; k < space->shape.knot_count; k++) {
        if (fabs(space->start[k] - blend.mesh.knots.values[k]) > FK_SAME_POINT) {
            return FK_OK; /* its knots do not keep the least gap */
        }
    }

    fk_answer blended = run->answer;
    blended.space = space;
    blended.spline = spline;
    blended.restraint = FK_LEAST_SQUARES;
    blended.error = NAN;
    FK_TRY(fk_measure_answer(run->problem, &blended));
    blended.estimate = blended.error;

    bool sound = false;
    FK_TRY(fk_is_sound(run->problem, fk_as_fit(&run->answer), fk_as_fit(&blended), &sound));
    if (sound) {
        run->answer = blended;
    }
    return FK_OK;
}

static double noise_of(const fk_run *run) {
    return fk_noise_level(&run->problem->grid, &run->answer.spline, run->answer.error);
}

static void note_missed_target(fk_run *run) {
    fk_run_note(run, "target missed: the relative error is %.2g, not %.2g",
                run->answer.error / run->problem->norm, run->spec.target_error);
}

void fk_note_target_in_noise(fk_run *run) {
    note_missed_target(run);
    run->noise = noise_of(run);
    if (isnan(run->noise)) {
        fk_run_note(run, "there are too few samples to tell a finer fit from noise");
    } else {
        fk_run_note(run,
                    "the fit has reached the noise, whose level is %.3g, and more knots would only "
                    "follow it",
                    run->noise);
    }
}

static void note_target(fk_run *run, fk_size_reason reason) {
    if (run->answer.error <= run->spec.target_error * run->problem->norm) {
        return;
    }
    if (is_noisy(reason)) {
        fk_note_target_in_noise(run);
        return;
    }

    note_missed_target(run);
    if (reason == FK_SIZE_AT_LIMIT) {
        fk_run_note(run, "the space has reached the limit optimizer.max_dofs");
    } else if (run->answer.restraint == FK_LEAST_SQUARES) {
        fk_run_note(run, "the rest is rounding");
    }
}

static void note_size(fk_run *run, fk_size_reason reason) {
    run->noise = reason == FK_SIZE_INTERPOLATES ? 0 : noise_of(run);
    if (reason == FK_SIZE_INTERPOLATES) {
        fk_run_note(run, "no noise found, so the fit interpolates");
    } else if (isnan(run->noise)) {
        fk_run_note(run, "too few samples to tell the noise");
    } else if (is_noisy(reason)) {
        fk_run_note(run, "noise level %.3g", run->noise);
    } else {
        fk_run_note(run, "noise level at most %.3g", run->noise);
    }

    if (reason == FK_SIZE_AT_LIMIT) {
        fk_run_note(run, "more knots would still help, but the space has reached its limit");
    }
}

fk_status fk_finish_sizing(fk_run *run, fk_size_reason reason) {
    if (run->spec.target_error > 0) {
        note_target(run, reason);
        return fk_run_finish(run);
    }

    note_size(run, reason);
    if (is_noisy(reason) && may_blend(run)) {
        fk_pool scratch = {0};
        fk_status status = blend_answer(&scratch, run);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    return fk_run_finish(run);
}
