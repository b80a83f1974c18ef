#include "host/optimize/relaxation.h"

#include "host/equations/samples/tame.h"
#include "host/optimize/quasi_newton.h"

/* Strengths that are tried in turn. The first is plain least squares, but for rounding; the others
 * still decide what the samples do not. */
static const double WEAKER[] = {1e-14, 1e-5, 1e-2};
/* At the last of these the spline follows the guard's curve and little else. */
static const double STIFFER[] = {1, 10, 1e3};
enum { TRIES = 3 };

/* A polish has this share of the guard, which moves the sum of squares by about its square. */
static const double POLISH_SHARE = 1e-3;
/* It has no tolerance, since the guess of the error that one refers to is far too large for data
 * that is itself a spline. Rounding ends most polishes sooner than this. */
enum { POLISH_STEPS = 60 };
/* If it leaves less than this share of the residual, that was the guard's bias. Another follows. */
static const double BIAS_FALL = 0.25;
/* A polish refines. One that narrows a B-spline below this share is after a single sample. */
static const double NARROWEST_SHARE = 0.5;

typedef struct fk_relaxation {
    fk_answer *answer;
    fk_stage *then;
    fk_search *search;
    const double *knots; /* being tried: the polished ones, and then the answer's */
    int attempt;         /* among the strengths */
    double polish_guard; /* of the last polish, or before any of the answer */
} relaxation;

static fk_status end(fk_run *run, fk_restraint restraint) {
    relaxation *state = run->relaxation;
    state->answer->restraint = restraint;
    state->answer->estimate = state->answer->error;
    fk_run_drop_search(run, state->search);
    run->next = state->then;
    return FK_OK;
}

static fk_status solve_with(fk_run *run, double strength, fk_stage *then) {
    relaxation *state = run->relaxation;
    state->search->failure = NULL;
    state->search->evaluation.guard = strength;
    fk_search_evaluate(state->search, state->knots);
    run->next = then;
    return FK_OK;
}

static fk_status fetch_candidate(fk_run *run, fk_answer *candidate) {
    FK_TRY(fk_fetch_answer(&run->pool, run->backend, run->relaxation->search, candidate));
    candidate->verdict = run->relaxation->answer->verdict;
    return fk_measure_answer(run->problem, candidate);
}

static fk_status shrink(fk_run *run, fk_answer *answer, double share) {
    fk_spline *spline = &answer->spline;
    spline->coefficients = FK_COPY(&run->pool, double, spline->coefficients, spline->shape.dofs);
    FK_TRY(fk_pool_status(&run->pool));
    for (int i = 0; i < spline->shape.dofs; i++) {
        spline->coefficients[i] *= share;
    }

    answer->error = NAN;
    return fk_measure_answer(run->problem, answer);
}

static fk_status after_stiffer(fk_run *run) {
    relaxation *state = run->relaxation;
    if (!state->search->failure) {
        FK_TRY(fetch_candidate(run, state->answer));
    }

    double share = 1;
    FK_TRY(fk_share_in_range(run->problem, &state->answer->spline, &share));
    if (share < 1) {
        state->attempt++;
        if (state->attempt < TRIES) {
            return solve_with(run, STIFFER[state->attempt], after_stiffer);
        }
        FK_TRY(shrink(run, state->answer, share));
    }
    return end(run, FK_HELD_IN_RANGE);
}

static fk_status keep_guard(fk_run *run) {
    relaxation *state = run->relaxation;
    double share = 1;
    FK_TRY(fk_share_in_range(run->problem, &state->answer->spline, &share));
    if (share == 1) {
        return end(run, FK_UNDECIDED);
    }

    state->attempt = 0;
    return solve_with(run, STIFFER[0], after_stiffer);
}

static fk_stage start_polish;

