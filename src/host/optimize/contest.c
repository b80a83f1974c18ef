/* A few different starts race as one batch. The winner then defends its place against challengers,
 * each made from it by a random move and polished, and at last is polished to the end.
 *
 * The stages, in order: polish_starts; race, until one start is left; challenge, polish_challenger
 * and judge_challenger, in turn; polish_champion; close_contest.
 * bench/auto.py shows what a change of a constant does. */
#include "host/optimize/contest.h"

#include "host/optimize/equidistribute.h"
#include "host/optimize/first_order.h"
#include "host/optimize/moves.h"
#include "host/optimize/quasi_newton.h"

#include <string.h>

/* The most steps that one search takes in each phase. */
enum {
    EXPLORATION_STEPS = 150, /* Adam's warm-up, which passes through every rate up to the full */
    FIRST_POLISH_STEPS = 50, /* enough to rank the starts; a smaller budget gets only one start */
    RACE_STEPS = 100,        /* fewer starts are left, and they are closer */
    KICK_STEPS = 60,         /* Adam leaves the minimum, but keeps the rough places of the knots */
    CHALLENGE_STEPS = 80,    /* a challenger starts near a minimum, and most give up far sooner */
    /* After a large move the knots need only settle, since polishing follows. */
    SETTLING_STEPS = FK_EQUIDISTRIBUTION_STEPS / 2
};

/* So that a small budget lasts to the end, a search takes at most one in this many of its steps. */
enum {
    EXPLORATION_PART = 8,      /* four starts take at most half */
    EQUIDISTRIBUTION_PART = 4, /* it usually stops far sooner, except at a singularity */
    FIRST_POLISH_PART = 12,    /* four starts take at most a third */
    RACE_PART = 4,             /* of the steps left, so two starts take at most half of them */
    FINISH_PART = 8            /* kept back from the challengers, for the last polish */
};

enum {
    ONE_PATCH_STARTS = 2,
    /* Challenges in a row that may fail. One patch has few minima, but several get this many for
     * each patch and axis. */
    PATIENCE = 14
};

static const double DAMPING = 0.7; /* of equidistribution, which overshoots on unresolved layers */

/* Tolerances of polishing: recent gains over the squared error. The first tells minima apart, and
 * the second leaves nothing that the printed digits of an error would show. */
static const double ROUGH = 1e-2;
static const double FINE = 1e-6;

/* Adam explores best with steps of about a cell. On a coarse space those would scramble the knots,
 * so the rate has a limit too. */
static const double RATE_IN_CELLS = 1.2;
static const double MOST_RATE = 0.1;
/* Shares of that rate. No one rate suits all problems, so the two starts of several patches differ
 * in it, and a kick draws its own from the least to the full. */
static const double BOLD_RATE = 2;
static const double FULL_RATE = 1;
static const double GENTLE_RATE = 0.4;
static const double LEAST_KICK_RATE = 0.2;

/* Shares of the way to the boundary. The best overlap is unknown, so two starts differ in it. */
static const double MODEST_WIDENING = 0.45;
static const double STRONG_WIDENING = 0.8;

/* A kick moves all patches at once, which no other move does, but it takes many steps. */
static const double KICK_CHANCE = 0.2;
/* Of a step of equidistribution after a move. It evens out all vectors, but in one patch it tends
 * to lead back to the champion. */
static const double ONE_PATCH_SETTLING_CHANCE = 0.2;
static const double SEVERAL_PATCHES_SETTLING_CHANCE = 0.6;

static fk_stage challenge;

static int steps_left(const fk_run *run) {
    const fk_contest *state = run->optimizer_state;
    return fk_max(state->last_step - run->steps, 0);
}

static bool has_several_patches(const fk_space *space) { return space->shape.patch_count > 1; }

static fk_search_settings polishing(int steps, double tolerance) {
    return (fk_search_settings){
        .step = fk_quasi_newton_step, .max_steps = steps, .tolerance = tolerance};
}

