#include "host/optimize/conclusion.h"

#include "host/base/watch.h"
#include "host/measure/enrich.h"
#include "host/optimize/history.h"
#include "host/optimize/relaxation.h"
#include "host/optimize/rounding.h"

/* A fit with more unknowns than this for each sample keeps 80 % or more of their noise. */
static const double SUPPORTED_SHARE = 2.0 / 3;

/* The bound costs more than the estimate, so it waits until it is asked for. */
static fk_status after_enriched_solve(fk_run *run) {
    fk_answer *answer = &run->answer;
    if (run->enriched->failure) { /* the bound is then looser, but no less valid */
        FK_TRY(fk_bound_answer(run->problem, answer));
    } else {
        fk_answer *finer = FK_NEW(&run->pool, fk_answer, 1);
        FK_TRY(fk_pool_status(&run->pool));
        FK_TRY(fk_fetch_answer(&run->pool, run->backend, run->enriched, finer));
        answer->finer = finer;
        FK_TRY(fk_distance_to_finer(run->problem, fk_as_solved(answer), fk_as_solved(finer),
                                    &answer->estimate));
    }

    fk_run_drop_search(run, run->enriched);
    fk_enter_phase(NULL);
    run->next = run->after_conclusion;
    return FK_OK;
}

static fk_status start_enriched_solve(fk_run *run) {
    fk_enter_phase("solving in a finer space");
    fk_space *space = FK_NEW(&run->pool, fk_space, 1);
    FK_TRY(fk_pool_status(&run->pool));
    FK_TRY(fk_enrich(&run->pool, run->problem, &run->answer.spline, space));

    FK_TRY(fk_run_add_search(run, space, &run->enriched));
    run->enriched->plain_cg = false;
    run->enriched->tentative = true;
    run->enriched->least_slack = run->concluded->least_slack;
    fk_search_evaluate(run->enriched, space->start);
    run->next = after_enriched_solve;
    return FK_OK;
}

static fk_status estimate_error(fk_run *run) {
    if (run->problem->form.guarded) {
        bool polish = run->spec.method == FK_METHOD_AUTO && run->spec.max_steps > 0 &&
                      fk_has_slopes(&run->answer.spline.shape);
        return fk_relax(run, &run->answer, polish, run->after_conclusion);
    }
    if (fk_bound_needs_finer(run->problem, &run->answer.spline.shape)) {
        return start_enriched_solve(run);
    }

    FK_TRY(fk_bound_answer(run->problem, &run->answer));
    run->next = run->after_conclusion;
    return FK_OK;
}

static fk_status after_final_solve(fk_run *run) {
    const fk_verdict *start = &run->start.verdict;
    const fk_verdict *end = &run->concluded->now.verdict;
    if (end->energy > start->energy + end->noise + start->noise || fk_start_is_sounder(run)) {
        run->answer = run->start;
    } else {
        FK_TRY(fk_fetch_answer(&run->pool, run->backend, run->concluded, &run->answer));
    }
    return estimate_error(run);
}

fk_status fk_run_conclude(fk_run *run, fk_search *search, fk_stage *then) {
    fk_run_drop_searches_but(run, search);
    run->concluded = search;
    run->after_conclusion = then;
    run->pause_at = 0;

    bool still_at_start = run->steps == 0 && search->space == run->space;
    if (still_at_start) {
        run->answer = run->start;
        return estimate_error(run);
    }

    fk_search_evaluate(search, search->best.knots);
    run->next = after_final_solve;
    return FK_OK;
}

/* Energies that agree to rounding, or that include a guard, cannot tell which is better, but the
 * errors can. */
static bool start_was_better(const fk_run *run) {
    double gain = run->start.verdict.energy - run->answer.verdict.energy;
    return run->answer.error > run->start.error &&
           (run->problem->form.guarded ||
            gain < run->answer.verdict.noise + run->start.verdict.noise);
}

static bool may_follow_noise(const fk_run *run) {
    const fk_answer *answer = &run->answer;
    bool size_was_given = !run->spec.chooses_size && run->spec.target_error == 0;
    int unknowns = answer->spline.shape.dofs + (run->steps > 0 ? answer->space->free_knots : 0);
    return size_was_given && !fk_is_rounding(run->problem, answer->error) &&
           unknowns > SUPPORTED_SHARE * run->problem->grid.sample_count;
}

static void note_doubts(fk_run *run) {
    if (run->answer.restraint == FK_LEAST_SQUARES && may_follow_noise(run)) {
        fk_run_note(run, "the space is finer than noisy data of this size can support, so the fit "
                         "may follow the noise; space.cells: auto chooses a size");
    } else if (run->answer.restraint == FK_UNDECIDED) {
        fk_run_note(run, "the space is finer than the data can support, so where the samples leave "
                         "it open the fit is the smooth one");
    } else if (run->answer.restraint == FK_HELD_IN_RANGE) {
        fk_run_note(run, "least squares would swing far beyond the data in this space, so the fit "
                         "is held back, and its residual is larger");
    }

    if (run->problem->caveat[0] != '\0') {
        fk_run_note(run, "%s", run->problem->caveat);
    }
    if (!isfinite(run->answer.bound.absolute)) {
        fk_run_note(run, "there is no error bound, since %s", fk_why_no_bound(run->problem));
    } else if (!isfinite(run->answer.bound.relative)) {
        fk_run_note(run,
                    "there is no relative bound, since the error may be as large as the solution");
    }
    bool meets_target = run->answer.bound.relative <= run->spec.target_error;
    if (run->answer.verdict.outcome == FK_NOT_CONVERGED && !meets_target) {
        fk_run_note(run, "the last linear solve stopped at its limit of iterations; the energy and "
                         "the error are those of its result");
    }
}

/* A guarded energy lacks a constant, which makes its history end at the answer's true energy. */
static void close_history(fk_run *run) {
    const fk_answer *answer = &run->answer;
    if (run->steps > 0) {
        fk_run_record(run, &answer->spline.shape, answer->spline.knots, &answer->verdict);
    }
    if (run->problem->form.guarded) {
        double scale = run->problem->value_scale;
        fk_history_shift(&run->history, fk_answer_energy(run->problem, answer) -
                                            scale * scale * answer->verdict.energy);
    }
}

static fk_status end_run(fk_run *run) {
    fk_answer *answer = &run->answer;
    FK_TRY(fk_measure_answer(run->problem, answer));
    if (start_was_better(run)) {
        run->start.finer = answer->finer;
        *answer = run->start;
    }
    FK_TRY(fk_bound_answer(run->problem, answer));
    if (run->problem->consistent) {
        answer->estimate = answer->error;
    }

    note_doubts(run);
    FK_TRY(fk_judge_rounding(run));
    close_history(run);
    run->next = NULL;
    return fk_buffer_status(&run->history);
}

fk_status fk_run_finish(fk_run *run) {
    fk_run_drop_searches_but(run, NULL);
    if (run->problem->form.guarded) {
        return fk_relax(run, &run->start, false, end_run);
    }
    return end_run(run);
}
