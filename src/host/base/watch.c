#include "host/base/watch.h"

#include "host/base/number.h"

#include <math.h>

static _Thread_local fk_watch own;

fk_watch fk_swap_watch(fk_watch watch) {
    fk_watch last = own;
    own = watch;
    return last;
}

const fk_watch *fk_own_watch(void) { return &own; }

fk_status fk_poll(void) {
    if (own.tick) {
        fk_watch watch = fk_swap_watch((fk_watch){0});
        watch.tick(watch.context);
        own = watch;
    }

    if (own.stop && *own.stop) {
        return FK_FAIL(FK_CANCELLED, "interrupted");
    }
    return FK_OK;
}

const char *fk_enter_phase(const char *phase) {
    return own.activity ? atomic_exchange(&own.activity->phase, phase) : NULL;
}

void fk_tell_round(int round, int dofs, double bound) {
    if (own.activity) {
        own.activity->dofs = dofs;
        own.activity->bound = bound;
        own.activity->round = round;
    }
}

void fk_describe_activity(const fk_activity *activity, char *text, size_t size) {
    const char *phase = activity->phase;
    int round = activity->round;
    double bound = activity->bound;
    if (!phase) {
        phase = "solving";
    }

    if (round == 0) {
        fk_format(text, size, "%s", phase);
    } else if (isfinite(bound)) {
        fk_format(text, size, "round %d, %s; so far %d DOFs, bound %.1e", round, phase,
                  activity->dofs, bound);
    } else {
        fk_format(text, size, "round %d, %s; so far %d DOFs", round, phase, activity->dofs);
    }
}
