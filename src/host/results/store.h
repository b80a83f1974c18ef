/* The SQLite store of a results directory. Only finished runs are ever written, in transactions,
 * so a crash loses work but no results; several processes may write at once. One thread at a time
 * uses a handle. */
#ifndef FK_RESULTS_STORE_H
#define FK_RESULTS_STORE_H

#include "host/results/outputs.h"

typedef struct fk_store fk_store;

/* A row of the table of problems. Whoever makes it owns what it points to. */
typedef struct fk_problem_record {
    struct fk_problem_record *next;
    const char *id;
    const char *settings; /* JSON */
    fk_blob lifting;      /* a packed spline, or empty */
    fk_blob samples;      /* measured data, thinned for plots: rows of coordinates and a value */
} fk_problem_record;

/* A store to read must exist, and keeps its format. One to write is created, or brought to this
 * build's format. A glance is a reading of no run, which need not search all pages for damage. */
typedef enum { FK_STORE_TO_GLANCE, FK_STORE_TO_READ, FK_STORE_TO_WRITE } fk_store_mode;

/* A damaged or later store is refused and left as it is. On failure `*result` is NULL. */
fk_status fk_store_open(const char *directory, fk_store_mode mode, fk_store **result);
/* It accepts NULL. */
void fk_store_close(fk_store *store);
bool fk_store_exists(const char *directory);
/* For the files of this folder that speak SQL. It lasts until the store is closed. */
const struct fk_database *fk_store_database(const fk_store *store);

/* What a job's config leaves in the store. */
typedef struct {
    const char *id;
    const char *text;
    int key_count;
    const char *const *keys; /* [key_count]: those that it sweeps */
    int output_count;
    const fk_output_definition *outputs; /* [output_count]; they must outlive the handle */
} fk_config_record;

/* The problems that are added from now on are those of the last job. */
fk_status fk_store_begin_job(fk_store *store, const fk_config_record *config);
/* The number that those problems get. */
long fk_store_job(const fk_store *store);

/* Between these two, look-ups share one lock on the file. The second passes a status on. */
fk_status fk_store_begin_reading(fk_store *store);
fk_status fk_store_end_reading(fk_store *store, fk_status status);

typedef struct {
    bool found;
    fk_run_status status; /* if it was found */
    bool missed_target;
} fk_stored_run;

fk_status fk_store_find(fk_store *store, const char *id, fk_stored_run *run);
/* The whole run, which the caller destroys, or NULL if there is none. */
fk_status fk_store_read(fk_store *store, const char *id, fk_result **result);
fk_status fk_store_has_outdated_runs(fk_store *store, bool *any);

/* Writes lists of problems and results, all or none, and keeps no pointer to them. A run is
 * replaced only by one that got further. */
fk_status fk_store_add(fk_store *store, const fk_problem_record *problems,
                       const fk_result *results);
/* The same, unless another process holds a lock for more than a moment. That is no failure: it sets
 * `*locked`, and writes nothing. */
fk_status fk_store_add_if_free(fk_store *store, const fk_problem_record *problems,
                               const fk_result *results, bool *locked);

/* Adds the outputs of a list of results to their stored runs, all or none. */
fk_status fk_store_add_outputs(fk_store *store, const fk_result *results);

/* Replaces the directory's results.csv, or on failure leaves it as it was. */
fk_status fk_store_write_csv(fk_store *store);

#endif
