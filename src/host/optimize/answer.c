#include "host/optimize/answer.h"

#include "host/base/watch.h"
#include "host/measure/distance.h"

#include <string.h>

fk_status fk_fetch_answer(fk_pool *pool, fk_backend *backend, const fk_search *search,
                          fk_answer *answer) {
    fk_shape shape = search->space->shape;
    fk_spline spline = {.shape = shape,
                        .knots = FK_COPY(pool, double, search->now.knots, shape.knot_count),
                        .coefficients = FK_NEW(pool, double, shape.dofs)};
    FK_TRY(fk_pool_status(pool));

    if (search->view.coefficients) {
        memcpy(spline.coefficients, search->view.coefficients, (size_t)shape.dofs * sizeof(double));
    } else if (!backend->fetch(backend, search->evaluation.slot, spline.coefficients)) {
        return FK_FAIL(FK_BACKEND_ERROR, "%s", backend->failure);
    }

    *answer = (fk_answer){.spline = spline,
                          .space = search->space,
                          .verdict = search->now.verdict,
                          .error = NAN,
                          .estimate = NAN,
                          .bound = {.absolute = NAN},
                          .guard = search->evaluation.guard};
    return FK_OK;
}

fk_status fk_measure_answer(const fk_problem *problem, fk_answer *answer) {
    if (!problem->known || !isnan(answer->error)) {
        return FK_OK;
    }

    const char *phase = fk_enter_phase("measuring the error");
    fk_status status = fk_true_error(problem, &answer->spline, &answer->verdict, &answer->error);
    fk_enter_phase(phase);
    return status;
}

fk_status fk_bound_answer(const fk_problem *problem, fk_answer *answer) {
    if (problem->equation->residual) { /* it is computed, and so its own bound */
        FK_TRY(fk_measure_answer(problem, answer));
        answer->bound =
            (fk_bound){.estimate = answer->error,
                       .absolute = answer->error,
                       .relative = answer->error > 0 ? answer->error / problem->norm : 0};
    } else if (isnan(answer->bound.absolute)) {
        fk_solved finer = {0};
        if (answer->finer) {
            finer = fk_as_solved(answer->finer);
        }
        const char *phase = fk_enter_phase("bounding");
        fk_status status = fk_bound_error(problem, fk_as_solved(answer), finer, &answer->bound);
        fk_enter_phase(phase);
        FK_TRY(status);
    }
    answer->estimate = answer->bound.estimate;
    return FK_OK;
}

/* The error knows the energy's last digits better than the solve does, and this way the two rank
 * runs alike. */
double fk_answer_energy(const fk_problem *problem, const fk_answer *answer) {
    double computed = answer->verdict.energy + problem->energy_offset;
    double implied = 0.5 * (answer->error * answer->error - problem->norm * problem->norm);

    bool agree = fabs(implied - computed) <= FK_NOISE_MARGIN * answer->verdict.noise;
    return problem->form.guarded || (problem->consistent && agree) ? implied : computed;
}
