#include "host/optimize/run.h"

#include "host/base/number.h"
#include "host/measure/distance.h"
#include "host/measure/enrich.h"
#include "host/optimize/auto.h"

#include <string.h>

enum { TRACED_KNOTS = 128 };

fk_status fk_run_add_search(fk_run *run, const fk_space *space, fk_search **result) {
    fk_search **place = run->searches;
    while (*place) {
        place++;
    }
    FK_TRY(fk_search_create(space, run->spec.projection, place));
    fk_search *search = *result = *place;
    search->error_power = 2 * run->problem->equation->order;
    search->plain_cg = run->spec.plain_cg;
    search->scale = run->start.verdict.energy < 0 ? -0.5 / run->start.verdict.energy : 1;
    return FK_OK;
}

void fk_run_drop_search(fk_run *run, fk_search *search) {
    for (int i = 0; search && i < FK_MAX_SEARCHES; i++) {
        if (run->searches[i] == search) {
            if (search->evaluation.slot) {
                run->backend->detach(run->backend, search->evaluation.slot);
            }
            run->ipopt_calls += search->projector.ipopt_calls;
            run->searches[i] = NULL;
            fk_search_destroy(search);
            return;
        }
    }
}

static void drop_all_but(fk_run *run, const fk_search *kept) {
    for (int i = 0; i < FK_MAX_SEARCHES; i++) {
        fk_run_drop_search(run, run->searches[i] == kept ? NULL : run->searches[i]);
    }
}

/* Of the search's last evaluation. */
static fk_status fetch_answer(fk_run *run, const fk_search *search, fk_answer *answer) {
    fk_shape shape = search->space->shape;
    fk_spline spline = {shape, FK_COPY(&run->pool, double, search->now.knots, shape.knot_count),
                        FK_NEW(&run->pool, double, shape.dofs)};
    FK_TRY(fk_pool_status(&run->pool));
    if (!run->backend->fetch(run->backend, search->evaluation.slot, spline.coefficients)) {
        return FK_FAIL(FK_BACKEND_ERROR, "%s", run->backend->failure);
    }
    *answer = (fk_answer){spline, search->space, search->now.verdict, NAN, NAN};
    return FK_OK;
}

static fk_status measure_error(const fk_run *run, fk_answer *answer) {
    bool wanted = run->problem->known && isnan(answer->error);
    return wanted ? fk_true_error(run->problem, &answer->spline, &answer->verdict, &answer->error)
                  : FK_OK;
}

static void record(fk_run *run, const fk_iterate *iterate, const fk_shape *shape) {
    int count = shape->dimension == 1 && shape->knot_count <= TRACED_KNOTS ? shape->knot_count : 0;
    float knots[TRACED_KNOTS];
    for (int k = 0; k < count; k++) {
        knots[k] = (float)iterate->knots[k];
    }
    double energy = iterate->verdict.energy + run->problem->energy_offset;
    fk_append(&run->history, (int32_t[]){run->steps, count}, 2 * sizeof(int32_t));
    fk_append(&run->history, &energy, sizeof energy);
    fk_append(&run->history, knots, (size_t)count * sizeof(float));
    run->next_record = run->steps + run->steps / 4 + 4;
}

fk_status fk_run_finish(fk_run *run) {
    FK_TRY(measure_error(run, &run->answer));
    /* Energies that agree to rounding cannot tell which is better, but the errors can. */
    double gain = run->start.verdict.energy - run->answer.verdict.energy;
    if (run->answer.error > run->start.error &&
        gain < run->answer.verdict.noise + run->start.verdict.noise) {
        run->start.estimate = run->answer.estimate;
        run->answer = run->start;
    }
    if (run->answer.verdict.outcome == FK_NOT_CONVERGED && !*run->note) {
        fk_format(run->note, sizeof run->note,
                  "the last linear solve stopped at its limit of iterations; the energy and the "
                  "error are those of its result");
    }
    if (run->steps > 0) {
        record(run,
               &(fk_iterate){.knots = run->answer.spline.knots, .verdict = run->answer.verdict},
               &run->answer.spline.shape);
    }
    drop_all_but(run, NULL);
    run->next = NULL;
    return fk_buffer_status(&run->history);
}

/* With a much better solution at hand, its distance is the error. Their energies give that
 * distance for nothing, as long as they differ by well more than rounding. */
static fk_status after_enriched_solve(fk_run *run) {
    fk_answer *answer = &run->answer;
    const fk_verdict *finer = &run->enriched->now.verdict;
    double square = 2 * (answer->verdict.energy - finer->energy);
    answer->estimate = sqrt(square);
    if (!(square > 100 * (answer->verdict.noise + finer->noise))) {
        fk_answer enriched;
        FK_TRY(fetch_answer(run, run->enriched, &enriched));
        FK_TRY(fk_distance(run->problem, &answer->spline, &enriched.spline, &answer->estimate));
    }
    fk_run_drop_search(run, run->enriched);
    run->next = run->after_conclusion;
    return FK_OK;
}

