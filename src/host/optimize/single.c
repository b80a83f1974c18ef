#include "host/optimize/single.h"

#include "host/optimize/conclusion.h"
#include "host/optimize/first_order.h"

static fk_status conclude(fk_run *run) {
    return fk_run_conclude(run, run->searches[0], fk_run_finish);
}

static fk_status descend(fk_run *run, fk_stepper *step) {
    if (run->space->free_knots > 0) {
        fk_search_settings settings = {.step = step,
                                       .max_steps = run->spec.max_steps,
                                       .rate = run->spec.learning_rate,
                                       .tolerance = run->spec.tolerance};
        fk_search_continue_from_best(run->searches[0], settings);
    }

    run->next = conclude;
    return FK_OK;
}

fk_status fk_none_begin(fk_run *run) { return conclude(run); }

fk_status fk_adam_begin(fk_run *run) { return descend(run, fk_adam_step); }

fk_status fk_descent_begin(fk_run *run) { return descend(run, fk_descent_step); }
