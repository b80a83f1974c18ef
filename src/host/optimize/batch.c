#include "host/optimize/batch.h"

#include "host/base/clock.h"
#include "host/optimize/halving.h"

typedef struct {
    fk_group *groups; /* the youngest first */
    int run_count;
    int count; /* of evaluations in flight */
    size_t capacity;
    fk_evaluation **evaluations;
} queue;

typedef struct {
    fk_backend *backend;
    const fk_feed *feed;
    fk_pool pool;
    queue queues[FK_QUEUES];
    fk_group *deferred; /* put back for lack of room, to start again */
    int run_limit;      /* for each queue */
    double clock;
} batch;

static bool is_due(const fk_run *run, const fk_search *search) {
    return search && search->running && !fk_run_is_paused(run);
}

static bool is_empty(const batch *state) {
    return !state->queues[0].groups && !state->queues[1].groups;
}

static void admit(batch *state, queue *line) {
    while (line->run_count < state->run_limit || is_empty(state)) {
        fk_group *group = state->deferred
                              ? state->deferred
                              : state->feed->take(state->feed->context, is_empty(state));
        if (!group) {
            return;
        }
        state->deferred = state->deferred ? group->next : NULL;
        if (is_empty(state)) {
            state->clock = fk_clock();
        }
        group->next = line->groups;
        line->groups = group;
        line->run_count += group->count;
        for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
            fk_run_begin(run, state->backend);
        }
        fk_halving_begin(group);
        for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
            fk_run_advance(run);
        }
    }
}

static fk_group *unlink_group(queue *line, fk_group **link) {
    fk_group *group = *link;
    *link = group->next;
    line->run_count -= group->count;
    return group;
}

/* Out of room: the group starts again later, among fewer. Alone, its run fails instead. */
static void evict(batch *state, queue *line, fk_group **link, fk_run *starved) {
    if (line->run_count == (*link)->count &&
        state->queues[0].run_count + state->queues[1].run_count == line->run_count) {
        fk_run_fail(starved, "out of memory: the space is too large for this back end");
        return;
    }
    fk_group *group = unlink_group(line, link);
    for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
        fk_run_reset(run);
    }
    group->next = state->deferred;
    state->deferred = group;
    /* With a limit of 0, one group at a time gets all the room. */
    state->run_limit = (state->queues[0].run_count + state->queues[1].run_count) / (FK_QUEUES + 1);
}

/* Gives every search that is due a slot. Returns a run that cannot have one, or NULL. */
static fk_run *find_room(batch *state, const fk_group *group) {
    for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
        for (int i = 0; i < FK_MAX_SEARCHES; i++) {
            fk_search *search = run->searches[i];
            if (is_due(run, search) && !search->evaluation.slot) {
                search->evaluation.slot = state->backend->attach(
                    state->backend, &run->problem->form, run->problem->data, &search->space->shape);
            }
            if (is_due(run, search) &&
                (!search->evaluation.slot || search->evaluation.verdict.outcome == FK_NO_ROOM)) {
                return run;
            }
        }
    }
    return NULL;
}

static fk_status launch(batch *state, queue *line) {
    line->evaluations =
        fk_reserve(&state->pool, (void *)line->evaluations, &line->capacity,
                   (size_t)line->run_count * FK_MAX_SEARCHES, sizeof(fk_evaluation *));
    FK_TRY(fk_pool_status(&state->pool));
    for (fk_group **link = &line->groups; *link;) {
        fk_run *starved = find_room(state, *link);
        if (*state->backend->failure) {
            return FK_FAIL(FK_BACKEND_ERROR, "%s", state->backend->failure);
        }
        if (starved) {
            evict(state, line, link, starved);
            continue;
        }
        for (fk_run *run = (*link)->runs; run < (*link)->runs + (*link)->count; run++) {
            for (int i = 0; i < FK_MAX_SEARCHES; i++) {
                if (is_due(run, run->searches[i])) {
                    line->evaluations[line->count++] = &run->searches[i]->evaluation;
                }
            }
        }
        link = &(*link)->next;
    }
    bool sent =
        line->count == 0 || state->backend->submit(state->backend, (int)(line - state->queues),
                                                   line->evaluations, line->count);
    return sent ? FK_OK : FK_FAIL(FK_BACKEND_ERROR, "%s", state->backend->failure);
}

/* Returns whether all the group's runs have ended. `share` is the time of one evaluation. */
static bool update_group(batch *state, fk_group *group, double share) {
    for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
        bool paused = fk_run_is_paused(run);
        bool waiting = false;
        for (int i = 0; i < FK_MAX_SEARCHES; i++) {
            fk_search *search = run->searches[i];
            if (search && search->running && !paused &&
                search->evaluation.verdict.outcome != FK_NO_ROOM) {
                run->seconds += share;
                fk_run_update(run, search);
            }
            waiting = waiting || (search && search->running);
        }
        if (run->next && !waiting) {
            double before = fk_clock();
            fk_run_advance(run);
            double spent = fk_clock() - before;
            run->seconds += spent;
            state->clock += spent;
        }
    }
    return fk_halving_judge(group);
}

static fk_status collect(batch *state, queue *line) {
    if (line->count > 0 && !state->backend->wait(state->backend, (int)(line - state->queues))) {
        return FK_FAIL(FK_BACKEND_ERROR, "%s", state->backend->failure);
    }
    double now = fk_clock();
    double share = (now - state->clock) / fk_max(line->count, 1);
    state->clock = now;
    line->count = 0;
    for (fk_group **link = &line->groups; *link;) {
        bool ended = update_group(state, *link, share);
        if (*state->backend->failure) {
            return FK_FAIL(FK_BACKEND_ERROR, "%s", state->backend->failure);
        }
        if (ended) {
            state->feed->give(state->feed->context, unlink_group(line, link), true);
            state->run_limit += state->run_limit < state->backend->batch;
        } else {
            link = &(*link)->next;
        }
    }
    return FK_OK;
}

static void abandon(batch *state, fk_group *groups) {
    while (groups) {
        fk_group *group = groups;
        groups = group->next;
        state->feed->give(state->feed->context, group, false);
    }
}

static fk_status cycle(batch *state) {
    for (int turn = 0; !state->feed->cancelled(state->feed->context);
         turn = (turn + 1) % state->backend->queues) {
        queue *line = &state->queues[turn];
        FK_TRY(line->groups ? collect(state, line) : FK_OK);
        admit(state, line);
        if (is_empty(state)) {
            return FK_OK;
        }
        FK_TRY(launch(state, line));
    }
    return FK_OK;
}

fk_status fk_run_batches(fk_backend *backend, const fk_feed *feed) {
    batch state = {.backend = backend, .feed = feed, .run_limit = backend->batch};
    fk_status status = cycle(&state);
    for (int i = 0; i < FK_QUEUES; i++) {
        if (state.queues[i].count > 0) {
            (void)backend->wait(backend, i); /* only so that its slots may be detached */
        }
        abandon(&state, state.queues[i].groups);
    }
    abandon(&state, state.deferred);
    fk_pool_free(&state.pool);
    return status;
}
