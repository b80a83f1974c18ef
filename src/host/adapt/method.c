#include "host/adapt/method.h"

#include "host/adapt/growth.h"
#include "host/adapt/sizing.h"
#include "host/adapt/staircase.h"
#include "host/optimize/auto.h"
#include "host/optimize/single.h"

/* What `auto` comes to depends on the problem and the space too. */
static fk_status begin_auto(fk_run *run) {
    bool has_noise = run->problem->equation->has_noise;
    bool grows = run->spec.target_error > 0 || run->spec.chooses_size;
    if (grows && has_noise && fk_is_one_whole_patch(&run->space->shape, run->space->start)) {
        return fk_sizing_begin(run);
    }
    if (grows) {
        return fk_growth_begin(run);
    }
    if (has_noise && fk_is_staircase(run->space)) {
        return fk_staircase_begin(run);
    }
    return fk_auto_begin(run);
}

fk_stage *fk_method_stage(const fk_optimizer_spec *spec) {
    switch (spec->method) {
    case FK_METHOD_AUTO:
        return begin_auto;
    case FK_METHOD_ADAM:
        return fk_adam_begin;
    case FK_METHOD_DESCENT:
        return fk_descent_begin;
    default:
        return fk_none_begin;
    }
}
