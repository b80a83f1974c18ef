/* What the runs that differ in their learning rate alone have in common. They follow each other in
 * a sweep, and resolving one can cost a tenth of a short run. Only the thread that makes and
 * destroys tasks may call these. */
#ifndef FK_SWEEP_COHORT_H
#define FK_SWEEP_COHORT_H

#include "host/config/resolve.h"
#include "host/sweep/cache.h"

/* Other threads may read all but `users`. */
typedef struct {
    fk_pool pool;
    int users;
    fk_choice choice;          /* of its first run */
    fk_settings settings;      /* likewise */
    fk_shared_problem *shared; /* may be NULL after a refusal */
    bool skipped;              /* its layout would leave a patch empty, so it has no runs */
    const char *refusal; /* why its curve cannot be fitted, or NULL; it then has no runs either */
    fk_space space;
    fk_buffer architecture; /* from fk_describe_architecture, if it has runs */
} fk_cohort;

/* The cohort of one run, with one user. A layout that leaves a patch empty is refused unless it
 * `may_skip`. `alarm` is for the callbacks, or NULL. On failure `*result` is NULL. */
fk_status fk_cohort_create(const fk_config *config, const fk_choice *choice, fk_alarm *alarm,
                           bool may_skip, fk_problem_cache *cache, fk_cohort **result);
/* The last user destroys it. It accepts NULL. */
void fk_cohort_release(fk_cohort *cohort);

#endif
