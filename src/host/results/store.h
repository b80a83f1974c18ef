/* The SQLite store of a results directory. Only finished runs are ever written, in transactions,
 * so a crash loses work but no results; several processes may write at once. */
#ifndef FK_RESULTS_STORE_H
#define FK_RESULTS_STORE_H

#include "host/results/result.h"

typedef struct fk_store fk_store;

typedef struct fk_problem_record {
    struct fk_problem_record *next;
    const char *id;
    const char *settings; /* JSON */
    fk_blob lifting;
    fk_blob
        samples; /* a thinned copy of measured data for plots: rows of coordinates and a value */
} fk_problem_record;

typedef enum { FK_ABSENT, FK_STORED_FAILED, FK_STORED_PRUNED, FK_STORED_DONE } fk_presence;

/* Without `create`, the store must exist. A damaged or later one is refused and left as it is. */
fk_status fk_store_open(const char *directory, bool create, fk_store **result);
void fk_store_close(fk_store *store);
bool fk_store_exists(const char *directory);

/* Records a job's config and swept keys. The problems that it adds will be the current ones. */
fk_status fk_store_begin_job(fk_store *store, const char *config_id, const char *config,
                             int key_count, const char *const *keys);
/* Between these two, look-ups share one lock on the file. The second passes a status on. */
fk_status fk_store_begin_reading(fk_store *store);
fk_status fk_store_end_reading(fk_store *store, fk_status status);
fk_status fk_store_find(fk_store *store, const char *id, fk_presence *presence);
/* Writes lists of problems and results, all or none. A run is replaced only by one that got
 * further. */
fk_status fk_store_add(fk_store *store, const fk_problem_record *problems,
                       const fk_result *results);
fk_status fk_store_write_csv(fk_store *store);

#endif
