#include "host/optimize/halving.h"

/* The first round ends the warm-up, and each later one comes this much later. */
static const double ROUND_GROWTH = 2.2;

static void set_round(fk_group *group, int round) {
    group->round = round;
    for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
        bool competes = run->next && !run->pruned && !run->concluded && round >= 0;
        double step = FK_WARM_UP_STEPS * pow(ROUND_GROWTH, round);
        run->pause_at = competes && step < run->spec.max_steps ? (int)step : 0;
    }
}

void fk_halving_begin(fk_group *group) {
    set_round(group, group->halving && group->count > 1 ? 0 : -1);
}

static double score_of(const fk_run *run) {
    const fk_verdict *verdict = run->next ? &run->searches[0]->best.verdict : &run->answer.verdict;
    return run->failed || run->pruned ? INFINITY : verdict->energy + verdict->noise;
}

/* Runs that stopped by themselves still count as rivals. */
static int rank_of(const fk_group *group, const fk_run *run) {
    int rank = 0;
    for (const fk_run *other = group->runs; other < group->runs + group->count; other++) {
        rank +=
            score_of(other) < score_of(run) || (score_of(other) == score_of(run) && other < run);
    }
    return rank;
}

bool fk_halving_judge(fk_group *group) {
    int paused = 0;
    for (const fk_run *run = group->runs; run < group->runs + group->count; run++) {
        if (run->next && !fk_run_is_paused(run)) {
            return false;
        }
        paused += run->next != NULL;
    }
    if (paused == 0) {
        return true;
    }
    /* Dropping a run moves up only those behind it, which are still behind all who stay. */
    int places = ((group->count - 1) >> (group->round + 1)) + 1;
    for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
        if (run->next && rank_of(group, run) >= places) {
            fk_run_prune(run);
        }
    }
    set_round(group, places > 1 ? group->round + 1 : -1);
    return false;
}
