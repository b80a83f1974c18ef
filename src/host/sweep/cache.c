#include "host/sweep/cache.h"

#include <stdlib.h>
#include <string.h>

/* Beside those in use. A sweep is walked to check it and again to run it, and one with up to this
 * many problems sets each up once. */
enum { KEPT_PROBLEMS = 8 };

static void destroy_problem(fk_shared_problem *shared) {
    fk_problem_destroy(shared->problem);
    fk_pool_free(&shared->outputs.pool);
    fk_buffer_free(&shared->settings);
    free(shared);
}

/* All but the `kept` most recent. */
static void forget_idle_problems(fk_problem_cache *cache, int kept) {
    int idle = 0;
    fk_shared_problem **link = &cache->problems;
    while (*link) {
        fk_shared_problem *shared = *link;
        if (shared->users == 0) {
            idle++;
        }

        if (shared->users == 0 && idle > kept) {
            *link = shared->next;
            destroy_problem(shared);
        } else {
            link = &shared->next;
        }
    }
}

/* Takes the problem with these settings out of the list. NULL if there is none. */
static fk_shared_problem *take_problem(fk_problem_cache *cache, const fk_problem_spec *spec,
                                       const char *json) {
    for (fk_shared_problem **link = &cache->problems; *link; link = &(*link)->next) {
        fk_shared_problem *shared = *link;
        bool compressed_alike = shared->tolerance_given == spec->tolerance_given &&
                                shared->target_error == spec->target_error;
        if (shared->samples == spec->samples && compressed_alike &&
            strcmp(shared->settings.bytes, json) == 0) {
            *link = shared->next;
            return shared;
        }
    }
    return NULL;
}

/* Whatever a set-up came to after a stop, that may be the stop's doing. */
static fk_status set_up(const fk_problem_cache *cache, const fk_settings *settings,
                        fk_shared_problem *shared) {
    fk_watch watch = cache->watch;
    fk_watch outer = fk_swap_watch(watch);
    fk_take_seat(watch.helpers);
    fk_status status = fk_problem_create(&settings->problem, &shared->problem);
    if (status == FK_OK) {
        status = fk_prepare_outputs(cache->outputs, settings, shared->problem, &shared->outputs);
    }
    fk_leave_seat(watch.helpers);
    fk_swap_watch(outer);

    if (watch.stop && *watch.stop) {
        return FK_FAIL(FK_CANCELLED, "interrupted");
    }
    return status;
}

static fk_status fill_problem(fk_problem_cache *cache, const fk_settings *settings,
                              fk_shared_problem *shared) {
    shared->tolerance_given = settings->problem.tolerance_given;
    shared->samples = settings->problem.samples;
    shared->target_error = settings->problem.target_error;
    FK_TRY(fk_describe_problem(settings, &shared->settings));
    FK_TRY(set_up(cache, settings, shared));
    return fk_identify_problem(settings, shared->problem, &cache->scratch, shared->id);
}

static fk_status create_problem(fk_problem_cache *cache, const fk_settings *settings,
                                fk_shared_problem **result) {
    fk_shared_problem *shared = calloc(1, sizeof *shared);
    if (!shared) {
        return fk_out_of_memory();
    }

    fk_status status = fill_problem(cache, settings, shared);
    if (status != FK_OK) {
        destroy_problem(shared);
        return status;
    }
    *result = shared;
    return FK_OK;
}

fk_status fk_share_problem(fk_problem_cache *cache, const fk_settings *settings,
                           fk_shared_problem **result) {
    FK_TRY(fk_describe_problem(settings, &cache->scratch));
    fk_shared_problem *shared = take_problem(cache, &settings->problem, cache->scratch.bytes);
    if (!shared) {
        forget_idle_problems(cache, KEPT_PROBLEMS);
        FK_TRY(create_problem(cache, settings, &shared));
    }

    shared->next = cache->problems;
    cache->problems = shared;
    shared->users++;
    *result = shared;
    return FK_OK;
}

void fk_release_problem(fk_shared_problem *shared) { shared->users--; }

void fk_problem_cache_free(fk_problem_cache *cache) {
    forget_idle_problems(cache, 0);
    fk_buffer_free(&cache->scratch);
}
