#include "host/optimize/halving.h"

#include "host/optimize/first_order.h"

/* The first round ends the warm-up, and each later one comes this much later. */
static const double ROUND_GROWTH = 2.2;

/* With FK_NONE, the runs go on to their ends. */
static void set_round(fk_group *group, int round) {
    group->round = round;

    double step = FK_WARM_UP_STEPS * pow(ROUND_GROWTH, round);
    for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
        bool competes =
            round != FK_NONE && !fk_run_has_ended(run) && !run->pruned && !run->concluded;
        run->pause_at = competes && step < run->spec.max_steps ? (int)step : 0;
    }
}

void fk_halving_begin(fk_group *group) {
    bool competing = group->halving && group->count > 1;
    set_round(group, competing ? 0 : FK_NONE);
}

static double score_of(const fk_run *run) {
    if (run->failed || run->pruned) {
        return INFINITY;
    }

    const fk_verdict *verdict =
        fk_run_has_ended(run) ? &run->answer.verdict : &run->searches[0]->best.verdict;
    return verdict->energy + verdict->noise;
}

/* Runs that stopped by themselves still count as rivals. The earlier run wins a tie. */
static int rank_of(const fk_group *group, const fk_run *run) {
    double score = score_of(run);
    int rank = 0;
    for (const fk_run *other = group->runs; other < group->runs + group->count; other++) {
        if (score_of(other) < score || (score_of(other) == score && other < run)) {
            rank++;
        }
    }
    return rank;
}

static void hold_round(fk_group *group) {
    /* Each round so far, and this one, halves the count and rounds it up. */
    int places = ((group->count - 1) >> (group->round + 1)) + 1;

    /* Dropping a run moves up only those behind it, which are still behind all who stay. */
    for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
        if (!fk_run_has_ended(run) && rank_of(group, run) >= places) {
            fk_run_prune(run);
        }
    }

    set_round(group, places > 1 ? group->round + 1 : FK_NONE);
}

bool fk_halving_judge(fk_group *group) {
    bool all_ended = true;
    for (const fk_run *run = group->runs; run < group->runs + group->count; run++) {
        if (fk_run_has_ended(run)) {
            continue;
        }
        if (!fk_run_is_paused(run)) {
            return false;
        }
        all_ended = false;
    }

    if (!all_ended) {
        hold_round(group);
    }
    return all_ended;
}
