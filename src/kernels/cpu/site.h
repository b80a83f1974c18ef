/* A slot's work on the CPU, as loops that idle threads may share. The items of a loop, and the code
 * that does one, are the same for any number of threads. So are the bits. */
#ifndef FK_CPU_SITE_H
#define FK_CPU_SITE_H

#include "kernels/plan.h"

/* A whole patch, or some rows of the first axis of a large one. */
typedef struct {
    int patch;
    int number; /* among the `count` of its patch */
    int count;
    int first_row;
    int end_row;  /* the last of a patch takes all that are left, of either kind */
    size_t modal; /* these two are into the site's `shared`, if the patch has several portions */
    size_t sums;  /* [axis after the first][gradient, curvature][knot] */
} fk_portion;

typedef enum {
    FK_LINE_LOOP,
    FK_CELL_LOOP,
    FK_LOAD_LOOP,
    FK_BLOCK_LOOP,
    FK_CONTACT_LOOP,
    FK_SYSTEM_LOOP,
    FK_SPECTRUM_LOOP,
    FK_BAND_LOOP,
    FK_PANEL_LOOP,
    FK_OPERATOR_LOOP,
    FK_PATCH_LOOP,
    FK_MODE_LOOP,
    FK_RETURN_LOOP,
    FK_GRADIENT_LOOP,
    FK_LOOPS
} fk_loop;

/* The scratch of a back end's helpers. Zero it to start, and free `values` in the end. */
typedef struct {
    double *values;
    size_t size;
} fk_helper_scratch;

typedef struct {
    const fk_plan *plan;
    const fk_backend *backend;
    fk_helper_scratch *scratch;
    int portion_count;
    fk_portion *portions;
    double *shared; /* what the portions of a patch hand to each other */

    double seconds[FK_LOOPS]; /* that one thread would take; they decide only who does the work */
    bool timed;               /* set it to have short loops timed too */
    bool stopped;             /* a loop was given up, and no other will start */
} fk_site;

/* False if memory is short; free it either way. The arguments must outlive it. */
bool fk_site_create(fk_site *site, const fk_plan *plan, const fk_backend *backend,
                    fk_helper_scratch *scratch);
void fk_site_free(fk_site *site);

/* One thread in a loop. */
typedef struct {
    const fk_site *site;
    const void *context;
    double *scratch; /* as the plan's */
    bool alone;      /* else its vectors must not overhang what its items own */
} fk_member;

typedef void fk_range_work(const fk_member *member, int begin, int end);

/* Does the items below `count`, in ranges that start in order. */
void fk_share_loop(fk_site *site, fk_loop loop, int count, fk_range_work *work,
                   const void *context);

/* Any member may ask. */
static inline bool fk_is_stopping(const fk_site *site) {
    const fk_backend *backend = site->backend;
    return backend->stopping && backend->stopping(backend->stopping_context);
}

#endif
