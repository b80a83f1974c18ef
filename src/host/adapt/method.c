#include "host/adapt/method.h"

#include "host/adapt/growth.h"
#include "host/optimize/auto.h"
#include "host/optimize/single.h"

fk_stage *fk_method_stage(const fk_optimizer_spec *spec) {
    switch (spec->method) {
    case FK_METHOD_AUTO:
        return spec->target_error > 0 ? fk_growth_begin : fk_auto_begin;
    case FK_METHOD_ADAM:
        return fk_adam_begin;
    case FK_METHOD_DESCENT:
        return fk_descent_begin;
    default:
        return fk_none_begin;
    }
}
