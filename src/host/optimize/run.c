#include "host/optimize/run.h"

#include "host/base/number.h"
#include "host/optimize/history.h"

#include <string.h>

fk_status fk_run_add_search(fk_run *run, const fk_space *space, fk_search **result) {
    fk_search **place = run->searches;
    while (*place) {
        place++;
    }
    run->search_places = fk_max(run->search_places, (int)(place - run->searches) + 1);
    FK_TRY(fk_search_create(space, run->spec.projection, place));

    fk_search *search = *place;
    search->lost_powers = 2 * run->problem->equation->order;
    search->plain_cg = run->spec.plain_cg;
    search->scale = fk_energy_scale(run->start.verdict.energy);
    search->evaluation.guard = FK_GUARD_STRENGTH;
    *result = search;
    return FK_OK;
}

static void drop_search_at(fk_run *run, int place) {
    fk_search *search = run->searches[place];
    if (!search) {
        return;
    }

    if (search->evaluation.slot) {
        run->backend->detach(run->backend, search->evaluation.slot);
    }
    run->ipopt_calls += search->projector.ipopt_calls;
    run->searches[place] = NULL;
    fk_search_destroy(search);
}

void fk_run_drop_search(fk_run *run, fk_search *search) {
    for (int i = 0; i < run->search_places; i++) {
        if (run->searches[i] == search) {
            drop_search_at(run, i);
            return;
        }
    }
}

void fk_run_drop_searches_but(fk_run *run, const fk_search *kept) {
    for (int i = 0; i < run->search_places; i++) {
        if (run->searches[i] != kept) {
            drop_search_at(run, i);
        }
    }
}

void fk_run_note(fk_run *run, const char *format, ...) {
    size_t length = strlen(run->note);
    if (length > 0) {
        fk_format(run->note + length, sizeof run->note - length, "; ");
        length = strlen(run->note);
    }

    va_list arguments;
    va_start(arguments, format);
    fk_vformat(run->note + length, sizeof run->note - length, format, arguments);
    va_end(arguments);
}

void fk_run_record(fk_run *run, const fk_shape *shape, const double *knots,
                   const fk_verdict *verdict) {
    double scale = run->problem->value_scale;
    double energy = scale * scale * verdict->energy + run->problem->energy_offset;
    fk_history_append(&run->history, run->steps, energy, shape, knots);
    run->next_record = fk_history_next_step(run->steps);
}

static fk_status after_start(fk_run *run) {
    fk_search *search = run->searches[0];
    FK_TRY(fk_fetch_answer(&run->pool, run->backend, search, &run->start));
    FK_TRY(fk_measure_answer(run->problem, &run->start));
    fk_run_record(run, &run->space->shape, search->now.knots, &search->now.verdict);

    run->start_indicator = search->now.indicator;
    search->scale = fk_energy_scale(run->start.verdict.energy);
    run->next = run->method;
    return FK_OK;
}

static fk_status evaluate_start(fk_run *run) {
    fk_search *search = NULL;
    FK_TRY(fk_run_add_search(run, run->space, &search));

    fk_search_evaluate(search, run->space->start);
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
    fk_run_drop_searches_but(run, NULL);
    run->failed = true;
    run->next = NULL;
}

bool fk_run_is_searching(const fk_run *run) {
    for (int i = 0; i < run->search_places; i++) {
        if (run->searches[i] && run->searches[i]->running) {
            return true;
        }
    }
    return false;
}

/* NULL if none has failed. */
static const fk_search *failed_search(const fk_run *run) {
    for (int i = run->search_places - 1; i >= 0; i--) {
        if (run->searches[i] && run->searches[i]->failure && !run->searches[i]->tentative) {
            return run->searches[i];
        }
    }
    return NULL;
}

