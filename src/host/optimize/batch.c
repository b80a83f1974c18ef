#include "host/optimize/batch.h"

#include "host/base/clock.h"
#include "host/base/parallel.h"
#include "host/optimize/halving.h"

/* The runs behind one queue of the back end. */
typedef struct {
    fk_group *groups; /* the youngest first */
    int run_count;
    int in_flight; /* evaluations */
    int company;   /* the runs of all queues when it was last launched */
    size_t capacity;
    fk_evaluation **evaluations;
} run_queue;

typedef struct {
    fk_backend *backend;
    const fk_feed *feed;
    fk_pool pool;
    run_queue queues[FK_QUEUES];
    fk_group *deferred;   /* put back for lack of room, to start again */
    int run_limit;        /* for each queue */
    double clock;         /* the time up to which runs have been charged */
    atomic_bool stopping; /* no further evaluation is wanted */
} batch;

static bool is_due(const fk_run *run, const fk_search *search) {
    return search && search->running && !fk_run_is_paused(run);
}

static bool is_empty(const batch *state) {
    return !state->queues[0].groups && !state->queues[1].groups;
}

static int total_runs(const batch *state) {
    return state->queues[0].run_count + state->queues[1].run_count;
}

static int queue_index(const batch *state, const run_queue *queue) {
    return (int)(queue - state->queues);
}

static bool is_stopping(void *context) {
    batch *state = context;
    if (!state->stopping && state->feed->cancelled(state->feed->context)) {
        state->stopping = true;
    }
    return state->stopping;
}

typedef struct {
    void (*work)(void *context, int item);
    void *context;
} kernel_loop;

static fk_status do_kernel_item(void *context, int item) {
    const kernel_loop *loop = context;
    loop->work(loop->context, item);
    return FK_OK;
}

/* It fails only at a stop, which the back end hears itself. */
static void share(int count, void (*work)(void *context, int item), void *context) {
    (void)fk_parallel_for(count, do_kernel_item, &(kernel_loop){.work = work, .context = context});
}

static fk_status backend_failure(const batch *state) {
    return FK_FAIL(FK_BACKEND_ERROR, "%s", state->backend->failure);
}

/* Waits for the feed only if there is nothing else to do. */
static fk_group *next_group(batch *state) {
    fk_group *group = state->deferred;
    if (!group) {
        return state->feed->take(state->feed->context, is_empty(state));
    }

    state->deferred = group->next;
    return group;
}

static void begin_group(fk_group *group, fk_backend *backend) {
    for (int i = 0; i < group->count; i++) {
        fk_run_begin(&group->runs[i], backend);
    }
    fk_halving_begin(group);
    for (int i = 0; i < group->count; i++) {
        fk_run_advance(&group->runs[i]);
    }
}

static void admit(batch *state, run_queue *queue) {
    while (queue->run_count < state->run_limit || is_empty(state)) {
        fk_group *group = next_group(state);
        if (!group) {
            return;
        }
        if (is_empty(state)) {
            state->clock = fk_clock(); /* no run pays for the wait */
        }

        group->next = queue->groups;
        queue->groups = group;
        queue->run_count += group->count;
        begin_group(group, state->backend);
    }
}

static fk_group *unlink_group(run_queue *queue, fk_group **link) {
    fk_group *group = *link;
    *link = group->next;
    queue->run_count -= group->count;
    return group;
}

/* Out of room: the group starts again later, among fewer. If it was alone when it found
 * none, its run fails instead. */
static void evict(batch *state, run_queue *queue, fk_group **link, fk_run *starved) {
    if (fk_max(total_runs(state), queue->company) == (*link)->count) {
        fk_run_fail(starved, "out of memory: the space is too large for this back end");
        return;
    }

    fk_group *group = unlink_group(queue, link);
    for (int i = 0; i < group->count; i++) {
        fk_run_reset(&group->runs[i]);
    }
    group->next = state->deferred;
    state->deferred = group;

    /* The queues together get fewer runs than just fitted. With a limit of 0, one group at a time
     * gets all the room. */
    state->run_limit = total_runs(state) / (FK_QUEUES + 1);
}

/* Gives every search that is due a slot. False if there is no room for one. */
static bool attach_searches(fk_run *run) {
    for (int i = 0; i < run->search_places; i++) {
        fk_search *search = run->searches[i];
        if (!is_due(run, search)) {
            continue;
        }

        fk_run_prepare(run, search);
        if (fk_run_has_ended(run)) {
            break;
        }
        const fk_evaluation *evaluation = &search->evaluation;
        if (!evaluation->slot || evaluation->verdict.outcome == FK_NO_ROOM) {
            return false;
        }
    }
    return true;
}

/* Returns a run that finds no room, or NULL. */
static fk_run *attach_group(const fk_group *group) {
    for (int i = 0; i < group->count; i++) {
        if (!attach_searches(&group->runs[i])) {
            return &group->runs[i];
        }
    }
    return NULL;
}

static void enqueue_group(run_queue *queue, const fk_group *group) {
    for (const fk_run *run = group->runs; run < group->runs + group->count; run++) {
        for (int i = 0; i < run->search_places; i++) {
            if (is_due(run, run->searches[i])) {
                queue->evaluations[queue->in_flight++] = &run->searches[i]->evaluation;
            }
        }
    }
}

