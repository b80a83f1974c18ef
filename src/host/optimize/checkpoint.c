#include "host/optimize/checkpoint.h"

#include "host/base/clock.h"
#include "host/base/watch.h"

void fk_run_checkpoint(fk_run *run, const fk_answer *best) {
    run->checkpoint = *best;
    run->round++;
    fk_tell_round(run->round, best->spline.shape.dofs,
                  isnan(best->bound.absolute) ? NAN : best->bound.relative);
}

typedef struct {
    double deadline;
    atomic_bool passed;
} alarm_clock;

static void look_at_clock(void *context) {
    alarm_clock *alarm = context;
    alarm->passed = fk_clock() >= alarm->deadline;
}

typedef fk_status measurement(const fk_problem *problem, fk_answer *answer);

/* One that is cut short may leave any number behind. */
static void try_to_measure(fk_run *run, measurement *measure) {
    fk_answer measured = run->answer;
    if (fk_poll() == FK_OK && measure(run->problem, &measured) == FK_OK && fk_poll() == FK_OK) {
        run->answer = measured;
    }
}

static void end_at_checkpoint(fk_run *run) {
    run->answer = run->checkpoint;
    run->unfinished = true;
    run->failed = false;
    try_to_measure(run, fk_measure_answer);
    try_to_measure(run, fk_bound_answer);
    if (isnan(run->answer.bound.absolute)) {
        run->answer.bound.relative = NAN;
    }

    run->note[0] = '\0';
    fk_run_note(run, "interrupted in round %d: this is the best solution so far", run->round);
    if (run->problem->caveat[0] != '\0') {
        fk_run_note(run, "%s", run->problem->caveat);
    }
}

bool fk_salvage(fk_group *group, double deadline) {
    for (int i = 0; i < group->count; i++) {
        if (group->runs[i].round == 0) {
            return false;
        }
    }

    alarm_clock alarm = {.deadline = deadline};
    fk_watch outer =
        fk_swap_watch((fk_watch){.stop = &alarm.passed, .tick = look_at_clock, .context = &alarm});
    for (int i = 0; i < group->count; i++) {
        end_at_checkpoint(&group->runs[i]);
    }
    fk_swap_watch(outer);
    return true;
}
