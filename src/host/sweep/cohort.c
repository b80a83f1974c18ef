#include "host/sweep/cohort.h"

#include <stdlib.h>

/* Gives the cohort its problem and space, and the rest of its settings. */
static fk_status resolve(const fk_config *config, bool may_skip, fk_problem_cache *cache,
                         fk_cohort *cohort) {
    FK_TRY(fk_share_problem(cache, &cohort->settings, &cohort->shared));

    return fk_resolve_run(&cohort->pool, config, &cohort->choice, &cohort->shared->problem->domain,
                          &cohort->settings, &cohort->space, may_skip ? &cohort->skipped : NULL);
}

static fk_status fill_cohort(const fk_config *config, fk_alarm *alarm, bool may_skip,
                             fk_problem_cache *cache, fk_cohort *cohort) {
    fk_settings *settings = &cohort->settings;
    FK_TRY(fk_resolve_problem(&cohort->pool, config, &cohort->choice, settings));
    for (int i = 0; i < settings->problem.symbol_count; i++) {
        settings->problem.symbols[i].alarm = alarm;
    }

    fk_status status = resolve(config, may_skip, cache, cohort);
    if (status == FK_BAD_INPUT && cohort->choice.samples) {
        cohort->refusal = fk_copy_text(&cohort->pool, fk_last_error());
        return fk_pool_status(&cohort->pool);
    }
    if (status != FK_OK || cohort->skipped) {
        return status;
    }
    return fk_describe_architecture(settings, &cohort->architecture);
}

fk_status fk_cohort_create(const fk_config *config, const fk_choice *choice, fk_alarm *alarm,
                           bool may_skip, fk_problem_cache *cache, fk_cohort **result) {
    *result = NULL;
    fk_cohort *cohort = calloc(1, sizeof *cohort);
    if (!cohort) {
        return fk_out_of_memory();
    }

    cohort->users = 1;
    fk_copy_choice(&cohort->choice, choice);
    fk_status status = fill_cohort(config, alarm, may_skip, cache, cohort);
    if (status != FK_OK) {
        fk_cohort_release(cohort);
        return status;
    }
    *result = cohort;
    return FK_OK;
}

void fk_cohort_release(fk_cohort *cohort) {
    if (!cohort || --cohort->users > 0) {
        return;
    }

    if (cohort->shared) {
        fk_release_problem(cohort->shared);
    }
    fk_buffer_free(&cohort->architecture);
    fk_pool_free(&cohort->pool);
    free(cohort);
}