static fk_status accept(fk_run *run, const fk_answer *candidate, bool polished) {
    relaxation *state = run->relaxation;
    bool was_bias = candidate->error < BIAS_FALL * state->answer->error;
    if (candidate->error <= state->answer->error) {
        *state->answer = *candidate;
    }

    if (polished && was_bias && POLISH_SHARE * state->polish_guard > WEAKER[0]) {
        state->knots = state->answer->spline.knots;
        return start_polish(run);
    }
    return end(run, state->attempt == 0 ? FK_LEAST_SQUARES : FK_UNDECIDED);
}

static fk_status after_weaker(fk_run *run) {
    relaxation *state = run->relaxation;
    fk_answer *answer = state->answer;
    bool polished = state->knots != answer->spline.knots;
    if (!state->search->failure) {
        fk_answer candidate;
        bool sound = false;
        FK_TRY(fetch_candidate(run, &candidate));
        FK_TRY(fk_is_sound(run->problem, fk_as_fit(answer), fk_as_fit(&candidate), &sound));
        if (sound) {
            return accept(run, &candidate, polished);
        }
    }

    if (answer->guard == WEAKER[0]) {
        return end(run, FK_LEAST_SQUARES); /* only a further polish has failed */
    }
    if (polished) {
        state->knots = answer->spline.knots;
    } else {
        state->attempt++;
    }
    if (state->attempt == TRIES || WEAKER[state->attempt] >= answer->guard) {
        return keep_guard(run);
    }
    return solve_with(run, WEAKER[state->attempt], after_weaker);
}

static bool narrows_a_function(const fk_spline *before, const double *knots) {
    for (int number = 0; number < fk_vector_count(&before->shape); number++) {
        const fk_knot_vector *vector = &before->shape.vectors[number];
        for (int left = vector->first; left < vector->first + fk_vector_size(vector); left++) {
            int right = left + vector->degree + 1;
            double was = fk_lesser(before->knots[right], 1) - fk_greater(before->knots[left], -1);
            double is = fk_lesser(knots[right], 1) - fk_greater(knots[left], -1);
            if (is < NARROWEST_SHARE * was) {
                return true;
            }
        }
    }
    return false;
}

static fk_status after_polish(fk_run *run) {
    relaxation *state = run->relaxation;
    const fk_search *search = state->search;
    if (!search->failure && !narrows_a_function(&state->answer->spline, search->best.knots)) {
        state->knots =
            FK_COPY(&run->pool, double, search->best.knots, search->space->shape.knot_count);
        FK_TRY(fk_pool_status(&run->pool));
    }
    return solve_with(run, WEAKER[0], after_weaker);
}

static fk_status start_polish(fk_run *run) {
    relaxation *state = run->relaxation;
    state->polish_guard *= POLISH_SHARE;
    state->search->evaluation.guard = state->polish_guard;
    fk_search_settings settings = {.step = fk_quasi_newton_step,
                                   .max_steps = fk_min(POLISH_STEPS, run->spec.max_steps)};
    fk_search_start(state->search, state->knots, settings);
    run->next = after_polish;
    return FK_OK;
}

fk_status fk_relax(fk_run *run, fk_answer *answer, bool polish, fk_stage *then) {
    relaxation *state = run->relaxation = FK_NEW(&run->pool, relaxation, 1);
    FK_TRY(fk_pool_status(&run->pool));
    *state = (relaxation){.answer = answer,
                          .then = then,
                          .knots = answer->spline.knots,
                          .polish_guard = answer->guard};
    FK_TRY(fk_measure_answer(run->problem, answer));

    bool outnumbered = fk_outnumbers_samples(run->problem, &answer->spline.shape);
    if (fk_is_rounding(run->problem, answer->error)) {
        return end(run, outnumbered ? FK_UNDECIDED : FK_LEAST_SQUARES);
    }

    FK_TRY(fk_run_add_search(run, answer->space, &state->search));
    state->search->tentative = true;
    if (outnumbered) {
        state->attempt = 1;
    } else if (polish && answer->space->free_knots > 0) {
        FK_TRY(fk_quasi_newton_prepare(state->search));
        return start_polish(run);
    }
    return solve_with(run, WEAKER[state->attempt], after_weaker);
}
