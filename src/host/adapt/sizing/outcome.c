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
/* The derivative that a smoother of few samples penalises. It leaves parabolas alone. */
enum { SMOOTHED_ORDER = 3 };
/* A smoother that leaves fewer samples than this to tell the noise by has found none. */
static const double LEAST_SPARE = 1;
/* To interpolate noise costs no more than the noise, while to smooth a peak away may cost all. So
 * noise must be about seven times as likely as none. */
static const double LEAST_EVIDENCE = 4;
/* Noise of this share of the values' range would make them turn at up to two samples in three. If
 * they turn at no more than the second share, it is a feature that the smoother has missed. Steps
 * below the third share of that noise do not count. */
static const double DOUBTFUL_NOISE = 0.1;
static const double FEW_TURNS = 0.25;
static const double LEAST_STEP = 0.3;

static bool is_noisy(fk_size_reason reason) {
    return reason == FK_SIZE_AT_NOISE || reason == FK_SIZE_OUT_OF_SAMPLES;
}

static bool may_smooth(const fk_run *run, const fk_spline *spline) {
    return spline->shape.dimension == 1 &&
           spline->shape.vectors[0].degree >= LEAST_BLENDED_DEGREE &&
           !fk_has_pinned_knots(run->space) && fk_spare_samples(&run->problem->grid, spline) >= 1;
}

/* Samples too few to pay for free knots get a penalised spline, with a function for each. */
static fk_status smooth_few_samples(fk_pool *scratch, const fk_run *run, const fk_spline *spline,
                                    fk_smooth_fit *fit) {
    const fk_grid *grid = &run->problem->grid;
    fk_proposer from = {.pool = scratch, .problem = run->problem, .spline = spline};
    fk_mesh mesh;
    FK_TRY(fk_propose_interpolation(&from, &mesh));

    fk_series series = {.count = grid->positions[0].count,
                        .columns = 1,
                        .x = grid->positions[0].values,
                        .weights = grid->weights,
                        .values = grid->values.values};
    fk_binned_samples samples = {
        .series = &series, .count = grid->sample_count, .scatter = grid->scatter};
    return fk_smooth(scratch, &samples, &mesh, SMOOTHED_ORDER, fit);
}

static bool is_convincing(const fk_grid *grid, const fk_smooth_fit *fit) {
    return grid->sample_count - fit->freedom >= LEAST_SPARE &&
           (grid->scatter > 0 || fit->evidence >= LEAST_EVIDENCE);
}

static int count_turns(const fk_grid *grid, double least_step) {
    const double *values = grid->values.values;
    double last_step = 0;
    int turns = 0;
    for (int i = 1; i < grid->positions[0].count; i++) {
        double step = values[i] - values[i - 1];
        if (fabs(step) > least_step) {
            turns += step * last_step < 0 ? 1 : 0;
            last_step = step;
        }
    }
    return turns;
}

fk_status fk_finds_no_noise(fk_pool *scratch, const fk_run *run, const fk_spline *spline,
                            bool *none) {
    const fk_grid *grid = &run->problem->grid;
    *none = false;
    if (!may_smooth(run, spline) || grid->positions[0].count > run->spec.max_dofs) {
        return FK_OK;
    }

    fk_smooth_fit fit;
    FK_TRY(smooth_few_samples(scratch, run, spline, &fit));
    *none = !is_convincing(grid, &fit);

    double spare_weight = grid->total_weight * (1 - fit.freedom / grid->sample_count);
    double range = grid->range.high - grid->range.low;
    double noise = sqrt(fit.misfit / spare_weight);
    if (!*none && grid->scatter == 0 && noise > DOUBTFUL_NOISE * range) {
        *none = count_turns(grid, LEAST_STEP * noise) <= FEW_TURNS * (grid->sample_count - 2);
    }
    return FK_OK;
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
static fk_status blend_answer(fk_pool *scratch, fk_run *run, fk_size_reason reason) {
    fk_smooth_fit blend;
    if (reason == FK_SIZE_OUT_OF_SAMPLES) {
        FK_TRY(smooth_few_samples(scratch, run, &run->answer.spline, &blend));
    } else {
        FK_TRY(find_blend(scratch, run, &blend));
    }
    if (!blend.coefficients || !isfinite(blend.misfit) ||
        fk_mesh_size(&blend.mesh) > run->spec.max_dofs) {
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
        if (reason == FK_SIZE_OUT_OF_SAMPLES) {
            run->noise = blended.error / sqrt(run->problem->grid.sample_count - blend.freedom);
        }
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

    run->noise = reason == FK_SIZE_INTERPOLATES ? 0 : noise_of(run);
    if (is_noisy(reason) && may_smooth(run, &run->answer.spline)) {
        fk_pool scratch = {0};
        fk_status status = blend_answer(&scratch, run, reason);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    note_size(run, reason);
    return fk_run_finish(run);
}