static fk_search_settings equidistribution(int steps) {
    return (fk_search_settings){
        .step = fk_equidistribute_step, .max_steps = steps, .rate = DAMPING};
}

static fk_search_settings exploration(const fk_space *space, int steps, double rate_share) {
    double cell = 2 / pow(space->shape.dofs, 1.0 / space->shape.dimension);
    double rate = rate_share * fk_lesser(MOST_RATE, RATE_IN_CELLS * cell);
    return (fk_search_settings){.step = fk_adam_step, .max_steps = steps, .rate = rate};
}

/* A copy of the source's best knots in the search's own scratch, for a move to change. */
static double *draft_knots(fk_search *search, const fk_search *source) {
    size_t bytes = (size_t)search->space->shape.knot_count * sizeof(double);
    return memcpy(search->previous, source->best.knots, bytes);
}

/* Or from the source's best knots, if the draft cannot be made feasible. */
static void start_from_draft(fk_search *search, double *draft, const fk_search *source,
                             fk_search_settings settings) {
    bool feasible = fk_project(&search->projector, draft);
    fk_search_start(search, feasible ? draft : source->best.knots, settings);
}

static void start_from_copy(fk_search *search, const fk_search *source,
                            fk_search_settings settings) {
    start_from_draft(search, draft_knots(search, source), source, settings);
}

/* Only the run's first call of Ipopt is free, and not each search's. */
fk_status fk_add_contestant(fk_run *run, const fk_space *space, fk_search **search) {
    FK_TRY(fk_run_add_search(run, space, search));
    (*search)->projector.ipopt_credit = 0;
    return fk_quasi_newton_prepare(*search);
}

static fk_status add_search(fk_run *run, const fk_space *space, fk_search **search) {
    const fk_contest *state = run->optimizer_state;
    FK_TRY(fk_add_contestant(run, space, search));
    (*search)->scale = state->scale;
    return FK_OK;
}

static fk_status close_contest(fk_run *run) {
    const fk_contest *state = run->optimizer_state;
    fk_run_drop_search(run, state->challenger);
    run->next = state->then;
    return FK_OK;
}

static fk_status polish_champion(fk_run *run) {
    const fk_contest *state = run->optimizer_state;
    double tolerance = state->explore ? FINE : ROUGH;
    fk_search_continue_from_best(state->champion, polishing(steps_left(run), tolerance));

    run->next = close_contest;
    return FK_OK;
}

double fk_sure_gain(const fk_search *challenger, const fk_search *champion) {
    const fk_verdict *offered = &challenger->best.verdict;
    return champion->best.verdict.energy - offered->energy - FK_NOISE_MARGIN * offered->noise;
}

bool fk_is_new_minimum(const fk_search *challenger, const fk_search *champion) {
    return fk_sure_gain(challenger, champion) > ROUGH * fk_squared_error_guess(challenger);
}

fk_search_settings fk_rough_polishing(int steps, const fk_search *rival) {
    fk_search_settings settings = polishing(steps, ROUGH);
    settings.rival = rival ? &rival->best : NULL;
    return settings;
}

static fk_status judge_challenger(fk_run *run) {
    fk_contest *state = run->optimizer_state;
    fk_search *champion = state->champion;
    fk_search *challenger = state->challenger;

    if (fk_is_new_minimum(challenger, champion)) {
        state->failures = 0;
    } else {
        state->failures++;
    }
    if (fk_sure_gain(challenger, champion) > 0) {
        state->champion = challenger;
        state->challenger = champion;
    }

    run->next = challenge;
    return FK_OK;
}

/* From its last iterate, since its best may still be the champion's minimum. The springs know
 * nothing of how patches act on each other, and most of that outlasts a move. */
