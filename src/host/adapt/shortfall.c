#include "host/adapt/shortfall.h"

#include "host/optimize/conclusion.h"

fk_status fk_miss_target(fk_run *run, const fk_answer *best) {
    run->answer = *best;
    run->next = fk_run_finish;
    FK_TRY(fk_bound_answer(run->problem, &run->answer));

    double relative = run->answer.bound.relative;
    if (isfinite(relative)) {
        fk_run_note(run, "target missed: the relative error is at most %.2g, not %.2g", relative,
                    run->spec.target_error);
    } else {
        fk_run_note(run, "target missed");
    }
    return FK_OK;
}

fk_status fk_give_up(fk_run *run, const fk_answer *best, const char *cause) {
    FK_TRY(fk_miss_target(run, best));
    fk_run_note(run, "%s", cause);
    return FK_OK;
}

fk_status fk_give_up_at_floor(fk_run *run, const fk_answer *best, double share) {
    FK_TRY(fk_miss_target(run, best));
    if (run->problem->omissions.compressed) {
        fk_run_note(run,
                    "what the tables leave out of the data accounts for %.2g: lower "
                    "problem.tolerance, or raise problem.max_rank",
                    share);
    } else if (run->problem->omissions.singular) {
        fk_run_note(run,
                    "the data's singularity, which is followed only to 1e-12 of the domain, "
                    "accounts for %.2g",
                    share);
    } else if (share >= 1) {
        fk_run_note(run, "the solution's energy norm is lost in rounding, as a constant's is");
    } else {
        fk_run_note(run, "rounding accounts for %.2g", share);
    }

    const double far_above = 3;
    if (share < 1 && !(run->answer.bound.relative < far_above * share)) {
        fk_run_note(run, "so growth stopped early: ask for less than that, and lower space.min_gap "
                         "for features below 1e-5 of the domain");
    }
    return FK_OK;
}

fk_status fk_give_up_at_gap(fk_run *run, const fk_answer *best, fk_pressure pressure) {
    FK_TRY(fk_miss_target(run, best));
    fk_interval interval = run->problem->domain.box[pressure.axis];
    fk_run_note(run, "the knots have reached their least gap near %c = %.4g: lower space.min_gap",
                fk_axis_name(pressure.axis), fk_from_reference(interval, pressure.position));
    return FK_OK;
}
