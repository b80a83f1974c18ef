#include "host/base/watch.h"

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