static fk_status polish_challenger(fk_run *run) {
    const fk_contest *state = run->optimizer_state;
    const fk_space *space = state->champion->space;
    if (has_several_patches(space) && state->challenger->space == space) {
        fk_quasi_newton_inherit(state->challenger, state->champion);
    }
    fk_search_continue_from_last(state->challenger,
                                 fk_rough_polishing(CHALLENGE_STEPS, state->champion));

    run->next = judge_challenger;
    return FK_OK;
}

static fk_status move_challenger_to(fk_run *run, const fk_space *space) {
    fk_contest *state = run->optimizer_state;
    if (state->challenger->space == space) {
        return FK_OK;
    }

    fk_run_drop_search(run, state->challenger);
    return add_search(run, space, &state->challenger);
}

/* A challenger whose knots are shared anew among the stretches between pinned knots. */
static fk_status challenge_across_pins(fk_run *run) {
    const fk_contest *state = run->optimizer_state;
    const fk_knot_vector *same_sizes = state->champion->space->shape.vectors;
    fk_space *space = NULL;
    FK_TRY(fk_respace(&run->pool, &run->problem->domain, state->champion, same_sizes, &space));
    FK_TRY(move_challenger_to(run, space));

    fk_search_start(state->challenger, space->start, equidistribution(SETTLING_STEPS));
    return FK_OK;
}

/* A challenger that a burst of Adam carries away from the champion. */
static void challenge_by_kick(fk_contest *state) {
    double rate_share = pow(LEAST_KICK_RATE, fk_random(&state->seed));
    start_from_copy(state->challenger, state->champion,
                    exploration(state->champion->space, KICK_STEPS, rate_share));
}

static void challenge_by_move(fk_contest *state, bool may_release) {
    const fk_space *space = state->champion->space;
    double *draft = draft_knots(state->challenger, state->champion);
    fk_random_move(space, &state->champion->best, may_release, &state->seed, draft);

    double chance =
        has_several_patches(space) ? SEVERAL_PATCHES_SETTLING_CHANCE : ONE_PATCH_SETTLING_CHANCE;
    int steps = fk_random(&state->seed) < chance ? 1 : 0;
    start_from_draft(state->challenger, draft, state->champion, equidistribution(steps));
}

/* A challenge is expected to use half of its steps. */
static bool is_worth_a_challenge(const fk_run *run) {
    const fk_contest *state = run->optimizer_state;
    int steps_needed = state->budget / FINISH_PART + CHALLENGE_STEPS / 2;
    const fk_space *space = state->champion->space;
    int most_failures =
        PATIENCE * (has_several_patches(space) ? fk_vector_count(&space->shape) : 1);
    return state->challenger && steps_left(run) >= steps_needed && state->failures < most_failures;
}

static fk_status challenge(fk_run *run) {
    if (!is_worth_a_challenge(run)) {
        return polish_champion(run);
    }

    fk_contest *state = run->optimizer_state;
    const fk_space *space = state->champion->space;
    run->next = polish_challenger;
    /* Sharing knots anew draws nothing at random, so each new minimum gets it once. */
    if (state->failures == 0 && fk_has_pinned_knots(space)) {
        return challenge_across_pins(run);
    }

    FK_TRY(move_challenger_to(run, space));
    if (has_several_patches(space) && fk_random(&state->seed) < KICK_CHANCE) {
        challenge_by_kick(state);
    } else {
        challenge_by_move(state, run->problem->equation->releases_boundary_knots);
    }
    return FK_OK;
}

/* The best first. By insertion, since fk_is_better need not be transitive, as qsort demands. */
static void rank_starts(fk_contest *state) {
    fk_search **starts = state->starts;
    for (int i = 1; i < state->start_count; i++) {
        for (int k = i; k > 0 && fk_is_better(&starts[k]->best, &starts[k - 1]->best); k--) {
            fk_search *swapped = starts[k];
            starts[k] = starts[k - 1];
            starts[k - 1] = swapped;
        }
    }
}