/* An approximation's target is its data, so there the error itself is at hand. */
static fk_status estimate_error(fk_run *run) {
    if (run->problem->equation->error_is_at_hand) {
        FK_TRY(measure_error(run, &run->answer));
        run->answer.estimate = run->answer.error;
        run->next = run->after_conclusion;
        return FK_OK;
    }
    fk_space *space = FK_NEW(&run->pool, fk_space, 1);
    FK_TRY(space ? fk_enrich(&run->pool, run->problem, &run->answer.spline, space)
                 : fk_out_of_memory());
    FK_TRY(fk_run_add_search(run, space, &run->enriched));
    run->enriched->plain_cg = false;
    fk_search_start(run->enriched, space->start, (fk_recipe){0});
    run->next = after_enriched_solve;
    return FK_OK;
}

static fk_status after_final_solve(fk_run *run) {
    const fk_verdict *verdict = &run->concluded->now.verdict;
    if (verdict->energy > run->start.verdict.energy + verdict->noise + run->start.verdict.noise) {
        run->answer = run->start;
    } else {
        FK_TRY(fetch_answer(run, run->concluded, &run->answer));
    }
    return estimate_error(run);
}

fk_status fk_run_conclude(fk_run *run, fk_search *search, fk_stage *then) {
    drop_all_but(run, search);
    run->concluded = search;
    run->after_conclusion = then;
    run->pause_at = 0;
    if (run->steps == 0 && search->space == run->space) {
        run->answer = run->start;
        return estimate_error(run);
    }
    fk_search_start(search, search->best.knots, (fk_recipe){0});
    run->next = after_final_solve;
    return FK_OK;
}

static fk_status after_descent(fk_run *run) {
    return fk_run_conclude(run, run->searches[0], fk_run_finish);
}

static fk_status after_start(fk_run *run) {
    fk_search *search = run->searches[0];
    FK_TRY(fetch_answer(run, search, &run->start));
    FK_TRY(measure_error(run, &run->start));
    record(run, &search->now, &run->space->shape);
    search->scale = run->start.verdict.energy < 0 ? -0.5 / run->start.verdict.energy : 1;
    if (run->spec.method == FK_METHOD_AUTO) {
        return run->spec.target_error > 0 ? fk_growth_begin(run) : fk_auto_begin(run);
    }
    if (run->spec.method != FK_METHOD_NONE && run->space->free_knots > 0) {
        fk_stepper *step = run->spec.method == FK_METHOD_ADAM ? fk_adam_step : fk_descent_step;
        fk_search_continue(search, false,
                           (fk_recipe){step, run->spec.max_steps, run->spec.learning_rate,
                                       run->spec.tolerance, NULL});
    }
    run->next = after_descent;
    return FK_OK;
}

static fk_status evaluate_start(fk_run *run) {
    fk_search *search = NULL;
    FK_TRY(fk_run_add_search(run, run->space, &search));
    fk_search_start(search, run->space->start, (fk_recipe){0});
    run->next = after_start;
    return FK_OK;
}

void fk_run_begin(fk_run *run, fk_backend *backend) {
    fk_run_reset(run);
    run->backend = backend;
    run->next = evaluate_start;
}

void fk_run_fail(fk_run *run, const char *reason) {
    fk_format(run->note, sizeof run->note, "%s", reason);
    drop_all_but(run, NULL);
    run->failed = true;
    run->next = NULL;
}

void fk_run_advance(fk_run *run) {
    while (run->next) {
        const char *failure = NULL;
        for (int i = 0; i < FK_MAX_SEARCHES; i++) {
            if (run->searches[i] && run->searches[i]->running) {
                return;
            }
            failure =
                run->searches[i] && run->searches[i]->failure ? run->searches[i]->failure : failure;
        }
        if (failure || run->next(run) != FK_OK) {
            fk_run_fail(run, failure ? failure : fk_last_error());
        }
    }
}

/* A search on its own is traced as it goes, and a portfolio by the best that it has. */
void fk_run_update(fk_run *run, fk_search *search) {
    run->evaluations++;
    run->steps += search->recipe.step != NULL;
    if (search->recipe.step && run->steps >= run->next_record) {
        search->now.verdict = search->evaluation.verdict;
        const fk_iterate *traced = run->portfolio ? NULL : &search->now;
        const fk_shape *shape = &search->space->shape;
        for (int i = 0; run->portfolio && i < FK_MAX_SEARCHES; i++) {
            const fk_search *other = run->searches[i];
            if (other && other->has_best && (!traced || fk_is_better(&other->best, traced))) {
                traced = &other->best;
                shape = &other->space->shape;
            }
        }
        record(run, traced ? traced : &search->now, shape);
    }
    fk_search_update(search);
}

void fk_run_prune(fk_run *run) {
    run->searches[0]->running = false;
    run->pruned = true;
    fk_run_advance(run);
}

void fk_run_reset(fk_run *run) {
    drop_all_but(run, NULL);
    fk_pool_free(&run->pool);
    fk_buffer_free(&run->history);
    *run = (fk_run){.problem = run->problem, .space = run->space, .spec = run->spec};
}
