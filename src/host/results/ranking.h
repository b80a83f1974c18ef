/* The order of merit of stored runs, as SQL on runs joined with their problems. */
#ifndef FK_RESULTS_RANKING_H
#define FK_RESULTS_RANKING_H

#include "host/results/schema.h"

// clang-format off
/* The hash in a problem's id, without the revision that may follow it. */
#define FK_SQL_HASH_OF(id) "substr(" id ", 1, 16)"

/* A wrong answer may look better than the right one, so an outdated run comes even after a failure.
 * An unfinished run may lack its error. Below the rounding of energies, only the error still
 * ranks runs. */
#define FK_SQL_MERITS \
    "(" FK_SQL_OUTDATED " IS NOT NULL), status = 'failed', status = 'unfinished', " \
    "coalesce(error, energy)"
#define FK_SQL_BEST_FIRST FK_SQL_MERITS ", sequence, runs.id"
// clang-format on

enum { FK_MERIT_COUNT = 4 };

#endif