static void fail_with_search(fk_run *run, const fk_search *search) {
    const char *cause = run->problem->contrast.cause;
    fk_outcome outcome = search->now.verdict.outcome;
    if (!cause || (outcome != FK_NOT_FINITE && outcome != FK_BROKE_DOWN)) {
        fk_run_fail(run, search->failure);
        return;
    }

    char reason[FK_RUN_NOTE_SIZE];
    fk_format(reason, sizeof reason,
              "rounding defeated the linear solve, since %s, or use fewer and wider cells", cause);
    fk_run_fail(run, reason);
}

void fk_run_advance(fk_run *run) {
    while (run->next && !fk_run_is_searching(run)) {
        const fk_search *failed = failed_search(run);
        if (failed && run->on_failure) {
            fk_run_drop_searches_but(run, NULL);
            run->next = run->on_failure;
            run->on_failure = NULL;
        } else if (failed) {
            fail_with_search(run, failed);
        } else if (run->next(run) != FK_OK) {
            fk_run_fail(run, fk_last_error());
        }
    }
}

/* NULL if none has a best iterate yet. */
static const fk_search *leading_search(const fk_run *run) {
    const fk_search *leader = NULL;
    for (int i = 0; i < run->search_places; i++) {
        const fk_search *search = run->searches[i];
        if (search && search->has_best && (!leader || fk_is_better(&search->best, &leader->best))) {
            leader = search;
        }
    }
    return leader;
}

/* A search on its own is recorded as it goes, and competing ones by the best that they have. */
static void record_progress(fk_run *run, const fk_search *stepped) {
    const fk_search *leader = run->records_best ? leading_search(run) : NULL;
    if (leader) {
        fk_run_record(run, &leader->space->shape, leader->best.knots, &leader->best.verdict);
    } else {
        fk_run_record(run, &stepped->space->shape, stepped->now.knots,
                      &stepped->evaluation.verdict);
    }
}

static fk_status open_view(fk_run *run, fk_search *search) {
    fk_evaluation *evaluation = &search->evaluation;
    fk_view *view = &search->view;
    bool changed = false;
    FK_TRY(fk_update_view(&run->problem->domain, &search->space->shape, search->now.knots, view,
                          &changed));
    if (changed && evaluation->slot) {
        run->backend->detach(run->backend, evaluation->slot);
        evaluation->slot = NULL;
    }

    evaluation->knots = view->spline.knots;
    evaluation->gradient = view->gradient;
    evaluation->curvature = view->curvature;
    return FK_OK;
}

void fk_run_prepare(fk_run *run, fk_search *search) {
    const fk_problem *problem = run->problem;
    bool has_view = problem->domain.ground_count > 0;
    if (has_view && open_view(run, search) != FK_OK) {
        fk_run_fail(run, fk_last_error());
        return;
    }

    if (!search->evaluation.slot) {
        const fk_shape *shape = has_view ? &search->view.spline.shape : &search->space->shape;
        search->evaluation.slot =
            run->backend->attach(run->backend, &problem->form, problem->data, shape);
    }
}

static fk_status close_view(fk_run *run, fk_search *search) {
    fk_view *view = &search->view;
    if (!run->backend->fetch(run->backend, search->evaluation.slot, view->spline.coefficients)) {
        return FK_FAIL(FK_BACKEND_ERROR, "%s", run->backend->failure);
    }
    return fk_read_view(run->problem, &search->space->shape, view, &search->now);
}

void fk_run_update(fk_run *run, fk_search *search) {
    if (run->problem->domain.ground_count > 0 && close_view(run, search) != FK_OK) {
        fk_run_fail(run, fk_last_error());
        return;
    }

    run->evaluations++;
    if (search->settings.step) {
        run->steps++;
        if (run->steps >= run->next_record) {
            record_progress(run, search);
        }
    }

    fk_search_update(search);
}

void fk_run_prune(fk_run *run) {
    run->searches[0]->running = false;
    run->pruned = true;
    fk_run_advance(run);
}

void fk_run_reset(fk_run *run) {
    fk_run_drop_searches_but(run, NULL);
    fk_pool_free(&run->pool);
    fk_buffer_free(&run->history);

    *run = (fk_run){
        .problem = run->problem, .space = run->space, .spec = run->spec, .method = run->method};
}
