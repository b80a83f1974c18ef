#include "host/optimize/conclusion.h"

#include "host/base/number.h"
#include "host/measure/distance.h"
#include "host/measure/enrich.h"

/* A difference of energies this many times their noise has two good digits. */
static const double CLEAR_OF_NOISE = 100;

/* With a much better solution at hand, its distance is the error. Their energies give that
 * distance for nothing, as long as they differ by well more than rounding. */
static fk_status after_enriched_solve(fk_run *run) {
    fk_answer *answer = &run->answer;
    const fk_verdict *finer = &run->enriched->now.verdict;
    double square = 2 * (answer->verdict.energy - finer->energy);
    if (square > CLEAR_OF_NOISE * (answer->verdict.noise + finer->noise)) {
        answer->estimate = sqrt(square);
    } else {
        fk_answer enriched;
        FK_TRY(fk_fetch_answer(&run->pool, run->backend, run->enriched, &enriched));
        FK_TRY(fk_distance(run->problem, &answer->spline, &enriched.spline, &answer->estimate));
    }

    fk_run_drop_search(run, run->enriched);
    run->next = run->after_conclusion;
    return FK_OK;
}

static fk_status start_enriched_solve(fk_run *run) {
    fk_space *space = FK_NEW(&run->pool, fk_space, 1);
    FK_TRY(fk_pool_status(&run->pool));
    FK_TRY(fk_enrich(&run->pool, run->problem, &run->answer.spline, space));

    FK_TRY(fk_run_add_search(run, space, &run->enriched));
    run->enriched->plain_cg = false;
    fk_search_evaluate(run->enriched, space->start);
    run->next = after_enriched_solve;
    return FK_OK;
}

/* Where the target is the problem's data, the error itself is at hand. */
static fk_status estimate_error(fk_run *run) {
    if (!run->problem->equation->error_is_at_hand) {
        return start_enriched_solve(run);
    }

    FK_TRY(fk_measure_answer(run->problem, &run->answer));
    run->answer.estimate = run->answer.error;
    run->next = run->after_conclusion;
    return FK_OK;
}

static fk_status after_final_solve(fk_run *run) {
    const fk_verdict *start = &run->start.verdict;
    const fk_verdict *end = &run->concluded->now.verdict;
    if (end->energy > start->energy + end->noise + start->noise) {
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

/* Energies that agree to rounding cannot tell which is better, but the errors can. */
static bool start_was_better(const fk_run *run) {
    double gain = run->start.verdict.energy - run->answer.verdict.energy;
    return run->answer.error > run->start.error &&
           gain < run->answer.verdict.noise + run->start.verdict.noise;
}

fk_status fk_run_finish(fk_run *run) {
    fk_answer *answer = &run->answer;
    FK_TRY(fk_measure_answer(run->problem, answer));
    if (start_was_better(run)) {
        run->start.estimate = answer->estimate;
        *answer = run->start;
    }

    if (answer->verdict.outcome == FK_NOT_CONVERGED && !*run->note) {
        fk_format(run->note, sizeof run->note,
                  "the last linear solve stopped at its limit of iterations; the energy and the "
                  "error are those of its result");
    }
    if (run->steps > 0) {
        fk_run_record(run, &answer->spline.shape, answer->spline.knots, &answer->verdict);
    }

    fk_run_drop_searches_but(run, NULL);
    run->next = NULL;
    return fk_buffer_status(&run->history);
}