static void continue_starts(const fk_contest *state, int steps) {
    for (int i = 0; i < state->start_count; i++) {
        fk_search_continue_from_best(state->starts[i], polishing(steps, ROUGH));
    }
}

/* Keeps the better half of the starts, until one is left. The search of the last to lose serves
 * the challengers. */
static fk_status race(fk_run *run) {
    fk_contest *state = run->optimizer_state;
    rank_starts(state);
    state->champion = state->starts[0];

    int kept = (state->start_count + 1) / 2;
    while (state->start_count > kept) {
        fk_run_drop_search(run, state->challenger);
        state->start_count--;
        state->challenger = state->starts[state->start_count];
    }

    if (state->explore) {
        continue_starts(state, fk_min(RACE_STEPS, steps_left(run) / RACE_PART));
    }
    fk_stage *after_race = state->only_race ? close_contest : challenge;
    run->next = state->start_count > 1 ? race : after_race;
    return FK_OK;
}

static fk_status polish_starts(fk_run *run) {
    const fk_contest *state = run->optimizer_state;
    if (state->explore) {
        continue_starts(state, fk_min(FIRST_POLISH_STEPS, state->budget / FIRST_POLISH_PART));
    }

    run->next = race;
    return FK_OK;
}

static void start_widened(fk_contest *state, fk_search *search, double share, int steps) {
    const fk_search *given = state->starts[0];
    double *draft = draft_knots(search, given);
    fk_widen_patches(given->space, share, &state->seed, draft);
    start_from_draft(search, draft, given, equidistribution(fk_min(SETTLING_STEPS, steps)));
}

/* Equidistribution wins where one patch resolves the problem, and Adam where it does not. Several
 * patches gain most by overlapping far more than they do at first. */
static void launch_starts(fk_contest *state) {
    fk_search *given = state->starts[0];
    const fk_space *space = given->space;
    int steps = fk_min(EXPLORATION_STEPS, state->budget / EXPLORATION_PART);

    if (state->start_count == FK_MOST_STARTS) {
        start_from_copy(state->starts[1], given, exploration(space, steps, BOLD_RATE));
        start_widened(state, state->starts[2], MODEST_WIDENING, steps);
        start_widened(state, state->starts[3], STRONG_WIDENING, steps);
        fk_search_continue_from_best(given, exploration(space, steps, GENTLE_RATE));
        return;
    }

    if (state->start_count == ONE_PATCH_STARTS) {
        /* One patch has no overlap to find, so Adam gets half the steps. */
        start_from_copy(state->starts[1], given, exploration(space, steps / 2, FULL_RATE));
    }
    fk_search_continue_from_best(given, equidistribution(state->budget / EQUIDISTRIBUTION_PART));
}

static int count_starts(const fk_space *space, int budget, bool explore) {
    if (!explore || budget < FIRST_POLISH_STEPS) {
        return 1;
    }
    return has_several_patches(space) ? FK_MOST_STARTS : ONE_PATCH_STARTS;
}

static void take_over(fk_run *run, fk_contest *state, fk_search *search) {
    state->starts[0] = search;
    state->champion = search;
    state->scale = search->scale;
    state->last_step = run->steps + state->budget;
    run->optimizer_state = state;
    run->records_best = true;
}

fk_status fk_open_contest(fk_run *run, fk_contest *state, fk_search *search) {
    take_over(run, state, search);
    state->start_count = count_starts(search->space, state->budget, state->explore);

    FK_TRY(fk_quasi_newton_prepare(search));
    for (int i = 1; i < state->start_count; i++) {
        FK_TRY(add_search(run, search->space, &state->starts[i]));
    }

    launch_starts(state);
    run->next = polish_starts;
    return FK_OK;
}

fk_status fk_defend(fk_run *run, fk_contest *state, fk_search *champion) {
    take_over(run, state, champion);
    run->next = challenge;
    return add_search(run, champion->space, &state->challenger);
}