static fk_status launch(batch *state, run_queue *queue) {
    fk_backend *backend = state->backend;
    queue->evaluations =
        fk_reserve(&state->pool, (void *)queue->evaluations, &queue->capacity,
                   (size_t)queue->run_count * FK_MAX_SEARCHES, sizeof(fk_evaluation *));
    FK_TRY(fk_pool_status(&state->pool));

    fk_group **link = &queue->groups;
    while (*link) {
        fk_run *starved = attach_group(*link);
        if (*backend->failure) {
            return backend_failure(state);
        }

        if (starved) {
            evict(state, queue, link, starved);
        } else {
            enqueue_group(queue, *link);
            link = &(*link)->next;
        }
    }

    queue->company = total_runs(state);
    if (queue->in_flight == 0) {
        return FK_OK;
    }
    if (!backend->submit(backend, queue_index(state, queue), queue->evaluations,
                         queue->in_flight)) {
        return backend_failure(state);
    }
    return FK_OK;
}

/* `share` is the time of one evaluation. */
static void update_searches(fk_run *run, double share) {
    if (fk_run_is_paused(run)) {
        return;
    }

    for (int i = 0; i < run->search_places; i++) {
        fk_search *search = run->searches[i];
        if (search && search->running && search->evaluation.verdict.outcome != FK_NO_ROOM) {
            run->seconds += share;
            fk_run_update(run, search);
        }
    }
}

/* A run pays for its own stages, so their time is kept out of the next shares. */
static void advance_run(batch *state, fk_run *run) {
    double before = fk_clock();
    fk_run_advance(run);
    double spent = fk_clock() - before;

    run->seconds += spent;
    state->clock += spent;
}

/* Returns whether all the group's runs have ended. */
static bool update_group(batch *state, fk_group *group, double share) {
    for (fk_run *run = group->runs; run < group->runs + group->count; run++) {
        update_searches(run, share);
        if (!fk_run_has_ended(run) && !fk_run_is_searching(run)) {
            advance_run(state, run);
        }
    }
    return fk_halving_judge(group);
}

/* A run that has the back end to itself pays for its evaluations at its end, since a look at the
 * clock after each would slow the smallest. */
static bool pays_at_end(const batch *state, const fk_group *group) {
    return state->backend->batch == 1 && state->backend->queues == 1 && group->count == 1;
}

/* The seconds that no run has paid for yet, and that the caller is to charge. */
static double take_unpaid_time(batch *state) {
    double before = state->clock;
    state->clock = fk_clock();
    return state->clock - before;
}

static void give_to_feed(batch *state, fk_group *group, bool ended) {
    if (pays_at_end(state, group)) {
        group->runs[0].seconds += take_unpaid_time(state);
    }
    state->feed->give(state->feed->context, group, ended);
}

static void hand_back(batch *state, fk_group *group) {
    give_to_feed(state, group, true);

    /* After an eviction the limit recovers slowly, since later runs may be smaller. */
    if (state->run_limit < state->backend->batch) {
        state->run_limit++;
    }
}

static fk_status collect(batch *state, run_queue *queue) {
    fk_backend *backend = state->backend;
    if (queue->in_flight > 0 && !backend->wait(backend, queue_index(state, queue))) {
        return backend_failure(state);
    }

    double share = 0;
    if (!pays_at_end(state, queue->groups)) {
        share = take_unpaid_time(state) / fk_max(queue->in_flight, 1);
    }
    queue->in_flight = 0;

    fk_group **link = &queue->groups;
    while (*link && !state->stopping) { /* what was given up would pass for a lack of room */
        bool ended = update_group(state, *link, share);
        if (*backend->failure) {
            return backend_failure(state);
        }

        /* A run that ends after a stop may have ended because of it. */
        if (ended && !is_stopping(state)) {
            hand_back(state, unlink_group(queue, link));
        } else {
            link = &(*link)->next;
        }
    }
    return FK_OK;
}

static fk_status serve_queues(batch *state) {
    int turn = 0;
    while (!is_stopping(state)) {
        run_queue *queue = &state->queues[turn];
        if (queue->groups) {
            FK_TRY(collect(state, queue));
        }
        if (state->stopping) {
            break;
        }

        admit(state, queue);
        if (is_empty(state)) {
            return FK_OK;
        }

        FK_TRY(launch(state, queue));
        turn = (turn + 1) % state->backend->queues;
    }
    return FK_OK;
}

static void abandon(batch *state, fk_group *groups) {
    while (groups) {
        fk_group *group = groups;
        groups = group->next;
        give_to_feed(state, group, false);
    }
}

fk_status fk_run_batches(fk_backend *backend, const fk_feed *feed) {
    batch state = {.backend = backend, .feed = feed, .run_limit = backend->batch};
    backend->stopping = is_stopping;
    backend->stopping_context = &state;
    backend->idle_threads = fk_idle_threads;
    backend->share = share;
    fk_status status = serve_queues(&state);

    state.stopping = true;
    for (int i = 0; i < FK_QUEUES; i++) {
        if (state.queues[i].in_flight > 0) {
            (void)backend->wait(backend, i); /* only so that its slots may be detached */
        }
        abandon(&state, state.queues[i].groups);
    }
    abandon(&state, state.deferred);

    backend->stopping = NULL;
    backend->stopping_context = NULL;
    backend->idle_threads = NULL;
    backend->share = NULL;
    fk_pool_free(&state.pool);
    return status;
}
